package cardimage_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func withApplets(list string) []byte {
	return []byte(`{"format": "uicc-image/1", "files": [], "applets": [` + list + `]}`)
}

func TestAppletsRoundTrip(t *testing.T) {
	img, err := cardimage.Parse(withApplets(`{"aid": "f000000001", "state": {"key": "ab ab ab", "count": "01"}}, {"aid": "F000000002"}`))
	if err != nil {
		t.Fatal(err)
	}
	clone := img.Clone()
	clone.Applets[0].AID[0], clone.Applets[0].State["key"] = 0, cardimage.Secret{}
	text, err := img.Encode()
	const want = `"applets":[{"aid":"F000000001","state":{"count":"01","key":"ABABAB"}},{"aid":"F000000002"}]}`
	if got := strings.Join(strings.Fields(string(text)), ""); err != nil || !strings.HasSuffix(got, want) {
		t.Errorf("got %s, %v", got, err)
	}
	asJSON, _ := json.Marshal(img.Applets)
	if shown := fmt.Sprintf("%s %v %+[2]v %#[2]v %[2]X", asJSON, img.Applets); strings.Contains(strings.ToUpper(shown), "ABAB") || strings.Count(shown, "****") != 10 {
		t.Errorf("the state is not masked: %s", shown)
	}
}

func TestAppletsRefused(t *testing.T) {
	for list, want := range map[string]string{
		`{"aid": "F0"}`: "applets[0]: an AID has 5 to 16 bytes",
		`{"state": {}}`: `"aid" is missing`,
		`{"aid": "F000000001"}, {"aid": "F000000001"}`:           "given twice",
		`{"aid": "F000000001", "state": {"a": "01", "a": "02"}}`: `"a" is given twice`,
		`{"aid": "F000000001", "state": {"a b": "01"}}`:          "without spaces",
		`{"aid": "F000000001", "state": {"a": "0"}}`:             "applets[0].state.a: ",
		`{"aid": "F000000001", "state": []}`:                     "want an object",
	} {
		if _, err := cardimage.Parse(withApplets(list)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", list, err, want)
		}
	}
}

func TestFileByTheStartOfAnAID(t *testing.T) {
	in := func(aid string, ids ...apdu.FileID) apdu.Path { return apdu.ADF(testkit.Hex(aid), ids...) }
	img := &cardimage.Image{Files: []cardimage.File{
		{Path: apdu.MF(0x6F07)}, {Path: in("A0000000871002AA", 0x6F07)}, {Path: in("A0000000871004AA", 0x6F02)},
		{Path: in("A0000000871002AA")}, {Path: in("A0000000871004BB")},
		{Path: in("F00000000102", 0x6F01)}, {Path: in("F000000001", 0x6F02)},
	}}
	for path, want := range map[apdu.Path]*cardimage.File{
		in("A0000000871002", 0x6F07):   &img.Files[1],
		in("A0000000871002"):           &img.Files[3],
		in("A0000000871002", 0x6F02):   nil,
		in("A0000000871004", 0x6F02):   nil, // there are two, although only one has the file
		in("A000000087", 0x6F07):       nil,
		in("A0000000871003", 0x6F07):   nil,
		in("A0000000871004AA", 0x6F02): &img.Files[2],
		in("F000000001", 0x6F02):       &img.Files[6], // a whole AID is not the start of another
		in("F000000001", 0x6F01):       nil,
	} {
		if got := img.File(path); got != want {
			t.Errorf("%v: got %v, want %v", path, got, want)
		}
	}
}
