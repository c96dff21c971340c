package cardimage_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
)

const endpointKey = "00112233445566778899AABBCCDDEEFF"

func withEndpoints(list string) []byte {
	return []byte(`{"format":"uicc-image/1","files":[],"secure_channel":{"endpoints":[` + list + `]}}`)
}

const fullEndpoint = `{"aid":"A000000009","required":true,"max_container":127,"ciphers":["3des3","aes"],"macs":["cmac"],` +
	`"keys":[{"value":"` + endpointKey + `","agreement":"gba","terminal_id":"01","terminal_app_id":"02",` +
	`"max_master_sas":3,"max_connection_sas":4,"max_transactions":5,"master_sas":1}]}`

func TestEndpointsRoundTrip(t *testing.T) {
	for _, list := range []string{"", `{"aid":"A000000009"}`, fullEndpoint} {
		img, err := cardimage.Parse(withEndpoints(list))
		if err != nil {
			t.Fatal(err)
		}
		text, err := img.Clone().Encode()
		var compact bytes.Buffer
		if json.Compact(&compact, text); err != nil || !bytes.Equal(compact.Bytes(), withEndpoints(list)) {
			t.Errorf("%s came back as %s, %v", list, &compact, err)
		}
	}
	img, _ := cardimage.Parse(withEndpoints(fullEndpoint))
	if e := img.SecureChannel.Endpoints[0]; e.Ciphers != 0x06 || e.Integrity != 0x04 || e.Keys[0].Agreement != 0x01 {
		t.Errorf("got %+v", e)
	}
	if shown := fmt.Sprintf("%#v %+v", *img.SecureChannel, *img.SecureChannel); strings.Contains(shown, endpointKey) || strings.Contains(shown, "0x99, 0xaa") {
		t.Errorf("the key shows in %s", shown)
	}
}

func TestEndpointsRefused(t *testing.T) {
	for list, want := range map[string]string{
		`{}`:                                        `"aid" is missing`,
		`{"aid":"A0"}`:                              "5 to 16 bytes, not 1",
		`{"aid":"A000000009","ciphers":["des"]}`:    `want one of ["3des2" "3des3" "aes"]`,
		`{"aid":"A000000009","macs":[]}`:            "at least one",
		`{"aid":"A000000009","max_container":2}`:    "at least 3",
		`{"aid":"A000000009","max_container":256}`:  "0 to 255",
		`{"aid":"A000000009"},{"aid":"A000000009"}`: "given twice",
		`{"aid":"A000000009","keys":[{"value":"` + endpointKey[2:] + `"}]}`: "16 to 64 bytes, not 15",
	} {
		_, err := cardimage.Parse(withEndpoints(list))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), endpointKey[2:]) {
			t.Errorf("%s: got %v, want %q", list, err, want)
		}
	}
}

func FuzzEndpoints(f *testing.F) {
	f.Add(fullEndpoint)
	f.Fuzz(func(t *testing.T, list string) { checkReopens(t, withEndpoints(list)) })
}

// checkReopens fails if an image opens, and what is saved of it does not.
func checkReopens(t *testing.T, text []byte) {
	img, err := cardimage.Parse(text)
	if err != nil {
		return
	}
	if text, err = img.Encode(); err == nil {
		_, err = cardimage.Parse(text)
	}
	if err != nil {
		t.Fatal(err)
	}
}
