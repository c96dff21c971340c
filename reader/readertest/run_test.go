package readertest_test

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"testing"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
)

func TestVirtual(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		t.Run(protocol.String(), func(t *testing.T) {
			readertest.Run(t, readertest.Link{Protocol: protocol, InProcess: true,
				Connect: func(_ *testing.T, card *readertest.Card) (*reader.Conn, func()) { return card.Connect(), nil },
			})
		})
	}
}

// A rawCard has the method of a *scard.Card.
type rawCard struct {
	plugged context.Context
	card    *readertest.Card
}

func (c rawCard) Transmit(command []byte) ([]byte, error) {
	reply, err := c.card.Exchange(c.plugged, command)
	if err != nil {
		return nil, reader.ErrRemoved
	}
	return reply, nil
}

func TestWrap(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		t.Run(protocol.String(), func(t *testing.T) {
			readertest.Run(t, readertest.Link{Protocol: protocol, NoReset: true, NoTimeout: true,
				Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
					plugged, unplug := context.WithCancel(t.Context())
					return reader.Wrap(rawCard{plugged, card}, card.Info()), unplug
				},
			})
		})
	}
}

// A faultyDriver has the fault that it is named for.
type faultyDriver struct {
	*readertest.Card
	fault string
}

func (d faultyDriver) Reset(ctx context.Context, kind reader.ResetKind) error {
	if d.fault == "reset" { // it claims one that it did not make
		return nil
	}
	return d.Card.Reset(ctx, kind)
}

func (d faultyDriver) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if d.fault == "files" { // its line turns CR into LF
		command = bytes.ReplaceAll(command, []byte("\r"), []byte("\n"))
	}
	return d.Card.Exchange(ctx, command)
}

// Run fails its test, so each faulty driver gets a process of its own.
func TestFaultyDriverFails(t *testing.T) {
	const variable = "READERTEST_FAULT"
	if fault := os.Getenv(variable); fault != "" {
		readertest.Run(t, readertest.Link{InProcess: true, Connect: func(_ *testing.T, card *readertest.Card) (*reader.Conn, func()) {
			return reader.New(faultyDriver{card, fault}), nil
		}})
		return
	}
	for _, fault := range []string{"reset", "files"} {
		cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), variable+"="+fault)
		if out, _ := cmd.CombinedOutput(); !bytes.Contains(out, []byte("FAIL: "+t.Name()+"/"+fault)) {
			t.Errorf("the fault %q went unnoticed:\n%s", fault, out)
		}
	}
}
