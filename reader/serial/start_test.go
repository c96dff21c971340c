package serial

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

func TestStart(t *testing.T) {
	const (
		reset = "9600 even | reset |"
		fast  = "< 3B 10 96 |"       // Fi 512, Di 32
		both  = "< 3B 80 80 01 01 |" // T=0, then T=1
		ifs   = "> 00 C1 01 FE 3E | < 00 E1 01 FE 1E |"
	)
	for _, c := range []struct {
		name   string
		opts   Options
		script string
		want   any // the ATR and the protocol, or an error
	}{
		{"no PPS by default", Options{}, reset + fast, "3B1096 T=0"},
		{"another crystal", Options{Baud: 16129}, "16129 even | reset | < 3B 00", "3B00 T=0"},
		{"glitches", Options{}, reset + "< 00 FF 3B 00", "3B00 T=0"},
		{"slow characters", Options{}, reset + "< 3B | wait 990ms | < 00", "3B00 T=0"},
		{"inverse", Options{}, reset + "< 03 7F 5B | 9600 odd", "3F0125 T=0"},
		{"inverse, with parity errors read as 00", Options{}, reset + "< 00 00 00 | 9600 odd | reset | < 03 7F 5B", "3F0125 T=0"},
		{"inverse, with parity errors dropped", Options{}, reset + "9600 odd | reset | < 03 7F 5B", "3F0125 T=0"},
		{"inverse, decoded by the UART", Options{}, reset + "< 3F 01 25", "3F0125 T=0"},
		{"third ATR good", Options{}, reset + "< 3B 02 11 |" + reset + "< 3B 80 01 00 |" + reset + "< 3B 00", "3B00 T=0"},
		{"three bad", Options{}, strings.Repeat(reset+"< 3B 80 01 00 |", 3), reader.ErrATRChecksum},
		{"wrong rate", Options{}, reset + "< 78 | 9600 odd | reset | < 78 |" + reset + "< 78", reader.ErrATRConvention},
		{"no card", Options{}, reset + "9600 odd | reset", reader.ErrNoCard},
		{"unplugged", Options{}, reset + "< 3B | unplug", reader.ErrRemoved},
		{"T=14", Options{}, reset + "< 3B 80 0E 8E", reader.ErrUnsupported},
		{"CRC", Options{}, reset + "< 3B 80 81 41 01 41", reader.ErrUnsupported},
		{"IFSC of 0", Options{}, reset + "< 3B 80 81 11 00 10", reader.ErrProtocol},

		{"the card's rate", Options{MaxBaud: 250000}, reset + fast + "> FF 10 96 79 | < FF 10 96 79 | 223200 even", "3B1096 T=0"},
		{"a lower rate", Options{MaxBaud: 115200}, reset + fast + "> FF 10 95 7A | < FF 10 95 7A | 111600 even", "3B1096 T=0"},
		{"with echo", Options{MaxBaud: 60000},
			reset + fast + "> FF | < FF | > 10 94 7B | < 10 94 7B FF 10 94 7B | 55800 even", "3B1096 T=0"},
		{"reserved TA1", Options{MaxBaud: 250000}, reset + "< 3B 10 7F | > FF 10 95 7A | < FF 10 95 7A | 111600 even", "3B107F T=0"},
		{"rate declined", Options{MaxBaud: 250000}, reset + fast + "> FF 10 96 79 | < FF 00 FF", "3B1096 T=0"},
		{"no answer to PPS", Options{MaxBaud: 250000}, reset + fast + "> FF 10 96 79 |" + reset + fast, "3B1096 T=0"},
		{"only the echo of PPS", Options{MaxBaud: 250000},
			reset + fast + "> FF | < FF | > 10 96 79 | < 10 96 79 |" + reset + fast, "3B1096 T=0"},
		{"another rate in the answer", Options{MaxBaud: 250000},
			reset + fast + "> FF 10 96 79 | < FF 10 95 7A |" + reset + fast, "3B1096 T=0"},
		{"T=1 chosen", Options{Protocol: reader.T1}, reset + both + "> FF 01 FE | < FF 01 FE |" + ifs, "3B80800101 T=1"},
		{"T=1 refused", Options{Protocol: reader.T1}, reset + both + "> FF 01 FE |" + reset + both, "3B80800101 T=0"},
		{"T=1 not offered", Options{Protocol: reader.T1}, reset + "< 3B 00", "3B00 T=0"},
		{"specific mode", Options{}, reset + "< 3B 90 94 11 01 14 | 55800 even |" + ifs, "3B9094110114 T=1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			withLine(t, c.script, func(t *testing.T, l *scriptLine) {
				start := time.Now()
				conn, err := New(t.Context(), uartLine{l}, c.opts)
				var got string
				if err == nil {
					defer conn.Close()
					got = fmt.Sprintf("%X %v", conn.Info().ATR, conn.Info().Protocol)
				}
				if want, _ := c.want.(error); got != c.want && (want == nil || !errors.Is(err, want)) {
					t.Errorf("got %s, %v, want %v", got, err, c.want)
				}
				if took := time.Since(start); took > 2*time.Second {
					t.Errorf("took %v", took)
				}
			})
		})
	}
}

