package serial_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/serial"
	"github.com/uicc/uicc/virtual"
)

// stallingLine holds the card's characters back while the test silences it.
type stallingLine struct {
	*virtual.Line
	card    *readertest.Card
	plugged context.Context
	pull    context.CancelFunc
}

func (l stallingLine) Read(p []byte) (int, error) {
	n, err := l.Line.Read(p)
	if err == nil {
		err = l.card.Stall(l.plugged)
	}
	if err != nil {
		return 0, errors.New("unplugged")
	}
	return n, nil
}

func (l stallingLine) Close() error {
	l.pull()
	return l.Line.Close()
}

func TestDriver(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		t.Run(protocol.String(), func(t *testing.T) {
			readertest.Run(t, readertest.Link{Protocol: protocol, Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
				face, err := card.Line(virtual.LineOptions{Nulls: 1, WTX: 1})
				if err != nil {
					t.Fatal(err)
				}
				plugged, pull := context.WithCancel(t.Context())
				line := stallingLine{face, card, plugged, pull}
				conn, err := serial.New(t.Context(), line, serial.Options{Timeout: card.Timeout, Latency: time.Second})
				if err != nil {
					t.Fatal(err)
				}
				return conn, func() { line.Close() }
			}})
		})
	}
}
