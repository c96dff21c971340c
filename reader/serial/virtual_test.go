package serial_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/serial"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func newLine(t testing.TB, protocol reader.Protocol, opts virtual.LineOptions) *virtual.Line {
	line, err := virtual.New(virtual.Options{Protocol: protocol}).Line(opts)
	if err != nil {
		t.Fatal(err)
	}
	return line
}

var awkward = virtual.LineOptions{Echo: true, Inverse: true, Nulls: 2, SingleBytes: true, WTX: 2, IFSC: 7}

func TestEveryKindOfCard(t *testing.T) {
	want, err := usim.New(virtual.New(virtual.Options{}).Connect()).Info(t.Context())
	if err != nil || want.IMSI == "" {
		t.Fatal(want, err)
	}
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		for _, opts := range []virtual.LineOptions{{}, {Echo: true}, {Inverse: true}, {Nulls: 3, WTX: 1}, {SingleBytes: true, IFSC: 1}, awkward} {
			t.Run(fmt.Sprintf("%v %+v", protocol, opts), func(t *testing.T) {
				conn, err := serial.New(t.Context(), newLine(t, protocol, opts), serial.Options{})
				if err != nil {
					t.Fatal(err)
				}
				defer conn.Close()
				card := usim.New(conn)
				if got, err := card.Info(t.Context()); err != nil || !reflect.DeepEqual(got, want) || conn.Info().Protocol != protocol {
					t.Errorf("got %+v, %v under %v", got, err, conn.Info().Protocol)
				}
				data := []byte{0x60, 0x90, 0xD6, 0x29, 0x3B, 0xFF, 0, 0x0D, 0x0A, 0x11, 0x13}
				if err := card.UpdateBinary(t.Context(), ef.LOCI, 0, data); err != nil {
					t.Fatal(err)
				}
				if got, err := card.ReadBinary(t.Context(), ef.LOCI); err != nil || !bytes.Equal(got, data) {
					t.Errorf("read back %X, %v", got, err)
				}
			})
		}
	}
}

// A fault loses or damages one block, in either direction.
type fault struct {
	Block    int // counted over both directions
	Lose     bool
	Cut      bool
	Position int
	Bit      int
}

// faultyLine relies on each Write and each Read being one block.
type faultyLine struct {
	*virtual.Line
	faults chan []fault // holds those still to come, with Block counting down
}

func (l *faultyLine) spoil(block []byte) []byte {
	if len(block) > 0 && block[0] == 0x3B { // an ATR is no block
		return block
	}
	faults := <-l.faults
	defer func() { l.faults <- faults }()
	for i := range faults {
		f := &faults[i]
		switch f.Block--; {
		case f.Block != -1 || len(block) == 0:
		case f.Lose:
			block = nil
		case f.Cut:
			block = block[:f.Position%len(block)]
		default:
			block[f.Position%len(block)] ^= 1 << f.Bit
		}
	}
	return block
}

func (l *faultyLine) Write(p []byte) (int, error) {
	_, err := l.Line.Write(l.spoil(bytes.Clone(p)))
	return len(p), err
}

func (l *faultyLine) Read(p []byte) (int, error) {
	n, err := l.Line.Read(p)
	return len(l.spoil(p[:n])), err
}

// INCREASE counts on the card how often it ran. One fault is always mended. With
// more the terminal may give up, and even then no command runs twice.
func TestT1NeverRunsACommandTwice(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		_ = flag.Set("rapid.seed", "1")
	}
	acm := apdu.ADF(ef.USIM.Path().AID(), 0x6F39)
	faults := rapid.SliceOfNDistinct(rapid.Custom(func(t *rapid.T) fault {
		return fault{rapid.IntRange(0, 30).Draw(t, "block"), rapid.Bool().Draw(t, "lose"), rapid.Bool().Draw(t, "cut"),
			rapid.IntRange(0, 11).Draw(t, "position"), rapid.IntRange(0, 7).Draw(t, "bit")}
	}), 1, 10, func(f fault) int { return f.Block })
	rapid.Check(t, func(rt *rapid.T) {
		plan := faults.Draw(rt, "faults")
		opts := virtual.LineOptions{WTX: rapid.IntRange(0, 1).Draw(rt, "WTX"), IFSC: rapid.SampledFrom([]int{0, 3}).Draw(rt, "IFSC")}
		var verdict error
		synctest.Test(t, func(t *testing.T) {
			line := &faultyLine{newLine(t, reader.T1, opts), make(chan []fault, 1)}
			line.faults <- nil
			conn, err := serial.New(t.Context(), line, serial.Options{Echo: serial.EchoOff})
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			card := usim.New(conn)
			if _, err := card.Select(t.Context(), acm); err != nil {
				t.Fatal(err)
			}
			<-line.faults
			line.faults <- plan
			var sum, failed int
			for i := range 3 { // each adds to a byte of its own
				value := make([]byte, 3)
				value[i] = 1
				if _, err := apdu.Send(t.Context(), conn, apdu.Increase{Value: value}); err == nil {
					sum |= 1 << i
				} else {
					failed++
				}
			}
			<-line.faults
			line.faults <- nil
			got, err := card.ReadRecord(t.Context(), acm, 1)
			if errors.Is(err, reader.ErrReset) {
				got, err = card.ReadRecord(t.Context(), acm, 1)
			}
			for i, times := range got {
				if times > 1 || sum>>i&1 > int(times) {
					verdict = fmt.Errorf("the commands ran %d times, and those of mask %03b succeeded", got, sum)
				}
			}
			if err != nil || len(got) != 3 || len(plan) == 1 && failed > 0 {
				verdict = fmt.Errorf("%d commands failed, and then: %X, %v", failed, got, err)
			}
		})
		if verdict != nil {
			rt.Fatal(verdict)
		}
	})
}

func TestPseudoTerminal(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		t.Run(protocol.String(), func(t *testing.T) {
			port, unplug := ptytest.Serve(t, newLine(t, protocol, virtual.LineOptions{Echo: true, Inverse: true}).Serve)
			for run := range 2 {
				conn, err := serial.Open(t.Context(), port, serial.Options{MaxBaud: 115200, Latency: 2 * time.Second})
				if err != nil {
					t.Fatal(err)
				}
				defer conn.Close()
				if err := conn.Reset(t.Context()); err != nil {
					t.Fatal(err)
				}
				if run == 1 {
					unplug()
				}
				imsi, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
				if run == 0 && imsi != "001010123456789" || run == 1 && !errors.Is(err, reader.ErrRemoved) {
					t.Errorf("run %d: %q, %v", run, imsi, err)
				}
				conn.Close()
			}
		})
	}
}

func TestEmptyReader(t *testing.T) {
	port, _ := ptytest.Serve(t, func(master io.ReadWriter) error {
		_, err := io.Copy(io.Discard, master)
		return err
	})
	if _, err := serial.Open(t.Context(), port, serial.Options{Latency: time.Millisecond}); !errors.Is(err, reader.ErrNoCard) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := serial.Open(ctx, port, serial.Options{Latency: time.Hour}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
