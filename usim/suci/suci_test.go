package suci_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
)

var (
	h = testkit.Hex

	// The subscriber of TS 33.501, C.4.
	example = suci.Subscriber{IMSI: "274012001002086", MNCLength: 3}
	keyed   = []suci.Scheme{suci.ProfileA, suci.ProfileB}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestExamplesOfTS33501(t *testing.T) {
	var file struct{ Vectors []map[string]string }
	if err := json.Unmarshal(must(os.ReadFile(testkit.Data(t, "suci.json"))), &file); err != nil || len(file.Vectors) != 2 {
		t.Fatalf("%d vectors, %v", len(file.Vectors), err)
	}
	for _, v := range file.Vectors {
		scheme := must(suci.ParseScheme(v["profile"]))
		want := strings.ToLower(fmt.Sprintf("suci-0-274-012-0-%d-7-%s%s%s", scheme, v["eph_public"], v["cipher"], v["mac"]))
		public := suci.PublicKey{Scheme: scheme, ID: 7, Bytes: h(v["hn_public"])}
		if got := must(suci.Conceal(example, public, bytes.NewReader(h(v["eph_private"])))); got.String() != want {
			t.Errorf("concealed %v\nwant %s", got, want)
		}
		key := must(suci.NewPrivateKey(scheme, h(v["hn_private"])))
		if imsi, err := must(suci.Parse(want)).Reveal(key); imsi != example.IMSI {
			t.Errorf("%v: revealed %q, %v", scheme, imsi, err)
		}
		if got := key.Public(7); !reflect.DeepEqual(got, public) {
			t.Errorf("public key %v", got)
		}
		if got := must(suci.Conceal(example, suci.PublicKey{}, nil)).Output; !bytes.Equal(got, h(v["plain"])) {
			t.Errorf("the null scheme gives %X", got)
		}
	}
}

func TestEveryLengthOfIMSI(t *testing.T) {
	for _, scheme := range keyed {
		key := must(suci.GenerateKey(scheme))
		for mnc := 2; mnc <= 3; mnc++ {
			for n := 4 + mnc; n <= 15; n++ {
				who := suci.Subscriber{IMSI: "310260987654320"[:n], MNCLength: mnc, Routing: "0123"[:1+n%4]}
				s := must(suci.Conceal(who, key.Public(255), nil))
				back := must(suci.ParseBinary(must(must(suci.Parse(s.String())).MarshalBinary())))
				if imsi, err := back.Reveal(key); imsi != who.IMSI || !reflect.DeepEqual(back, s) || s.Routing != who.Routing {
					t.Errorf("%v became %v and %q, %v", s, back, imsi, err)
				}
				if bytes.Equal(must(suci.Conceal(who, key.Public(255), nil)).Output, s.Output) {
					t.Errorf("%v came twice", s)
				}
			}
		}
	}
}

func TestRevealNeedsTheKeyAndAnUnchangedOutput(t *testing.T) {
	for i, scheme := range keyed {
		key := must(suci.GenerateKey(scheme))
		s := must(suci.Conceal(example, key.Public(1), nil))
		for other, want := range map[*suci.PrivateKey]error{
			nil: suci.ErrNoKey, must(suci.GenerateKey(scheme)): suci.ErrWrongKey, must(suci.GenerateKey(keyed[1-i])): suci.ErrWrongKey,
		} {
			if _, err := s.Reveal(other); !errors.Is(err, want) {
				t.Errorf("%v with %v: %v", scheme, other, err)
			}
		}
		for at := range s.Output {
			s.Output[at] ^= 1
			if imsi, err := s.Reveal(key); err == nil {
				t.Errorf("%v with byte %d changed gives %s", scheme, at, imsi)
			}
			s.Output[at] ^= 1
		}
	}
	if _, err := must(suci.Parse("suci-0-001-01-0-c-1-00")).Reveal(nil); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("an operator's scheme: %v", err)
	}
}

