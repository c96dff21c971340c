package trace_test

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
)

// An agreeableCard answers 9000 to everything.
type agreeableCard struct{}

func (agreeableCard) Transmit([]byte) ([]byte, error) { return []byte{0x90, 0x00}, nil }

func TestAllThatALinkTellsSurvives(t *testing.T) {
	info := reader.Info{Name: "link", ATR: []byte{0x3B, 0x00}, Protocol: reader.T1, Shared: true, Direct: true, SilentResets: true, MaxData: 100}
	for field, value := range reflect.ValueOf(info).Fields() {
		if value.IsZero() {
			t.Fatalf("give %s a value here, and a line in recordings", field.Name)
		}
	}
	wrapped := reader.Wrap(agreeableCard{}, info)
	var recording bytes.Buffer
	tap := trace.Record(wrapped, &recording)
	replay, err := trace.Replay(&recording, trace.Options{})
	must(t, err)
	for name, conn := range map[string]*reader.Conn{"wrapped and tapped": wrapped, "replayed": replay} {
		link := apdu.LinkOf(conn)
		if !reflect.DeepEqual(conn.Info(), info) || !bytes.Equal(link.ATR, info.ATR) || !link.SilentResets || link.MaxData != info.MaxData {
			t.Errorf("%s: %+v, %+v", name, conn.Info(), link)
		}
		if _, err := conn.Transmit(t.Context(), apdu.Command{Data: make([]byte, info.MaxData+1)}); !errors.Is(err, reader.ErrUnsupported) {
			t.Errorf("%s: a command past MaxData gives %v", name, err)
		}
	}
	must(t, tap.Close())
}