// What a UART sees of 00 B0 00 00 01 and B0 12 90 00 in the inverse convention.
func TestInverseCharacters(t *testing.T) {
	withConn(t, Options{}, "reset | < 03 FF | > FF F2 FF FF 7F | < F2 B7 F6 FF", func(t *testing.T, conn *reader.Conn) {
		exchange(t, conn, "00B0000001", "12 9000")
	})
}

// An N of 36 makes a character 48 etu, or 5 ms, long.
func TestExtraGuardTime(t *testing.T) {
	withLine(t, "9600 even | reset | < 3B 40 24 | > 00 44 00 00 00 | < 90 00", func(t *testing.T, l *scriptLine) {
		conn, err := New(t.Context(), uartLine{l}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		start := time.Now()
		exchange(t, conn, "0044000000", "9000")
		if took := time.Since(start); took < 20*time.Millisecond || took > 25*time.Millisecond {
			t.Errorf("five characters took %v", took)
		}
	})
}

// Each ATR of a real card is read to its last byte and no further.
func TestRealATRs(t *testing.T) {
	read := 0
	for _, row := range testkit.Table(t, "atr.tsv") {
		atr := testkit.Hex(row["hex"])
		if row["check"] != "ok" {
			continue
		}
		onWire := append(bytes.Clone(atr), 0x55)
		for i, b := range onWire {
			if atr[0] == 0x3F {
				onWire[i] = bits.Reverse8(b) ^ 0xFF
			}
		}
		d := &Driver{opts: Options{Baud: 9600}, wire: wire{baud: 9600, stream: newStream(bytes.NewBuffer(onWire))}}
		if _, got, err := d.readATR(t.Context()); err != nil || !bytes.Equal(got, atr) {
			t.Errorf("%X: got %X, %v", atr, got, err)
		}
		d.Close()
		read++
	}
	if read != 660 {
		t.Errorf("read %d", read)
	}
}

func TestBadOptions(t *testing.T) {
	for _, opts := range []Options{{Baud: -1}, {Baud: 1 << 30}, {MaxBaud: 1200}, {Protocol: 2}, {Echo: 3}, {ResetLine: -1}, {Timeout: -1}} {
		withLine(t, "", func(t *testing.T, l *scriptLine) {
			if _, err := New(t.Context(), l, opts); err == nil {
				t.Errorf("%+v was taken", opts)
			}
		})
	}
}

// noisyLine is a card that answers each reset and write with the next piece of
// its input, whatever they were.
type noisyLine struct {
	*scriptLine
	pieces [][]byte
	out    chan []byte
}

func (l *noisyLine) Write(p []byte) (int, error) {
	if len(l.pieces) > 0 {
		l.out <- l.pieces[0]
		l.pieces = l.pieces[1:]
	}
	return len(p), nil
}

func (l *noisyLine) Reset(context.Context, reader.ResetKind) error {
	_, err := l.Write(nil)
	return err
}

func (*noisyLine) SetFormat(int, bool) error { return nil }

func FuzzCard(f *testing.F) {
	const gap = "A5A5"
	for _, seed := range []string{
		"3B00" + gap + "60B011229000" + gap + "29" + gap + "D6" + gap + "9000",
		"3B1096" + gap + gap + "FF109679" + gap + "6C02",
		"037F5B" + gap + "F6FF",
		atrT1 + gap + "00E101FE1E" + gap + r1 + gap + "00C30103C1" + gap + i0OK + gap + damaged,
	} {
		f.Add(testkit.Hex(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		withLine(t, "", func(t *testing.T, s *scriptLine) {
			l := &noisyLine{scriptLine: s, pieces: bytes.Split(input, testkit.Hex(gap))}
			l.out = make(chan []byte, len(l.pieces))
			defer close(l.out)
			go func() {
				for piece := range l.out {
					if _, err := s.card.Write(piece); err == io.ErrClosedPipe {
						return
					}
				}
			}()
			conn, err := New(t.Context(), l, Options{MaxBaud: 250000})
			if err != nil {
				return
			}
			defer conn.Close()
			for _, command := range []string{"00B0000002", "00D60000021122", "0044000000"} {
				_, err := conn.Exchange(t.Context(), testkit.Hex(command))
				if err != nil && !garbled(err) && !errors.Is(err, reader.ErrReset) && !errors.Is(err, reader.ErrUnsupported) {
					t.Errorf("an error with no name: %v", err)
				}
			}
		})
	})
}