func TestConcealRefuses(t *testing.T) {
	good := must(suci.GenerateKey(suci.ProfileB)).Public(1)
	for want, c := range map[string]struct {
		who suci.Subscriber
		key suci.PublicKey
	}{
		"MNC length is 0":   {suci.Subscriber{IMSI: example.IMSI}, good},
		"6 to 15 digits":    {suci.Subscriber{IMSI: "00101", MNCLength: 2}, good},
		"7 to 15 digits":    {suci.Subscriber{IMSI: "00101x123456789", MNCLength: 3}, good},
		"routing indicator": {suci.Subscriber{IMSI: example.IMSI, MNCLength: 2, Routing: "12345"}, good},
		"no scheme":         {example, suci.PublicKey{Bytes: good.Bytes}},
		"33 bytes are no":   {example, suci.PublicKey{Scheme: suci.ProfileA, Bytes: good.Bytes}},
		"no point of P-256": {example, suci.PublicKey{Scheme: suci.ProfileB, Bytes: h("02" + strings.Repeat("FF", 32))}},
		"low order":         {example, suci.PublicKey{Scheme: suci.ProfileA, Bytes: make([]byte, 32)}},
		"scheme 12":         {example, suci.PublicKey{Scheme: 12, Bytes: good.Bytes}},
	} {
		_, err := suci.Conceal(c.who, c.key, nil)
		wantError(t, err, want)
	}
	_, err := suci.Conceal(example, good, bytes.NewReader(make([]byte, 1000)))
	wantError(t, err, "give no key")
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "is written",
		"suci-0-001-01-0-0-0-1-2":           "is written",
		"suci-1-example.org-0-0-0-user":     "network access identifier",
		"suci-0-01-01-0-0-0-1":              "MCC",
		"suci-0-001-01--0-0-1":              "routing",
		"suci-0-001-01-0-10-0-00":           "one hexadecimal digit",
		"suci-0-001-01-0-1-256-00":          "0 to 255",
		"suci-0-001-01-0-0-0-12f":           "digits of the MSIN",
		"suci-0-001-01-0-0-0-01234567890":   "1 to 10 digits",
		"suci-0-001-01-0-1-1-123":           "whole bytes",
		"suci-0-001-01-0-2-1-0011":          "42 to 46 bytes",
		"suci-0-001-01-0-c-1-" + longOutput: "1 to 3000",
	} {
		_, err := suci.Parse(text)
		wantError(t, err, want)
	}
	for coded, want := range map[string]string{
		"01 00F110 F0FF 0000":      "more than 8",
		"F2 00F110 F0FF 0000 10":   "type 2",
		"11 00F110 F0FF 0000 10":   "network access identifier",
		"01 00F11F F0FF 0000 10":   "MNC",
		"01 00F110 1FFF 0000 10":   "routing",
		"01 00F110 F0FF 0000 1A":   "MSIN",
		"01 00F110 F0FF 0000 10FF": "MSIN",
	} {
		_, err := suci.ParseBinary(h(coded))
		wantError(t, err, want)
	}
}

var longOutput = strings.Repeat("00", 3001)

func TestChooseKey(t *testing.T) {
	const keys = "A10C 80011E 8101AA 80011B 8101BB"
	for content, want := range map[string]string{
		"FFFF":                       "{null 0 } <nil>",
		"A000":                       "{null 0 } <nil>",
		"A002 0101":                  "{null 0 } <nil>",
		"A004 0000 0101" + keys:      "{null 0 } <nil>",
		"A004 0202 0101" + keys:      "{profile_b 27 BB} <nil>",
		"A006 0C01 0203 0101" + keys: "{profile_a 30 AA} <nil>",
		"A004 0C01 0000" + keys:      "{null 0 } <nil>",
		"A002 0C01" + keys:           "{null 0 } unsupported operation: scheme 12",
	} {
		key, err := suci.ChooseKey(must(ef.SUCICalcInfo.Decode(h(content))))
		if got := fmt.Sprint(key, err); !strings.HasPrefix(got, want) {
			t.Errorf("%s: %s", content, got)
		}
	}
}

