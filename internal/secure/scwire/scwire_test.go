package scwire

import (
	"bytes"
	"errors"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The examples of TS 103 484-2, 4.4.5.1.3 to 4.4.5.1.6.
func TestCut(t *testing.T) {
	for _, c := range []struct {
		container, ciphertext, blocks, fill int
		start                               string
	}{
		{255, 240, 1, 9, "8081FC 8181F0"},
		{127, 240, 2, 7, "807D 8181F0"},
		{10, 240, 31, 5, "8008 8181F0"},
		{160, 288, 2, 22, "80819D 81820120"},
		{255, 32, 1, 218, "8081FC 8120"},
		{127, 32, 1, 91, "807D 8120"},
		{160, 32, 1, 123, "80819D 8120"},
	} {
		l, err := NewLayout(c.container, false)
		if err != nil {
			t.Fatal(err)
		}
		fields := l.Cut(bytes.Repeat([]byte{0xAA}, c.ciphertext))
		last := fields[len(fields)-1]
		fill := len(last) - len(bytes.TrimRight(last, "\x00"))
		if len(fields) != c.blocks || fill != c.fill || len(last) != c.container || !bytes.HasPrefix(fields[0], testkit.Hex(c.start)) {
			t.Errorf("%+v: %d blocks, %d of fill, first %X", c, len(fields), fill, fields[0])
		}
	}
}

func TestLayout(t *testing.T) {
	for _, c := range []struct {
		container int
		isValue   bool
		want      Layout
	}{
		{-1, false, Layout{}}, {2, false, Layout{}}, {3, false, Layout{3, 1}}, {129, false, Layout{129, 127}},
		{130, false, Layout{}}, {131, false, Layout{131, 128}}, {255, false, Layout{255, 252}}, {256, false, Layout{}},
		{0, true, Layout{}}, {1, true, Layout{3, 1}}, {127, true, Layout{129, 127}}, {128, true, Layout{131, 128}},
		{252, true, Layout{255, 252}}, {253, true, Layout{}},
	} {
		if got, err := NewLayout(c.container, c.isValue); got != c.want || (err != nil) != (c.want == Layout{}) {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestAssemblerRefuses(t *testing.T) {
	for field, again := range map[string]bool{
		"":              true,
		"8104 8102AABB": true,
		"8003 8101AA":   true,
		"808103 8101AA": true,
		"8004 8202AABB": false,
		"8004 8101AA01": false,
		"8004 81820401": false,
		"8004 81840000": false,
	} {
		a := Assembler{Layout: Layout{6, 4}}
		if _, _, err := a.Add(testkit.Hex(field)); err == nil || errors.Is(err, ErrBlock) != again {
			t.Errorf("%s: %v", field, err)
		}
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add(testkit.Hex("8004 8105AABB 8004 CCDDEE00"), 6)
	f.Add(testkit.Hex("800181 800181 800101 8001AA"), 3)
	f.Fuzz(func(t *testing.T, stream []byte, container int) {
		l, err := NewLayout(container, false)
		if err != nil {
			return
		}
		a := Assembler{Layout: l}
		for ; len(stream) >= l.Field; stream = stream[l.Field:] {
			text, done, _ := a.Add(stream[:l.Field])
			if len(a.blob) > MaxBlob+MaxField {
				t.Fatalf("holds %d bytes", len(a.blob))
			}
			if !done {
				continue
			}
			var again []byte
			for _, field := range l.Cut(text) {
				again, done, err = a.Add(field)
			}
			if !done || err != nil || !bytes.Equal(again, text) {
				t.Fatalf("%X came back as %X, %v", text, again, err)
			}
		}
	})
}

func TestTemplateRefuses(t *testing.T) {
	for _, data := range []string{"", "5303870182", "7303870182FF", "73038702AA", "7300", "73028700", "7306870182870182"} {
		p := Parse(testkit.Hex(data))
		if v := p.Value(TagAgreement, 1, 1); p.Err() == nil || len(v) != 1 {
			t.Errorf("%s: got %X, %v", data, v, p.Err())
		}
	}
}

func FuzzTemplate(f *testing.F) {
	f.Add(testkit.Hex("7315 870182 8810 000102030405060708090A0B0C0D0E0F"))
	f.Fuzz(func(t *testing.T, data []byte) {
		p := Parse(data)
		if id := p.Value16(TagMaster); p.Err() == nil && !bytes.Contains(data, id[:]) {
			t.Fatalf("%X is not in %X", id, data)
		}
	})
}

// Every ciphertext that an APDU can make, at every container size, in both readings.
func TestEveryLengthAtEverySize(t *testing.T) {
	text := make([]byte, 304)
	for i := range text {
		text[i] = byte(i*7 + 1)
	}
	for _, isValue := range []bool{false, true} {
		for container := range 256 {
			l, err := NewLayout(container, isValue)
			for n := 24; n <= len(text) && err == nil; n += 8 {
				a, fields := Assembler{Layout: l}, l.Cut(text[:n])
				for i, field := range fields {
					got, done, err := a.Add(field)
					if err != nil || done != (i == len(fields)-1) || done && !bytes.Equal(got, text[:n]) {
						t.Fatalf("%+v, %d bytes, block %d: %X, %t, %v", l, n, i, got, done, err)
					}
				}
			}
		}
	}
}
