package modem_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestSilentResetDuringAPauseFailsOneRead(t *testing.T) {
	for _, file := range []usim.File{ef.AD, ef.ICCID} {
		synctest.Test(t, func(t *testing.T) {
			conn, m := open(t, virtual.New(virtual.Options{}), quirks{CSIM: true}, modem.Options{})
			card := usim.New(conn)
			want, err := card.ReadBinary(t.Context(), file)
			must(t, err)
			restart(t, m)
			time.Sleep(time.Second)
			if got, err := card.ReadBinary(t.Context(), file); !errors.Is(err, reader.ErrReset) {
				t.Errorf("%v: got %X, %v", file, got, err)
			}
			if got, err := card.ReadBinary(t.Context(), file); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%v: afterwards %X, %v, want %X", file, got, err, want)
			}
		})
	}
}

func TestCloseAfterAPauseClosesOnlyOurChannel(t *testing.T) {
	for _, taken := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			conn, m := open(t, virtual.New(virtual.Options{}), quirks{CSIM: true}, modem.Options{})
			if taken {
				restart(t, m)
			}
			time.Sleep(time.Second)
			must(t, conn.Close())
			if sent := strings.Join(m.Commands(), "\n"); strings.Contains(sent, `"00708001`) == taken {
				t.Errorf("taken is %v, and the modem got\n%s", taken, sent)
			}
		})
	}
}

func TestPauseAloneIsNoReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, m := open(t, virtual.New(virtual.Options{}), quirks{CSIM: true}, modem.Options{})
		card := usim.New(conn)
		for _, file := range []usim.File{ef.AD, ef.ISIM.Path().Child(0x6F02), ef.ICCID, ef.AD} {
			time.Sleep(time.Second)
			_, err := card.ReadBinary(t.Context(), file)
			must(t, err)
		}
		sent := len(m.Commands())
		_, err := card.ReadBinary(t.Context(), ef.AD)
		if more := m.Commands()[sent:]; err != nil || len(more) != 1 {
			t.Errorf("without a pause, a read took %q, %v", more, err)
		}
	})
}