func TestBinaryFormAgainstTshark(t *testing.T) {
	tshark := testkit.Tool(t, "tshark")
	point := strings.Repeat("5a", 32)
	cases := [][]string{
		{"suci-0-262-01-012-0-0-987654321", "(262)", "(01)", "Routing indicator: 012\n", "NULL scheme", "MSIN: 987654321\n"},
		{"suci-0-310-260-4-1-30-" + point + "01020304051112131415161718",
			"(310)", "(260)", "Routing indicator: 4\n", "profile A", "identifier: 30", "key: " + point, "Ciphertext: 0102030405\n", "0x1112131415161718"},
		{"suci-0-001-01-1234-2-255-02" + point + "01020304051112131415161718",
			"Routing indicator: 1234\n", "profile B", "identifier: 255", "key: 02" + point, "Ciphertext: 0102030405\n"},
	}
	// A capture of exported PDUs, each an IDENTITY RESPONSE for the dissector nas-5gs.
	capture := h("A1B2C3D4 0002 0004 00000000 00000000 0000FFFF 000000FC")
	for _, c := range cases {
		coded := must(must(suci.Parse(c[0])).MarshalBinary())
		packet := slices.Concat(h("000C 0008"), []byte("nas-5gs\x00"), h("0000 0000 7E005C 00"), []byte{byte(len(coded))}, coded)
		size := binary.BigEndian.AppendUint32(nil, uint32(len(packet)))
		capture = slices.Concat(capture, make([]byte, 8), size, size, packet)
	}
	command := exec.Command(tshark, "-n", "-V", "-r", "-")
	command.Stdin = bytes.NewReader(capture)
	frames := strings.Split(strings.ReplaceAll(string(must(command.Output())), "\r", ""), "\nFrame ")
	for i, c := range cases {
		for _, want := range c[1:] {
			if !strings.Contains(frames[i], want) || strings.Contains(frames[i], "Malformed") {
				t.Errorf("tshark does not show %q:\n%s", want, frames[i])
			}
		}
	}
}

// FuzzParsers gives the same bytes to each parser. What one accepts must survive being written.
func FuzzParsers(f *testing.F) {
	key := must(suci.NewPrivateKey(suci.ProfileB, bytes.Repeat([]byte{1}, 32)))
	for _, k := range []*suci.PrivateKey{key, must(suci.GenerateKey(suci.ProfileA))} {
		f.Add(k.PEM())
		for _, public := range []suci.PublicKey{{}, k.Public(1)} {
			s := must(suci.Conceal(example, public, nil))
			f.Add([]byte(s.String()))
			f.Add(must(s.MarshalBinary()))
			f.Add(must(ef.SUCICalcInfo.Encode(public.Parameters(), bytes.Repeat([]byte{0xFF}, 50))))
		}
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, read := range []func(*suci.SUCI, []byte) error{(*suci.SUCI).UnmarshalText, (*suci.SUCI).UnmarshalBinary} {
			var s suci.SUCI
			if read(&s, b) != nil {
				continue
			}
			if back := must(suci.ParseBinary(must(must(suci.Parse(s.String())).MarshalBinary()))); !reflect.DeepEqual(back, s) {
				t.Errorf("%v became %v", s, back)
			}
			s.Reveal(key)
		}
		if k, err := suci.ParsePrivateKey(b); err == nil && !bytes.Equal(must(suci.ParsePrivateKey(k.PEM())).PEM(), k.PEM()) {
			t.Error("the key has changed")
		}
		if info, err := ef.SUCICalcInfo.Decode(b); err == nil {
			public, _ := suci.ChooseKey(info)
			suci.Conceal(example, public, nil)
		}
	})
}
