package modem_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

type quirks = modemtest.Quirks

var modems = map[string]struct {
	quirks quirks
	opts   modem.Options
	mode   modem.Mode
}{
	"all three":             {quirks: quirks{CSIM: true, CGLA: true, CRSM: true}, mode: modem.CSIM},
	"+CSIM, noisy":          {quirks: quirks{CSIM: true, Echo: true, Chatty: true, Sloppy: true, Meddles: true}, mode: modem.CSIM},
	"+CSIM, GET RESPONSE":   {quirks: quirks{CSIM: true, GetResponse: true, NoCMEE: true}, mode: modem.CSIM},
	"+CSIM, no channels":    {quirks: quirks{CSIM: true, NoChannels: true}, mode: modem.CSIM},
	"+CSIM, basic, locked":  {quirks{CSIM: true, NeedsLock: true}, modem.Options{BasicChannel: true, Lock: true}, modem.CSIM},
	"+CGLA before sharing":  {quirks: quirks{CSIM: true, NoChannels: true, CGLA: true}, mode: modem.CGLA},
	"+CGLA":                 {quirks: quirks{CGLA: true}, mode: modem.CGLA},
	"+CGLA, noisy":          {quirks: quirks{CGLA: true, Echo: true, Chatty: true, Sloppy: true, Meddles: true}, mode: modem.CGLA},
	"+CGLA, strict":         {quirks: quirks{CGLA: true, CRSM: true, WholeAID: true, NoSelectName: true, GetResponse: true}, mode: modem.CGLA},
	"+CRSM":                 {quirks: quirks{CRSM: true}, mode: modem.CRSM},
	"+CRSM, chosen":         {quirks{CSIM: true, CRSM: true}, modem.Options{Mode: modem.CRSM}, modem.CRSM},
	"+CRSM, noisy":          {quirks: quirks{CRSM: true, Echo: true, Chatty: true, Sloppy: true, Meddles: true}, mode: modem.CRSM},
	"+CRSM, paths from MF":  {quirks: quirks{CRSM: true, Paths: modemtest.PathWithMF}, mode: modem.CRSM},
	"+CRSM, paths ignored":  {quirks: quirks{CRSM: true, Paths: modemtest.PathIgnored}, mode: modem.CRSM},
	"+CRSM, no paths or DF": {quirks: quirks{CRSM: true, Paths: modemtest.PathRefused, OnlyEFs: true}, mode: modem.CRSM},
}

func open(t *testing.T, card *virtual.Card, q quirks, opts modem.Options) (*reader.Conn, *modemtest.Modem) {
	t.Helper()
	m := modemtest.New(card, q)
	conn, err := modem.New(t.Context(), m.Dial(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn, m
}

func info(t *testing.T, conn *reader.Conn, withPINs bool) usim.Info {
	t.Helper()
	info, err := usim.New(conn).Info(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if info.Problems = nil; !withPINs {
		info.PINs = nil
	}
	return info
}

// wellFormed is every command that the driver may send.
var wellFormed = regexp.MustCompile(`^AT\+(CMEE\?|(CMEE|CSIM|CCHO|CGLA|CCHC|CRSM)=[0-9A-Fa-f,"]+)$`)

func TestEveryModem(t *testing.T) {
	for name, c := range modems {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sim := virtual.New(virtual.Options{})
				want := info(t, sim.Connect(), c.mode != modem.CRSM)
				conn, m := open(t, sim, c.quirks, c.opts)
				if got := conn.Driver().(*modem.Driver).Mode(); got != c.mode {
					t.Errorf("mode %v", got)
				}
				if got := info(t, conn, c.mode != modem.CRSM); !reflect.DeepEqual(got, want) || got.IMSI == "" {
					t.Errorf("got  %+v\nwant %+v", got, want)
				}
				card, data := usim.New(conn), testkit.Hex("0102030405060708090A0B")
				if err := card.UpdateBinary(t.Context(), ef.LOCI, 0, data); err != nil {
					t.Fatal(err)
				}
				if got, err := card.ReadBinary(t.Context(), ef.LOCI); err != nil || !bytes.Equal(got, data) {
					t.Errorf("read back %X, %v", got, err)
				}
				if err := conn.Close(); err != nil {
					t.Error(err)
				}
				for _, command := range m.Commands() {
					if !wellFormed.MatchString(command) {
						t.Errorf("sent %q", command)
					}
				}
				for ch := byte(1); ch <= 3; ch++ {
					if reply, _ := sim.Exchange(t.Context(), []byte{0x80 | ch, 0xF2, 0, 0x0C, 0}); fmt.Sprintf("%X", reply) != "6881" {
						t.Errorf("channel %d was left open: %X", ch, reply)
					}
				}
			})
		})
	}
}

// Each file of a real card reads the same through a modem, or is refused by name.
func TestRealCards(t *testing.T) {
	for _, name := range testkit.Cards() {
		img, err := cardimage.ReadFile(testkit.CardImage(t, name))
		if err != nil {
			t.Fatal(err)
		}
		for _, kind := range []string{"all three", "+CSIM, no channels", "+CGLA", "+CRSM", "+CRSM, paths ignored"} {
			if kind == "+CGLA" && name == "sysmosim-gr1" { // a 2G SIM has no channels
				continue
			}
			t.Run(name+" "+kind, func(t *testing.T) { compareFiles(t, img, modems[kind].quirks) })
		}
	}
}

