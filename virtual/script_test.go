package virtual_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// scriptWords stand for bytes in scripts.
var scriptWords = strings.NewReplacer(
	"$usim", "00A4040C07A0000000871002", "$isim", "00A4040C07A0000000871004",
	"$pin1", "31323334FFFFFFFF", "$pin2", "35363738FFFFFFFF", "$upin", "39393939FFFFFFFF",
	"$puk1", "3132333435363738", "$adm", "3838383838383838", "$bad", "30303030FFFFFFFF",
	"$rand", "23553CBE9637A89D218AE64DAE47BF35", "$autn", "55F328B43577B9B94A9FFAC354DFAFB3",
	" ", "", "\t", "",
)

// play gives the card each line's command, with nothing automatic. A line is
// "COMMAND > REPLY", where the reply is a regular expression and is 9000 if left
// out, or "reset". A comment starts with #.
func play(t *testing.T, card *virtual.Card, script string) {
	t.Helper()
	for line := range strings.Lines(script) {
		code, _, _ := strings.Cut(line, "#")
		command, want, given := strings.Cut(scriptWords.Replace(strings.TrimSpace(code)), ">")
		if !given {
			want = "9000"
		}
		switch command {
		case "":
		case "reset":
			if err := card.Reset(t.Context(), reader.Cold); err != nil {
				t.Fatal(err)
			}
		default:
			reply, err := card.Exchange(t.Context(), testkit.Hex(command))
			if got := fmt.Sprintf("%X", reply); err != nil || !regexp.MustCompile("^(?:"+want+")$").MatchString(got) {
				t.Fatalf("%s\n\tgot %s, %v", strings.TrimSpace(line), got, err)
			}
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func cardT0() *virtual.Card { return virtual.New(virtual.Options{}) }
func cardT1() *virtual.Card { return virtual.New(virtual.Options{Protocol: reader.T1}) }

func realImage(t testing.TB, name string) *cardimage.Image {
	t.Helper()
	img, err := cardimage.ReadFile(testkit.Data(t, "cards/"+name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func mustLoad(t testing.TB, img *cardimage.Image, protocol reader.Protocol) *virtual.Card {
	t.Helper()
	card, err := virtual.Load(img, virtual.Options{Protocol: protocol})
	if err != nil {
		t.Fatal(err)
	}
	return card
}

// imageOf parses the members of an image other than its format.
func imageOf(t testing.TB, members string) *cardimage.Image {
	t.Helper()
	img, err := cardimage.Parse([]byte(`{"format": "uicc-image/1", ` + members + `}`))
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func encoded(t testing.TB, img *cardimage.Image) string {
	t.Helper()
	text, err := img.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// saved returns the card as it is after being written to an image and read back.
func saved(t testing.TB, card *virtual.Card) *virtual.Card {
	t.Helper()
	img, err := cardimage.Parse([]byte(encoded(t, card.Image())))
	if err != nil {
		t.Fatal(err)
	}
	return mustLoad(t, img, card.Info().Protocol)
}
