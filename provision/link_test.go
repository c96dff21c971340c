package provision_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
)

// infoOnly is a caller's wrapper that passes on Info and is no Linker.
type infoOnly struct {
	apdu.Transmitter
	info reader.Info
}

func (w infoOnly) Info() reader.Info { return w.info }

func TestATRIsFoundThroughAWrapper(t *testing.T) {
	conn := insert(newCard())
	want := conn.Info().ATR
	for name, wrapper := range map[string]apdu.Transmitter{
		"apdu.Wrap": apdu.Wrap(conn, apdu.Wrapper{}),
		"only Info": infoOnly{conn, conn.Info()},
	} {
		if got := must(provision.Dump(ctx, wrapper, admin)).ATR; len(want) == 0 || !bytes.Equal(got, want) {
			t.Errorf("%s: the ATR is %X, want %X", name, got, want)
		}
	}
}
