package cardimage_test

import (
	"bytes"
	"os"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestRealCardsAreWrittenBackByteForByte(t *testing.T) {
	for name, files := range map[string]int{"sysmoisim-sja2": 242, "sysmoisim-sja5": 310, "sysmosim-gr1": 32, "wavemobile": 115} {
		text, err := os.ReadFile(testkit.Data(t, "cards/"+name+".json"))
		if err != nil {
			t.Fatal(err)
		}
		img, err := cardimage.Parse(text)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		again, err := img.Clone().Encode()
		if len(img.Files) != files || err != nil || !bytes.Equal(bytes.TrimSpace(again), bytes.TrimSpace(text)) {
			t.Errorf("%s: %d files, %d bytes became %d, %v", name, len(img.Files), len(text), len(again), err)
		}
	}
}
