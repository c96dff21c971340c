package securechannel_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	sc "github.com/uicc/uicc/securechannel"
)

func TestDialectText(t *testing.T) {
	for text, want := range map[string]sc.Dialect{
		"default":                {},
		"container-is-value":     {ContainerIsValue: true},
		"checksum-skips-nonce":   {ChecksumSkipsNonce: true},
		"checksum-skips-padding": {ChecksumSkipsPadding: true},
		"whole-des-keys":         {WholeDESKeys: true},
		"counter-little-endian":  {CounterLittleEndian: true},
		"counter-may-jump":       {CounterMayJump: true},

		"wide-crc,counter-from-zero": {WideCRC: true, CounterFromZero: true},
	} {
		var back sc.Dialect
		err := json.Unmarshal(must(json.Marshal(want)), &back)
		typed := must(sc.ParseDialect(" " + strings.ToUpper(strings.ReplaceAll(text, ",", ", ")) + "\n"))
		if want.String() != text || err != nil || !reflect.DeepEqual(back, want) || !reflect.DeepEqual(typed, want) {
			t.Errorf("%s: prints as %v, and comes back as %v and %v, %v", text, want, back, typed, err)
		}
	}
	own := sc.Dialect{TerminateMAC: func(_, _ []byte) (mac [16]byte) { return mac }}
	if _, err := own.MarshalText(); err == nil {
		t.Error("a function was given a text form")
	}
	for _, text := range []string{"", " ", "wide-crc,", "default,wide-crc", "wide-crc whole-des-keys", "0123456789ABCDEF", own.String(), strings.Repeat("wide-crc,", 200) + "wide-crc"} {
		if _, err := sc.ParseDialect(text); !errors.Is(err, apdu.ErrArgument) || strings.Contains(err.Error(), "0123") {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func FuzzParseDialect(f *testing.F) {
	f.Add("Wide-CRC, counter-from-zero")
	f.Add("default")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := sc.ParseDialect(text); err == nil && !reflect.DeepEqual(must(sc.ParseDialect(d.String())), d) {
			t.Errorf("%v does not come back", d)
		}
	})
}
