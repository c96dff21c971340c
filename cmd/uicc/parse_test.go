package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/uicc/uicc/internal/text/hextext"
)

func TestParseHex(t *testing.T) {
	for in, want := range map[string]string{
		"a0b1": "A0B1", " A0 b1\r": "A0B1", "a0:b1": "A0B1", "0xA0, 0XB1": "A0B1", "0xA0B1": "A0B1", "0x0,0xb": "000B", "A0\u00a0B1": "A0B1",
		"A0B": "byte 2 does not have two hexadecimal digits", "A 0": "byte 1 does not have two hexadecimal digits",
		"0x": "byte 1 does not have two hexadecimal digits", "A0 B1O0": "byte 3 is not hexadecimal",
	} {
		b, err := hextext.Decode(in)
		got := hexBytes(b).String()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", in, got, want)
		}
	}
}

func TestParseLine(t *testing.T) {
	for in, want := range map[string][]string{
		"  # only a comment":                     nil,
		"Read\tEF.IMSI # why":                    {"read", "EF.IMSI"},
		`apply C:\cards\a.yaml --set n="a b"`:    {"apply", `C:\cards\a.yaml`, "--set", "n=a b"},
		`write x “Bob's” '' *#06#`:               {"write", "x", "Bob's", "", "*#06#"},
		`write x {a: Bob's, b: ["]\"", 'i''}']}`: {"write", "x", `{a: Bob's, b: ["]\"", 'i''}']}`},
	} {
		if line, err := parseLine(in); err != nil || !slices.Equal(line.words, want) {
			t.Errorf("%s: got %q, %v", in, line.words, err)
		}
	}
	for _, bad := range []string{"=> 9000", "info =>", "info => 9000 9000", "write x {a: [}", "read 'x"} {
		if _, err := parseLine(bad); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

func TestValueJSON(t *testing.T) {
	for in, want := range map[string]string{
		"001010000000001":        `"001010000000001"`,
		"name: Tom":              `{"name":"Tom"}`,
		"two\nlines":             "",
		"Tom: #1":                `"Tom: #1"`,
		`"null"`:                 `"null"`,
		"null":                   "null",
		"{a: 007, b: [no, ~]}":   `{"a":"007","b":["no",null]}`,
		`{"a":{"b":1e3,"c":[]}}`: `{"a":{"b":"1e3","c":[]}}`,
		"Te\u0301l":              `"Tél"`,
		"":                       "", "T\xE9l": "", "{a:b}": "", "{name: A, B}": "", "[&x a, *x]": "", "{[a]: b}": "", "[a": "", "[a] b": "", "[a]\n---\n[b]": "",
	} {
		if got, err := valueJSON(in); string(got) != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %s, %v; want %s", in, got, err, want)
		}
	}
}

// runUICC runs the program in this process.
func runUICC(ctx context.Context, stdin io.Reader, args ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = newApp(stdin, &out, &errs).main(ctx, args)
	return status, out.String(), errs.String()
}

func TestInputEncodings(t *testing.T) {
	const text = "\uFEFF# é\r\nread EF.IMSI\r\n\r\nread EF.ICCID"
	var little, big []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
	}
	for _, input := range [][]byte{[]byte(text), []byte(strings.ReplaceAll(text, "\n", "")), little, big, little[2:], big[2:]} {
		for _, command := range []string{"run -", "shell"} {
			status, stdout, stderr := runUICC(t.Context(), bytes.NewReader(input), strings.Fields("--reader virtual "+command)...)
			if status != exitDone || stdout != "001010123456789\n8900101012345678904\n" {
				t.Errorf("%s of %q: %d, %q, %q", command, input, status, stdout, stderr)
			}
		}
	}
}

func TestLongLineDoesNotStopTheRest(t *testing.T) {
	status, stdout, stderr := runUICC(t.Context(), strings.NewReader(strings.Repeat("00", maxLine)+"\n8000\n"), "decode", "tlv")
	if status != exitFailed || !strings.Contains(stdout, "80 [0]") || !strings.Contains(stderr, "line 1: the line is longer") {
		t.Errorf("%d, %q, %q", status, stdout, stderr)
	}
}

func FuzzLine(f *testing.F) {
	for _, seed := range []string{
		`write EF.SPN {name: "a\"b", x: [1]} => 9000|6AXX # c`, "apdu 00 A4 0x00 0c", "decode ef ust FF", "help pin", "pin verify 0A --last-try", "[a, {b: c}]",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if b, err := hextext.Decode(text); err == nil {
			if again, _ := hextext.Decode(hexBytes(b).String()); !bytes.Equal(again, b) {
				t.Fatalf("%X became %X", b, again)
			}
		}
		if value, err := valueJSON(text); err == nil && !json.Valid(value) {
			t.Fatalf("not JSON: %s", value)
		}
		a := newApp(nil, io.Discard, io.Discard)
		a.scripted = true
		a.completeLine(text, len([]rune(text)))
		if line, err := parseLine(text); err == nil && len(line.words) > 0 {
			if c, err := a.checkLine(line); err == nil {
				mayHoldSecret(c)
			}
		}
		if a.connection != nil {
			t.Fatal("checking a line opened the card")
		}
	})
}
