package readerspec

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/reader/serial"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		text        string
		kind        Kind
		place, file string
		t1          bool
	}{
		{"PCSC", PCSC, "", "", false},
		{"pcsc,protocol=t1", PCSC, "", "", true},
		{"pcsc:Acme, Inc. Reader 00,timeout=1s, Protocol=T1", PCSC, "Acme, Inc. Reader 00", "", true},
		{"virtual:a,b=c.json", Virtual, "a,b=c.json", "a,b=c.json", false},
		{`virtual:C:\a.json,protocol=t1`, Virtual, `C:\a.json`, `C:\a.json`, true},
		{"replay:run,1.txt", Replay, "run,1.txt", "run,1.txt", false},
		{"serial:COM3,protocol=t1", Serial, "COM3", "", true},
		{"vpcd:127.0.0.1:0", VPCD, "127.0.0.1:0", "", false},
	} {
		s, err := Parse(c.text)
		protocol, chosen := s.Protocol()
		if err != nil || s.Kind() != c.kind || s.Place() != c.place || s.File() != c.file || chosen != c.t1 || (protocol == reader.T1) != c.t1 {
			t.Errorf("%s: kind %q, place %q, file %q, %v, %v", c.text, s.Kind(), s.Place(), s.File(), protocol, err)
		}
	}
	for text, want := range map[string]string{
		"":                        "the kinds are",
		"virtal":                  "virtual",
		"card.json":               "virtual:card.json",
		"COM3":                    "modem:COM3",
		"pcsc:":                   "incomplete",
		"virtual:,protocol=t1":    "incomplete",
		"replay":                  "replay:FILE",
		"modem,mode=crsm":         "has no port",
		"pcsc,protocol=t2":        "t0, t1",
		"virtual,protocl=t1":      "the settings are protocol",
		"serial:a,echo=on,echo=0": "twice",
	} {
		if _, err := Parse(text); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestSettings(t *testing.T) {
	var m modem.Options
	err := modemSettings(&m).apply(Modem, ",Mode=CGLA, baud=9600,timeout=2s,channel=basic,lock=on,aid=A0:01")
	wantModem := modem.Options{Mode: modem.CGLA, Baud: 9600, Timeout: 2 * time.Second, BasicChannel: true, Lock: true, AID: []byte{0xA0, 1}}
	if err != nil || !reflect.DeepEqual(m, wantModem) {
		t.Errorf("got %+v, %v", m, err)
	}
	var s serial.Options
	err = serialSettings(&s).apply(Serial, ",baud=16129,max-baud=115200,protocol=t1,echo=off,reset=inverted-dtr,latency=1s,timeout=2m")
	wantSerial := serial.Options{Baud: 16129, MaxBaud: 115200, Protocol: reader.T1, Echo: serial.EchoOff,
		ResetLine: serial.ResetInvertedDTR, Latency: time.Second, Timeout: 2 * time.Minute}
	if err != nil || s != wantSerial {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestSave(t *testing.T) {
	file := filepath.Join(t.TempDir(), "card.json")
	must(t, virtual.New(virtual.Options{}).Image().WriteFile(file))
	original, err := os.ReadFile(file)
	must(t, err)
	for _, c := range []struct{ save, write bool }{{false, true}, {true, false}, {true, true}} {
		conn, err := Open(t.Context(), "virtual:"+file+",protocol=t1", Options{Save: c.save})
		must(t, err)
		if c.write {
			must(t, usim.New(conn).UpdateBinary(t.Context(), ef.FPLMN, 0, []byte{0x12, 0x34, 0x56}))
		}
		must(t, conn.Close())
		now, err := os.ReadFile(file)
		if err != nil || bytes.Equal(now, original) == (c.save && c.write) || conn.Info().Protocol != reader.T1 {
			t.Errorf("%+v: %v, unchanged: %v, %v", c, conn.Info().Protocol, bytes.Equal(now, original), err)
		}
	}
	for _, spec := range []string{"virtual", "replay:" + file} {
		if _, err := Open(t.Context(), spec, Options{Save: true}); !errors.Is(err, ErrNoImage) || !errors.Is(err, ErrInvalid) {
			t.Errorf("%s: %v", spec, err)
		}
	}
}

func TestReaderWithOneCard(t *testing.T) {
	spec, err := Parse("virtual")
	must(t, err)
	next := spec.Cards(Options{})
	conn, err := next(t.Context())
	must(t, err)
	must(t, conn.Close())
	if _, err := next(t.Context()); err != io.EOF {
		t.Errorf("the second card: %v", err)
	}
	if _, err := (Spec{}).Open(t.Context(), Options{}); !errors.Is(err, ErrInvalid) {
		t.Errorf("the zero Spec: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("modem:COM3,mode=crsm,aid=A0,baud=9600")
	f.Add("serial:,reset=,=,timeout=1h")
	f.Add("pcsc:a,b,protocol=t0")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(text)
		if again, _ := Parse(s.String()); again != s || err != nil && !errors.Is(err, ErrInvalid) {
			t.Errorf("%q, %v reads back as %q", s, err, again)
		}
	})
}
