package globalplatform

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// FuzzMessages gives the same bytes to each parser of what the other end sends, and to ParseKeys.
func FuzzMessages(f *testing.F) {
	for _, seed := range []string{
		"E31B4F05F0000000019F70020100C503800000CE0201008405F000000002", "05F0000000010100",
		"731A600B06092A864886FC6B020203640B06092A864886FC6B040215", "C00401308810C0080130FF8800100000",
		"00000000000000000000300370 0102030405060708 0102030405060708 000001", "00000000000000000000 2002 0102030405060708 0102030405060708",
	} {
		f.Add(testkit.Hex(seed))
	}
	f.Add([]byte("40:41:42"))
	key := make([]byte, 16)
	f.Fuzz(func(t *testing.T, b []byte) {
		tagged, _ := parseEntries(b)
		untagged, _ := parseUntaggedEntries(b)
		for _, e := range append(tagged, untagged...) {
			if len(e.AID) == 0 || e.State() == "" {
				t.Errorf("entry %+v", e)
			}
		}
		parseCardData(b)
		parseKeyInfo(b)
		ParseKeys(string(b))
		if fields, ok := gpwire.Fields(b); ok && len(bytes.Join(fields, nil)) > len(b) {
			t.Errorf("fields %X", fields)
		}
		g, err := scp.ParseGreeting(b)
		if err != nil {
			g = scp.Greeting{Protocol: scp.SCP02 + byte(len(b)%2), Options: 0x60, Challenge: key[:8]}
		}
		s, err := scp.New(g, key, key, key[:8])
		if err != nil {
			t.Fatal(err)
		}
		s.Level = g.BestLevel()
		if _, err := s.OpenCommand(apdu.Command{CLA: 0x84, Data: b}); err == nil {
			t.Error("a forged command was accepted")
		}
		if _, err := s.OpenResponse(apdu.Response{Data: b, SW: apdu.StatusOK}); err == nil && s.Protects(apdu.StatusOK) {
			t.Error("a forged response was accepted")
		}
	})
}
