package tlv_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/tlv"
)

var hex = testkit.Hex

func list(b []byte) (string, error) {
	var objects []string
	r := tlv.NewReader(b)
	for r.Next() {
		objects = append(objects, fmt.Sprintf("%v=%X@%d", r.Tag(), r.Value(), r.Offset()))
	}
	if r.Next() {
		return "", errors.New("Next went on after it had stopped")
	}
	return strings.Join(objects, " "), r.Err()
}

func TestReader(t *testing.T) {
	for in, want := range map[string]string{
		"":                         "",
		"FFFFFF":                   "",
		"8800":                     "88=@0",
		"00 800101 FF00 8100 FFFF": "80=01@1 81=@6",
		"5F50 02 4142":             "5F50=4142@0",
		"DF8101 01 AA":             "DF8101=AA@0",
		"DF818101 00":              "DF818101=@0",
		"80 8101 AA 81 820001 BB":  "80=AA@0 81=BB@4",
		"80 83000001 AA":           "80=AA@0",
		"80 850000000001 AA":       "80=AA@0",
	} {
		if got, err := list(hex(in)); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", in, got, err, want)
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	for in, want := range map[string]string{
		"8000 81":            "TLV 81 at offset 2: truncated",
		"5F":                 "TLV at offset 0: truncated",
		"80 8200":            "TLV 80 at offset 0: truncated",
		"6206 8000 5F5003AA": "TLV 5F50 at offset 4: truncated: length is 3, with only 1 left",
		"6202 8001 AA00":     "TLV 80 at offset 2: truncated: length is 1, with only 0 left",
		"6280 0000":          "TLV 62 at offset 0: indefinite length is not allowed",
		"80FF":               "TLV 80 at offset 0: length byte FF is reserved",
		"80 847FFFFFFF":      "TLV 80 at offset 0: truncated: length is 2147483647, with only 0 left",
		"80 8480000000":      "TLV 80 at offset 0: length is 2 GiB or more",
		"DF81818101 00":      "TLV at offset 0: tag is longer than 4 bytes",
	} {
		_, err := tlv.Format(hex(in))
		if _, ok := errors.AsType[*tlv.SyntaxError](err); !ok || err.Error() != want {
			t.Errorf("%s: got %v, want %s", in, err, want)
		}
		if errors.Is(err, tlv.ErrTruncated) != strings.Contains(want, "truncated") {
			t.Errorf("%s: wrong match with ErrTruncated", in)
		}
	}
}

func TestDepthLimit(t *testing.T) {
	for _, depth := range []int{tlv.MaxDepth, tlv.MaxDepth + 1} {
		var data []byte
		fill := func(*tlv.Builder) {}
		for range depth {
			data = tlv.Append(nil, 0xA0, data)
			inner := fill
			fill = func(b *tlv.Builder) { b.Nest(0xA0, inner) }
		}
		var b tlv.Builder
		fill(&b)
		_, buildErr := b.Bytes()
		_, readErr := tlv.Format(data)
		for _, err := range []error{buildErr, readErr} {
			if tooDeep := depth > tlv.MaxDepth; errors.Is(err, tlv.ErrTooDeep) != tooDeep || (err != nil) != tooDeep {
				t.Errorf("depth %d: %v", depth, err)
			}
		}
	}
}

// The lengths are the bounds of TS 101 220, table 7.6.
func TestLengthForms(t *testing.T) {
	for length, want := range map[int]string{
		0: "5F5000", 127: "5F507F", 128: "5F508180", 255: "5F5081FF", 256: "5F50820100",
		65535: "5F5082FFFF", 65536: "5F5083010000", 1 << 24: "5F508401000000",
	} {
		if got := tlv.AppendHeader(nil, 0x5F50, length); !bytes.Equal(got, hex(want)) {
			t.Errorf("AppendHeader(%d) = %X, want %s", length, got, want)
		}
		if tag, n, size, err := tlv.ParseHeader(hex(want)); tag != 0x5F50 || n != length || size != len(want)/2 || err != nil {
			t.Errorf("ParseHeader(%s) = %v, %d, %d, %v", want, tag, n, size, err)
		}
	}
}

func TestBuilderRefusesBadTags(t *testing.T) {
	for _, tag := range []tlv.Tag{0, 0xFF, 0x5F, 0x8001, 0x5F80, 0x5F5001, 0xDF818181} {
		var b tlv.Builder
		b.Nest(0x62, func(b *tlv.Builder) { b.Add(tag, nil) })
		if got, err := b.Bytes(); err == nil || got != nil {
			t.Errorf("tag %v gave %X", tag, got)
		}
	}
}

func TestBuilderAndFindAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		value := bytes.Repeat([]byte{0xFF}, random.IntN(1<<random.IntN(18)))
		var b tlv.Builder
		b.AddRaw(hex("8000"))
		b.Nest(0x7F21, func(b *tlv.Builder) { b.Add(0x81, value); b.Add(0xDF8101, value) })
		data, _ := b.Bytes()
		if got, err := tlv.Find(data, 0x7F21, 0xDF8101); err != nil || !bytes.Equal(got, value) {
			t.Fatalf("%d bytes: found %d, %v", len(value), len(got), err)
		}
	}
}

