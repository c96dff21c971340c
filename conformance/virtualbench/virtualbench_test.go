package virtualbench_test

import (
	"bytes"
	"maps"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/virtual"
)

// exceptions runs everything on an image, and returns the number of passes in
// TS 31.122 and what became of its other procedures.
func exceptions(t *testing.T, img *cardimage.Image) (passed int, others map[string]string) {
	t.Helper()
	before, _ := img.Encode()
	report, err := conformance.Run(t.Context(), virtualbench.New(virtualbench.Options{Image: img}), conformance.All(), conformance.Options{})
	if after, _ := img.Encode(); err != nil || !bytes.Equal(before, after) {
		t.Fatalf("%v, or the image has changed", err)
	}
	others = map[string]string{}
	for _, r := range report.Cases {
		switch clause, ours := strings.CutPrefix(r.ID, "31.122/"); {
		case !ours && r.Outcome == conformance.Fail:
			t.Error(r)
		case !ours:
		case r.Outcome == conformance.Pass:
			passed++
		case r.Failure != nil:
			others[clause] = "step " + r.Failure.Step
		default:
			others[clause] = string(r.Outcome)
		}
	}
	return passed, others
}

func TestCorpusImages(t *testing.T) {
	// No card has a universal PIN, and no dump has the EF.ARR of DF.TELECOM.
	skips := map[string]string{"6.6.3": "skip", "7.2-1": "skip", "6.8.1.1": "skip"}
	// The ADF of these has compact security attributes, where 7.2 asks for tag 8B.
	compact := maps.Clone(skips)
	compact["7.2-2"] = "step d"
	// These two have expanded ones, the Fairwaves in DF.TELECOM too. Neither has a file
	// to INCREASE under PIN1, and the Fairwaves has no EF.FDN.
	sjs1 := maps.Clone(compact)
	sjs1["6.8.1.8"] = "skip"
	fairwaves := maps.Clone(sjs1)
	fairwaves["7.2-2"], fairwaves["6.5.2.2.2"] = "step b", "skip"
	// Its rules name ADM1, whereas it takes its ADM key at another reference.
	for _, clause := range []string{"6.5.2.2.3", "6.8.1.6-1", "6.8.1.7-3", "6.8.1.14"} {
		fairwaves[clause] = "skip"
	}
	wanted := map[string]map[string]string{"sysmoisim-sja2": compact, "sysmoisim-sja5": compact, "sysmousim-sjs1": sjs1, "fairwaves": fairwaves, "wavemobile": skips}
	for _, name := range testkit.Cards() {
		want := wanted[name]
		img, err := cardimage.ReadFile(testkit.CardImage(t, name))
		if err != nil {
			t.Fatal(err)
		}
		passed, others := exceptions(t, img)
		if want == nil { // a 2G SIM
			want = maps.Clone(others)
			for clause := range want {
				want[clause] = "skip"
			}
		}
		if !maps.Equal(others, want) || name == "sysmosim-gr1" && passed > 0 {
			t.Errorf("%s: %d passed, and %v", name, passed, others)
		}
	}
}

func TestImageWithItsOwnCodes(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	for i := range img.PINs {
		// The values that procedures take for incorrect ones.
		img.PINs[i].Value, img.PINs[i].PUK = cardimage.NewSecret([]byte("99999999")), cardimage.NewSecret([]byte("88888888"))
	}
	if passed, others := exceptions(t, img); passed != 26 || others["7.2-2"] != "skip" {
		t.Errorf("%d passed, and %v", passed, others)
	}
}
