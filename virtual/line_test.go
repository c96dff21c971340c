package virtual

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// startLine returns a line whose ATR has been read.
func startLine(t testing.TB, card *Card, opts LineOptions) *Line {
	l, err := card.Line(opts)
	if err == nil {
		err = l.Reset(t.Context(), reader.Cold)
	}
	if err != nil {
		t.Fatal(err)
	}
	if atr := l.take(); !opts.Inverse && !bytes.Equal(atr, card.Info().ATR) || opts.Inverse && atr[0] != 0x03 {
		t.Fatalf("ATR %X", atr)
	}
	return l
}

// converse takes steps of the form "what the terminal sends > what the card sends; ...".
func converse(t *testing.T, l *Line, dialogue string) {
	t.Helper()
	for step := range strings.SplitSeq(dialogue, ";") {
		in, want, _ := strings.Cut(step, ">")
		if _, err := l.Write(testkit.Hex(in)); err != nil {
			t.Fatal(err)
		}
		if got := l.take(); !bytes.Equal(got, testkit.Hex(want)) {
			t.Fatalf("%s: got %X", step, got)
		}
	}
}

func TestLineCharacters(t *testing.T) {
	const (
		selectMF0 = "00 00 07 00A4000C023F00 92"
		selectMF1 = "00 40 07 00A4000C023F00 D2"
		ok0, ok1  = "00 00 02 9000 92", "00 40 02 9000 D2"
	)
	for _, c := range []struct {
		name     string
		protocol reader.Protocol
		opts     LineOptions
		dialogue string
	}{
		{"cases 3 and 2", reader.T0, LineOptions{}, "00A4000C02 > A4; 2FE2 > 9000; 00B0000000 > 6C0A; 00B0000001 > B0 98 9000"},
		{"unknown INS", reader.T0, LineOptions{}, "00EE000005 > 6D00"},
		{"nulls and single bytes", reader.T0, LineOptions{Nulls: 1, SingleBytes: true},
			"00A4000C02 > 605B; 2F > 605B; E2 > 609000; 00B0000001 > 604F 98 609000"},
		{"echo", reader.T0, LineOptions{Echo: true}, "00A4000C02 > 00A4000C02 A4"},
		{"inverse", reader.T0, LineOptions{Inverse: true}, "FFDAFFCFBF > DA; 03FF > F6FF"},
		{"PPS", reader.T0, LineOptions{}, "FF10947B > FF10947B; 00A4000C02 > A4"},
		{"PPS too fast", reader.T0, LineOptions{}, "FF10D738 > FF00FF; 00A4000C02 > A4"},
		{"PPS with a wrong PCK", reader.T0, LineOptions{}, "FF109400 > ; 00A4000C02 > "},
		{"PPS for another protocol", reader.T0, LineOptions{}, "FF01FE > "},

		{"blocks", reader.T1, LineOptions{}, selectMF0 + ">" + ok0 + ";" + selectMF1 + ">" + ok1},
		{"R-block first", reader.T1, LineOptions{}, "00820082 > 00800080"},
		{"wrong LRC", reader.T1, LineOptions{}, "00 00 01 00 00 > 00810081"},
		{"response asked for again", reader.T1, LineOptions{}, selectMF0 + ">" + ok0 + "; 00810081 >" + ok0},
		{"repeated I-block", reader.T1, LineOptions{}, selectMF0 + ">" + ok0 + ";" + selectMF0 + "> 00920092"},
		{"chain in", reader.T1, LineOptions{}, "00 20 04 00A4000C 8C > 00900090; 00 40 03 023F00 7E >" + ok0},
		{"chain out", reader.T1, LineOptions{}, "00C10101C1 > 00E10101E1;" + selectMF0 + "> 00200190B1; 00900090 > 0040010041"},
		{"IFS and WTX", reader.T1, LineOptions{WTX: 1, IFSC: 4},
			selectMF0 + "> 00C10104C4; 00E10104E4 > 00C30102C0; 00810081 > 00C30102C0; 00E30102E0 >" + ok0 + ";" + selectMF1 + "> 00920092"},
		{"resynchronisation", reader.T1, LineOptions{}, selectMF0 + ">" + ok0 + "; 00C000C0 > 00E000E0;" + selectMF0 + ">" + ok0},
		{"abort", reader.T1, LineOptions{}, "00 20 01 77 56 > 00900090; 00C200C2 > 00E200E2;" + selectMF1 + ">" + ok0},
	} {
		t.Run(c.name, func(t *testing.T) {
			converse(t, startLine(t, New(Options{Protocol: c.protocol}), c.opts), c.dialogue)
		})
	}
}