func compareFiles(t *testing.T, img *cardimage.Image, q quirks) {
	load := func() *virtual.Card {
		card, err := virtual.Load(img, virtual.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return card
	}
	read := func(card *usim.Card, f cardimage.File) (any, error) {
		if f.Records != nil {
			return card.ReadRecord(t.Context(), f.Path, len(f.Records))
		}
		return card.ReadBinary(t.Context(), f.Path)
	}
	conn, _ := open(t, load(), q, modem.Options{})
	direct, through := usim.New(load().Connect()), usim.New(conn)
	filesOnly, same := !q.CSIM && !q.CGLA, 0
	for _, f := range img.Files {
		want, err := read(direct, f)
		if err != nil {
			continue
		}
		switch got, err := read(through, f); {
		case err == nil && reflect.DeepEqual(got, want):
			same++
		case !filesOnly || !errors.Is(err, reader.ErrUnsupported):
			t.Errorf("%v: got %X, %v, want %X", f.Path, got, err, want)
		}
	}
	if same < 15 {
		t.Errorf("only %d files were read", same)
	}
}

// On the shared channel the whole path goes right before each read.
func TestSharedChannelSelectsEachTime(t *testing.T) {
	sim := virtual.New(virtual.Options{})
	conn, m := open(t, sim, quirks{CSIM: true}, modem.Options{BasicChannel: true})
	card := usim.New(conn)
	for range 2 {
		if imsi, err := usim.Read(t.Context(), card, ef.IMSI); imsi != "001010123456789" {
			t.Fatal(imsi, err)
		}
		sent := m.Commands()
		if last := strings.Join(sent[max(0, len(sent)-3):], " "); !strings.Contains(last, "047FFF6F07") {
			t.Errorf("the read came after %s", last)
		}
		_, _ = sim.Exchange(t.Context(), testkit.Hex("00A4080C022FE2"))
	}
}

func TestLogicalChannels(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA", "+CRSM"} {
		conn, _ := open(t, virtual.New(virtual.Options{}), modems[kind].quirks, modem.Options{})
		first := usim.New(conn)
		second, err := first.OpenChannel(t.Context())
		if kind == "+CRSM" {
			if !errors.Is(err, apdu.ErrChannel) {
				t.Errorf("%s: %v", kind, err)
			}
			continue
		} else if err != nil {
			t.Fatal(kind, err)
		}
		for range 2 {
			imsi, err1 := usim.Read(t.Context(), first, ef.IMSI)
			iccid, err2 := usim.Read(t.Context(), second, ef.ICCID)
			if err := errors.Join(err1, err2); err != nil || imsi != "001010123456789" || !strings.HasPrefix(iccid, "89") {
				t.Errorf("%s: %q, %q, %v", kind, imsi, iccid, err)
			}
		}
		if err := second.Close(t.Context()); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
	}
}

func TestCardResetByTheModem(t *testing.T) {
	for _, kind := range []string{"all three", "+CGLA"} {
		sim := virtual.New(virtual.Options{})
		conn, _ := open(t, sim, modems[kind].quirks, modem.Options{})
		card := usim.New(conn)
		for _, want := range []error{nil, reader.ErrReset, nil} {
			if _, err := usim.Read(t.Context(), card, ef.IMSI); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", kind, err, want)
			} else if want == nil {
				_ = sim.Reset(t.Context(), reader.Warm)
			}
		}
	}
}

// +CRSM answers as the card does, where it can.
func TestFileAccessPlaysACard(t *testing.T) {
	direct := virtual.New(virtual.Options{}).Connect()
	conn, _ := open(t, virtual.New(virtual.Options{}), quirks{CRSM: true}, modem.Options{})
	transmit := func(c *reader.Conn, command string) (apdu.Response, error) {
		cmd, err := apdu.ParseCommand(testkit.Hex(command))
		if err != nil {
			t.Fatal(err)
		}
		return c.Transmit(t.Context(), cmd)
	}
	for _, command := range strings.Fields(`00B0000001 00A40004022FE200 00B0000000 00B0000902 00A4000C022F77 00B0000001
		00A4040407A000000087100200 00A4000C026F07 00B0000009 00D600000100 00A4090C026FAD 00B0000004
		00A4080C047FFF6FB7 00B2010400 00B27F0400 00B0000001 00A4000C023F00 00A4000C027F10 80F2000000 00A4030C 80F2000000
		00A4000C027FFF 80F2000100 80F2000C 00A4080C037FFF6F 01B0000001 A0A40000023F00`) {
		want, _ := transmit(direct, command)
		if got, err := transmit(conn, command); err != nil || got.String() != want.String() {
			t.Errorf("%s: got %v, %v, want %v", command, got, err, want)
		}
	}
	for _, command := range strings.Fields("002000010831323334FFFFFFFF 0084000008 00A4040C07A0000000871004 00B2000200") {
		_, _ = transmit(conn, "00A4080C022F00")
		if _, err := transmit(conn, command); !errors.Is(err, reader.ErrUnsupported) || !strings.Contains(err.Error(), "+CRSM") {
			t.Errorf("%s: %v", command, err)
		}
	}
}

func TestPseudoTerminal(t *testing.T) {
	m := modemtest.New(virtual.New(virtual.Options{}), quirks{CSIM: true, Echo: true})
	port, unplug := ptytest.Serve(t, m.Serve)
	conn, err := modem.Open(t.Context(), port, modem.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if imsi, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI); imsi != "001010123456789" {
		t.Errorf("got %q, %v", imsi, err)
	}
	unplug()
	if _, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI); !errors.Is(err, reader.ErrRemoved) {
		t.Errorf("unplugged: %v", err)
	}
}
