package provision_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// Test set 2 of TS 35.207.
const (
	testK   = "0396EB317B6D1C36F19C1C84CD6FFD16"
	testOP  = "FF53BADE17DF5D4E793073CE9D7579FA"
	testOPc = "53C15671C60A4B731C55B4A441C0BDE2"
)

var ctx = context.Background()

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func withADM(key string) provision.Options {
	return provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.ADM1: must(apdu.ParseADM(key))}}
}

var admin = withADM(virtual.TestADM1)

func profile(body string) *provision.Profile {
	return must(provision.ReadProfile(strings.NewReader("format: uicc-profile/1\n"+body), provision.ReadOptions{}))
}

func table(text string) *provision.Table {
	return must(provision.ReadTable(strings.NewReader(text), provision.ReadOptions{}))
}

func path(name string) apdu.Path { return must(ef.ParsePath(name)) }

func newCard() *virtual.Card { return virtual.New(virtual.Options{}) }

func load(img *cardimage.Image) *virtual.Card { return must(virtual.Load(img, virtual.Options{})) }

func corpusImage(t testing.TB, name string) *cardimage.Image {
	return must(cardimage.ReadFile(testkit.CardImage(t, name)))
}

// fileOf finds a file of an image by name, whatever its application's AID.
func fileOf(img *cardimage.Image, name string) *cardimage.File {
	want := path(name)
	for i, f := range img.Files {
		if want.Contains(f.Path) && want.Depth() == f.Path.Depth() {
			return &img.Files[i]
		}
	}
	panic("the image has no " + name)
}

func bytesOf(card *virtual.Card, name string) string {
	f := fileOf(card.Image(), name)
	if f.Records != nil {
		return fmt.Sprintf("%X", f.Records)
	}
	return fmt.Sprintf("%X", f.Data)
}

// A slot is a reader that counts what passes, and in which things go wrong.
type slot struct {
	*virtual.Card
	// The card is pulled in exchange pullAt, from 1: before it acts, or after.
	pullAt    int
	pullAfter bool
	onPull    func()
	// tamper may answer for the card, by returning bytes.
	tamper func(command []byte) []byte

	exchanges, bytes int
	writes, admTries int
}

func (s *slot) conn() *reader.Conn {
	s.Card.Close() // a new session
	return reader.New(s)
}

func insert(card *virtual.Card) *reader.Conn { return (&slot{Card: card}).conn() }

func (s *slot) pulled() bool { return s.pullAt > 0 && s.exchanges >= s.pullAt }

func (s *slot) Exchange(ctx context.Context, command []byte) (reply []byte, err error) {
	if s.pulled() {
		return nil, reader.ErrRemoved
	}
	if s.exchanges++; !s.pulled() || s.pullAfter {
		switch ins := apdu.Instruction(command[1]); {
		case ins == apdu.InsUpdateBinary || ins == apdu.InsUpdateRecord || ins == apdu.InsSetData:
			s.writes++
		case ins == apdu.InsVerifyPIN && len(command) > 5 && apdu.KeyRef(command[3]).IsADM():
			s.admTries++
		}
		if s.tamper != nil {
			reply = s.tamper(command)
		}
		if reply == nil {
			reply, err = s.Card.Exchange(ctx, command)
		}
		s.bytes += len(command) + len(reply)
	}
	if s.pulled() {
		if s.onPull != nil {
			s.onPull()
		}
		return nil, reader.ErrRemoved
	}
	return reply, err
}

func admTriesLeft(card *virtual.Card) int {
	return must(usim.New(insert(card)).PINStatus(ctx, apdu.ADM1)).Tries
}

// attaches reports whether a copy of a card accepts a network's first challenge.
func attaches(card *virtual.Card, app usim.File, k, opc string) bool {
	const firstSQN = 32
	v := must(aka.New([16]byte(testkit.Hex(k)), [16]byte(testkit.Hex(opc))).Vector([16]byte{1}, firstSQN, [2]byte{0x80}))
	answer := must(usim.New(insert(load(card.Image()))).Authenticate(ctx, app, v.RAND[:], v.AUTN[:]))
	return answer.Outcome == apdu.AuthSuccess && string(answer.RES) == string(v.RES[:])
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v\nwant one with %q", err, part)
		}
	}
}

func lines(diffs []provision.Difference) string {
	var text strings.Builder
	for _, d := range diffs {
		fmt.Fprintln(&text, d)
	}
	return text.String()
}