func TestLineOffersBothProtocols(t *testing.T) {
	img := New(Options{}).Image()
	img.ATR, img.SecureChannel = testkit.Hex("3B 80 80 01 01"), nil
	card, err := Load(img, Options{})
	if err != nil {
		t.Fatal(err)
	}
	l := startLine(t, card, LineOptions{})
	_, _ = l.Write(testkit.Hex("FF01FE  00 00 07 00A4000C023F00 92"))
	if got := fmt.Sprintf("%X", l.take()); got != "FF01FE000002900092" {
		t.Errorf("got %s", got)
	}
}

func TestLineServesAnyPort(t *testing.T) {
	card := New(Options{})
	l, err := card.Line(LineOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	err = l.Serve(struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(testkit.Hex("00A4000C02 3F00")), &out})
	if want := fmt.Sprintf("%XA49000", card.Info().ATR); err != nil || fmt.Sprintf("%X", out.Bytes()) != want {
		t.Errorf("got %X, %v, want %s", out.Bytes(), err, want)
	}
}

func TestLineRefusesBadOptions(t *testing.T) {
	for _, opts := range []LineOptions{{Nulls: -1}, {WTX: 256}, {IFSC: 255}} {
		if _, err := New(Options{}).Line(opts); err == nil {
			t.Errorf("%+v was taken", opts)
		}
	}
}

// Whatever a terminal sends, the card works again after a reset.
func FuzzLine(f *testing.F) {
	f.Add(false, testkit.Hex("FF10947B 00A40004023F00 00C0000010"))
	f.Add(true, testkit.Hex("00C10101C1 A5 00000700A4000C023F0092 A5 00E30102E0 A5 00900090 A5 00C000C0"))
	f.Fuzz(func(t *testing.T, t1 bool, input []byte) {
		opts, probe, want := Options{}, "00A4000C023F00", "60A4609000"
		if t1 {
			opts.Protocol, probe, want = reader.T1, "00C000C0", "00E000E0"
		}
		l := startLine(t, New(opts), LineOptions{Nulls: 1, WTX: 1})
		for burst := range bytes.SplitSeq(input, []byte{0xA5}) {
			_, _ = l.Write(burst)
		}
		if err := l.Reset(t.Context(), reader.Warm); err != nil {
			t.Fatal(err)
		}
		l.take()
		_, _ = l.Write(testkit.Hex(probe))
		if got := fmt.Sprintf("%X", l.take()); got != want {
			t.Errorf("after a reset: %s", got)
		}
	})
}

func TestLineAsksTheAppletForTheDirection(t *testing.T) {
	card := New(Options{})
	session := &Session{
		Outgoing: func(header apdu.Command) bool { return header.INS == 0xCA },
		Process:  func(apdu.Command) apdu.Response { return success([]byte{0xAB}) },
	}
	err := card.Install(Applet{AID: testkit.Hex("F000000001"), Select: func(*Host, apdu.Command) (*Session, apdu.Response) {
		return session, success(nil)
	}})
	if err != nil {
		t.Fatal(err)
	}
	converse(t, startLine(t, card, LineOptions{}),
		"00A4040C05 > A4; F000000001 > 9000; 80CA000001 > CA AB 9000; 84F2800001 > F2; 00 > 6101; 84C0000001 > C0 AB 9000")
}
