package cardimage_test

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The sample has the optional keys that v1.json lacks, and must never change.
func TestVersion1WithOptionalKeys(t *testing.T) {
	text, err := os.ReadFile("testdata/v1-optional.json")
	if err != nil {
		t.Fatal(err)
	}
	hex := testkit.Hex
	want := &cardimage.Image{
		BackupOf: []string{"8900101012345678904", ""},
		Files: []cardimage.File{
			{Path: apdu.MF(0x2F10), FCP: hex("620C8202412183022F1080020002"), Data: hex("0102"), Secret: true, Recreate: true},
			{Path: apdu.MF(0x2F11), Data: hex("01FF"), Gaps: true, SFI: 0x11, Writable: true},
		},
		SecureChannel: &cardimage.SecureChannel{
			Endpoints: []cardimage.Endpoint{{AID: hex("F000000001"), Unlisted: true}},
			Platform: &cardimage.Endpoint{
				Required: true, Keys: []cardimage.EndpointKey{{Value: cardimage.NewSecret(hex("000102030405060708090A0B0C0D0E0F"))}},
			},
			Dialect: "checksum-skips-nonce",
		},
		Applets: []cardimage.Applet{{AID: hex("F000000002"), State: map[string]cardimage.Secret{"counter": cardimage.NewSecret(hex("0007"))}}},
	}
	if img, err := cardimage.Parse(text); err != nil || !reflect.DeepEqual(img, want) {
		t.Errorf("the sample is not read as it was: %v", err)
	}
	if got, err := want.Encode(); err != nil || string(got) != strings.ReplaceAll(string(text), "\r\n", "\n") {
		t.Errorf("%v, written as\n%s", err, got)
	}
}