func TestFindErrors(t *testing.T) {
	if _, err := tlv.Find(hex("6202 8000 8100"), 0x62, 0x81); !errors.Is(err, tlv.ErrNotFound) {
		t.Errorf("a sibling of the parent: %v", err)
	}
	if _, err := tlv.Find(hex("6202 8005"), 0x62, 0x81); !errors.Is(err, tlv.ErrTruncated) {
		t.Errorf("broken data: %v", err)
	}
}

func TestAppendingToAValueLeavesTheInput(t *testing.T) {
	data := hex("800101 8100")
	value, _ := tlv.Find(data, 0x80)
	if _ = append(value, 0xEE); data[3] != 0x81 {
		t.Errorf("input became %X", data)
	}
}

func TestComprehension(t *testing.T) {
	for _, tt := range []struct {
		data     string
		tag      tlv.Tag
		required bool
	}{
		{"8101AA", 0x01, true}, {"1F01AA", 0x1F, false}, {"FE01AA", 0x7E, true},
		{"7F807F01AA", 0x7F, true}, {"7F7FFF01AA", 0x7FFF, false},
	} {
		r := tlv.NewComprehensionReader(hex(tt.data + "FF"))
		if !r.Next() || r.Tag() != tt.tag || r.Required() != tt.required || !bytes.Equal(r.Value(), hex("AA")) || r.Next() || r.Err() != nil {
			t.Errorf("%s: read %v, %v", tt.data, r.Tag(), r.Err())
		}
		if got := tlv.AppendComprehension(nil, tt.tag, tt.required, hex("AA")); !bytes.Equal(got, hex(tt.data)) {
			t.Errorf("%s: wrote %X", tt.data, got)
		}
	}
	for _, bad := range []string{"8000", "7F00", "7F800000", "81", "8102AA", "8180"} {
		if r := tlv.NewComprehensionReader(hex(bad)); r.Next() || r.Err() == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{directoryFCP, "5F5081024142FF00", "7F8001820001AA", "A080"} {
		f.Add(hex(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		tlv.Format(data)
		for r := tlv.NewReader(data); r.Next(); {
			// ParseHeader does not share the reader's fast path.
			tag, length, size, err := tlv.ParseHeader(data[r.Offset():])
			if err != nil || tag != r.Tag() || !tag.Valid() || length != len(r.Value()) || size+length != len(r.Raw()) {
				t.Fatalf("object %X has header %v, %d, %d, %v", r.Raw(), tag, length, size, err)
			}
		}
		for r := tlv.NewComprehensionReader(data); r.Next(); {
			again := tlv.NewComprehensionReader(tlv.AppendComprehension(nil, r.Tag(), r.Required(), r.Value()))
			if !again.Next() || again.Tag() != r.Tag() || again.Required() != r.Required() || !bytes.Equal(again.Value(), r.Value()) {
				t.Fatalf("object %v changed", r.Tag())
			}
		}
	})
}
