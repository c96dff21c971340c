package cardimage_test

import (
	"bytes"
	"os"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestRealCardsAreWrittenBackByteForByte(t *testing.T) {
	files := map[string]int{"sysmoisim-sja2": 242, "sysmoisim-sja5": 310, "sysmousim-sjs1": 114, "fairwaves": 96, "wavemobile": 115, "sysmosim-gr1": 32}
	for _, name := range testkit.Cards() {
		text, err := os.ReadFile(testkit.CardImage(t, name))
		if err != nil {
			t.Fatal(err)
		}
		img, err := cardimage.Parse(text)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		again, err := img.Clone().Encode()
		if len(img.Files) != files[name] || err != nil || !bytes.Equal(bytes.TrimSpace(again), bytes.TrimSpace(text)) {
			t.Errorf("%s: %d files, %d bytes became %d, %v", name, len(img.Files), len(text), len(again), err)
		}
	}
}
