package usim_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var (
	h = testkit.Hex

	adn   = path("DF.TELECOM/EF.ADN")
	acm   = path("ADF.USIM/EF.ACM")
	fdn   = path("ADF.USIM/EF.FDN")
	mmdf  = path("3F00/7F10/5F3B/4F48")
	pin1  = must(apdu.ParsePIN(virtual.TestPIN1))
	pin2  = must(apdu.ParsePIN(virtual.TestPIN2))
	puk1  = must(apdu.ParsePIN(virtual.TestPUK1))
	adm1  = must(apdu.ParseADM(virtual.TestADM1))
	wrong = must(apdu.ParsePIN("00000000"))
)

const testIMSI = "001010123456789"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func path(name string) apdu.Path { return must(ef.ParsePath(name)) }

// A rig is a virtual card behind a link that logs, and that a test can meddle with.
type rig struct {
	*virtual.Card
	conn   *reader.Conn
	shared bool
	silent bool // the link says that resets may go unnoticed
	log    []string
	bytes  int
	// meddle answers in the card's place, unless it returns nil, nil.
	meddle func(command []byte) ([]byte, error)
}

func connect(card *virtual.Card) (*rig, *usim.Card) {
	r := &rig{Card: card}
	r.conn = reader.New(r)
	return r, usim.New(r.conn)
}

func builtin() (*rig, *usim.Card) { return connect(virtual.New(virtual.Options{})) }

func corpusImage(t testing.TB, name string) *cardimage.Image {
	return must(cardimage.ReadFile(testkit.Data(t, "cards/"+name+".json")))
}

func load(img *cardimage.Image) (*rig, *usim.Card) {
	return connect(must(virtual.Load(img, virtual.Options{})))
}

func (r *rig) Info() reader.Info {
	info := r.Card.Info()
	info.Shared, info.SilentResets = r.shared, r.silent
	return info
}

func (r *rig) Exchange(ctx context.Context, command []byte) (reply []byte, err error) {
	r.log = append(r.log, fmt.Sprintf("%X", command))
	if r.meddle != nil {
		reply, err = r.meddle(command)
	}
	if reply == nil && err == nil {
		reply, err = r.Card.Exchange(ctx, command)
	}
	r.bytes += len(command) + len(reply)
	return reply, err
}

// answer makes the card give a reply to the commands that start with prefix.
func (r *rig) answer(prefix, reply string) {
	r.meddle = func(command []byte) ([]byte, error) {
		if strings.HasPrefix(fmt.Sprintf("%X", command), prefix) {
			return h(reply), nil
		}
		return nil, nil
	}
}

// count returns how many of the logged commands start with prefix.
func (r *rig) count(prefix string) (n int) {
	for _, command := range r.log {
		if strings.HasPrefix(command, prefix) {
			n++
		}
	}
	return n
}

// expect checks the commands since the last check.
func (r *rig) expect(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(r.log, want) {
		t.Errorf("sent %q\nwant %q", r.log, want)
	}
	r.log = nil
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
