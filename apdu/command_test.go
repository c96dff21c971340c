package apdu_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

var h = testkit.Hex

// The seven forms of ISO/IEC 7816-4, 5.1.
var forms = []struct {
	hex          string
	kase, nc, ne int
}{
	{"00440000", 1, 0, 0},
	{"00B0000001", 2, 0, 1},
	{"00B0000000", 2, 0, 256},
	{"00A4000C 02 3F00", 3, 2, 0},
	{"00A40004 02 3F00 00", 4, 2, 256},
	{"00D60000 FF" + strings.Repeat("AB", 255), 3, 255, 0},
	{"00B00000 000101", 2, 0, 257},
	{"00B00000 000000", 2, 0, 65536},
	{"00D60000 000100" + strings.Repeat("AB", 256), 3, 256, 0},
	{"00A40004 000002 3F00 0000", 4, 2, 65536},
	{"00880000 000100" + strings.Repeat("AB", 256) + "0100", 4, 256, 256},
}

func TestCommandForms(t *testing.T) {
	for _, f := range forms {
		cmd, err := apdu.ParseCommand(h(f.hex))
		if err != nil || cmd.Case() != f.kase || len(cmd.Data) != f.nc || cmd.Ne != f.ne {
			t.Errorf("%.30s: case %d, Nc %d, Ne %d, %v", f.hex, cmd.Case(), len(cmd.Data), cmd.Ne, err)
		}
		if again, err := cmd.MarshalBinary(); err != nil || !bytes.Equal(again, h(f.hex)) {
			t.Errorf("%.30s encodes as %X, %v", f.hex, again, err)
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, s := range []string{"", "00A400", "00A40000 02 3F", "00A40000 01 3F0000", "00A40000 0000", "00A40000 000002 3F", "00A40000 000000 0000", "00A40000 000001 3F 00"} {
		if _, err := apdu.ParseCommand(h(s)); !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("command %q: %v", s, err)
		}
	}
	for _, s := range []string{"", "90"} {
		if _, err := apdu.ParseResponse(h(s)); !errors.Is(err, apdu.ErrMalformed) {
			t.Errorf("response %q: %v", s, err)
		}
	}
	for _, cmd := range []apdu.Command{{Ne: -1}, {Ne: 65537}, {Data: make([]byte, 65536)}} {
		if _, err := cmd.MarshalBinary(); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("Ne %d, Nc %d: %v", cmd.Ne, len(cmd.Data), err)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	command, response, buf := h("00A40004023F0000"), h("01029000"), make([]byte, 0, 16)
	if n := testing.AllocsPerRun(100, func() {
		cmd, _ := apdu.ParseCommand(command)
		buf, _ = cmd.AppendBinary(buf[:0])
		resp, _ := apdu.ParseResponse(response)
		buf, _ = resp.AppendBinary(buf)
	}); n != 0 || !bytes.Equal(buf, h("00A40004023F0000 01029000")) {
		t.Errorf("%v allocations, giving %X", n, buf)
	}
}

func TestClassOnChannel(t *testing.T) {
	for _, c := range []struct {
		from apdu.Class
		ch   apdu.Channel
		want apdu.Class
	}{
		{0x00, 0, 0x00}, {0x00, 3, 0x03}, {0x00, 4, 0x40}, {0x00, 19, 0x4F},
		{0x80, 1, 0x81}, {0x80, 4, 0xC0}, {0x80, 19, 0xCF}, {0xCF, 0, 0x80}, {0x41, 7, 0x43},
		{0xA0, 2, 0xA2}, {0x08, 5, 0x61}, {0xE1, 2, 0x8A}, {0x0D, 2, 0x0E},
	} {
		if got, err := c.from.OnChannel(c.ch); got != c.want || err != nil || got.Channel() != c.ch {
			t.Errorf("%02X on channel %d = %02X, %v; want %02X", c.from, c.ch, got, err, c.want)
		}
	}
	for from, ch := range map[apdu.Class]apdu.Channel{0x00: 20, 0xA0: 4, 0x0C: 4, 0x84: 4, 0xFF: 0} {
		if got, err := from.OnChannel(ch); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("%02X on channel %d = %02X, %v", from, ch, got, err)
		}
	}
}

func TestSecretsDoNotPrint(t *testing.T) {
	secret := pin("86427531")
	verify, _ := apdu.VerifyPIN{Key: apdu.PIN1, PIN: secret}.Command()
	raw, _ := apdu.ParseCommand(h("A0200001 08 3836343237353331"))
	var out bytes.Buffer
	for _, v := range []any{
		secret, &secret, verify, raw, apdu.ChangePIN{Old: secret, New: secret},
		struct{ hidden apdu.PIN }{secret},
		apdu.Command{INS: apdu.InsUpdateBinary, Data: secret.Bytes(), Secret: true},
		apdu.AuthResult{CK: secret.Bytes()}, apdu.Resume{Token: secret.Bytes()},
	} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
			fmt.Fprintf(&out, verb+"\n", v)
		}
		json.NewEncoder(&out).Encode(v)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
	}
	for _, form := range []string{"86427531", "38363432", "56 54 52", "0x38, 0x36", "ODY0Mjc1"} {
		if strings.Contains(out.String(), form) {
			t.Errorf("the secret shows as %q in:\n%s", form, &out)
		}
	}
}

func TestCodesPrintAsNumbers(t *testing.T) {
	got := fmt.Sprintf("%04X %02X %02X %04X %X|%v|%v|%v|%v", apdu.StatusFileNotFound, apdu.InsSelect, apdu.ADM1,
		apdu.MasterFile, apdu.AID{0xA0, 1}, apdu.StatusFileNotFound, apdu.InsSelect, apdu.ADM1, apdu.FileID(0xF7))
	if want := "6A82 A4 0A 3F00 A001|file not found (6A82)|SELECT|ADM1|00F7"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzParseCommand(f *testing.F) {
	for _, form := range forms {
		f.Add(h(form.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		cmd, err := apdu.ParseCommand(b)
		if err != nil {
			return
		}
		encoded, err := cmd.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := apdu.ParseCommand(encoded); err != nil || !reflect.DeepEqual(again, cmd) {
			t.Fatalf("%X became %X, %v", b, encoded, err)
		}
	})
}

func BenchmarkCommand(b *testing.B) {
	encoded := h("00A40804047FFF6F0700")
	cmd, _ := apdu.ParseCommand(encoded)
	b.Run("parse", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			apdu.ParseCommand(encoded)
		}
	})
	b.Run("append", func(b *testing.B) {
		b.ReportAllocs()
		buf := make([]byte, 0, 16)
		for b.Loop() {
			cmd.AppendBinary(buf)
		}
	})
}
