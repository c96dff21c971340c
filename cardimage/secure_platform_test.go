package cardimage_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
)

func withSecureKeys(keys string) []byte {
	return []byte(`{"format":"uicc-image/1","files":[],"secure_channel":{"endpoints":[],` + keys + `}}`)
}

func TestPlatformAndDialectRoundTrip(t *testing.T) {
	want := withSecureKeys(`"platform":{"required":true,"unlisted":true,"keys":[{"value":"` + endpointKey + `"}]},"dialect":"wide-crc,counter-from-zero"`)
	img, err := cardimage.Parse(want)
	if err != nil {
		t.Fatal(err)
	}
	clone := img.Clone()
	img.SecureChannel.Platform.Required, img.SecureChannel.Platform.Keys[0].MasterSAs = false, 1
	text, err := clone.Encode()
	var compact bytes.Buffer
	if json.Compact(&compact, text); err != nil || !bytes.Equal(compact.Bytes(), want) {
		t.Errorf("came back as %s, %v", &compact, err)
	}
	if clone.SecureChannel.Dialect = "narrow-crc"; clone.Validate() == nil {
		t.Error("an unknown dialect is valid")
	}
}

func TestPlatformAndDialectRefused(t *testing.T) {
	for keys, want := range map[string]string{
		`"platform":{"aid":"A000000009"}`: `unknown key "aid"`,
		`"platform":{"max_container":2}`:  "at least 3",
		`"dialect":"wide-crc,narrow"`:     "secure_channel.dialect: word 2",
		`"dialect":""`:                    "empty",
		`"dialect":["wide-crc"]`:          "want text",
	} {
		if _, err := cardimage.Parse(withSecureKeys(keys)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}

func FuzzPlatformAndDialect(f *testing.F) {
	f.Add(`"platform":{"required":true,"macs":["cmac"],"keys":[{"value":"` + endpointKey + `"}]},"dialect":"wide-crc"`)
	f.Fuzz(func(t *testing.T, keys string) { checkReopens(t, withSecureKeys(keys)) })
}
