package euicc_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// The built-in card's profiles, and the tags of the requests.
const (
	homeICCID               = "8900101012345678904"
	travelICCID, travelIMSI = "8900101098765432104", "001019876543210"
	travelCoded             = "5A0A980001018967452301F4"
	travelAID               = "A0000005591010FFFFFFFF8900001100"
	testEID                 = "89001012012341234012345678901224"

	getEID, list, enable, disable, erase, rename, remove = "BF3E", "BF2D", "BF31", "BF32", "BF33", "BF29", "BF30"
)

// A rig is the built-in card, with a quirk in front of it.
type rig struct {
	*virtual.Card
	// quirk, if not nil, gets each command in hexadecimal. Its answer, unless it is "",
	// takes the place of the card's.
	quirk  func(command string) (answer string)
	sent   []string
	resets int
}

func newRig() *rig { return &rig{Card: virtual.New(virtual.Options{})} }

func (r *rig) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	r.sent = append(r.sent, fmt.Sprintf("%X", command))
	if r.quirk != nil {
		if answer := r.quirk(fmt.Sprintf("%X", command)); answer != "" {
			return testkit.Hex(answer), nil
		}
	}
	return r.Card.Exchange(ctx, command)
}

func (r *rig) Reset(ctx context.Context, kind reader.ResetKind) error {
	r.resets++
	return r.Card.Reset(ctx, kind)
}

func (r *rig) connect() *reader.Conn { return reader.New(r) }

func (r *rig) open(opts euicc.Options) *euicc.Card { return euicc.New(r.connect(), opts) }

// requestIn returns the data of a STORE DATA command.
func requestIn(command string) string {
	if command[2:4] != "E2" {
		return ""
	}
	return command[10:]
}

// requests returns those that were sent and start with a tag.
func (r *rig) requests(tag string) (requests []string) {
	for _, command := range r.sent {
		if request := requestIn(command); strings.HasPrefix(request, tag) {
			requests = append(requests, request)
		}
	}
	return requests
}

// answering gives one answer to each request with a tag.
func answering(tag, answer string) func(string) string {
	return func(command string) string {
		if strings.HasPrefix(requestIn(command), tag) {
			return answer
		}
		return ""
	}
}

func matching(tag string) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool {
		return cmd.INS == apdu.InsStoreData && bytes.HasPrefix(cmd.Data, testkit.Hex(tag))
	}
}

// object codes a data object in hexadecimal.
func object(tag string, parts ...string) string {
	value := strings.Join(parts, "")
	if n := len(value) / 2; n > 0x7F {
		return fmt.Sprintf("%s82%04X%s", tag, n, value)
	}
	return fmt.Sprintf("%s%02X%s", tag, len(value)/2, value)
}

// listOf is the answer of a card with these profiles.
func listOf(profiles ...string) string {
	for i := range profiles {
		profiles[i] = object("E3", profiles[i])
	}
	return object(list, object("A0", profiles...)) + "9000"
}

// holds describes the card's profiles, read past the quirk.
func (r *rig) holds(t *testing.T) string {
	t.Helper()
	var all []string
	for _, p := range must(euicc.New(must(virtual.Load(r.Image(), virtual.Options{})).Connect(), euicc.Options{}).Profiles(t.Context())) {
		all = append(all, strings.TrimSpace(fmt.Sprintf("%s %s %s", p.Name, p.State, p.Nickname)))
	}
	return strings.Join(all, ", ")
}

const untouched = "Test enabled, Travel disabled"

func (r *rig) wantHolds(t *testing.T, want string) {
	t.Helper()
	if got := r.holds(t); got != want {
		t.Errorf("the card holds %q, want %q", got, want)
	}
}

func (r *rig) wantRequests(t *testing.T, tag string, want ...string) {
	t.Helper()
	if got := r.requests(tag); !slices.Equal(got, want) {
		t.Errorf("requests %q, want %q", got, want)
	}
}

func (r *rig) wantNoChannelOpen(t *testing.T) {
	t.Helper()
	for ch := byte(1); ch <= 3; ch++ {
		if reply, _ := r.Card.Exchange(t.Context(), []byte{0x80 | ch, 0xF2, 0, 0x0C, 0}); fmt.Sprintf("%X", reply) != "6881" {
			t.Errorf("channel %d is open: %X", ch, reply)
		}
	}
}

func wantError(t *testing.T, err, want error, words ...string) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
	for _, text := range words {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("%q lacks %q", err, text)
		}
	}
}

// runTimeless runs a subtest in which pauses take no time.
func runTimeless(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func agree(euicc.Profile) bool { return true }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errorOf[T any](_ T, err error) error { return err }

// changes are all calls that change the built-in card, with their requests and results.
var changes = []struct {
	name, tag, request, holds string
	run                       func(context.Context, *euicc.Card) error
}{
	{"enable", enable, "BF3111A00C" + travelCoded + "810100", "Test disabled, Travel enabled", func(ctx context.Context, c *euicc.Card) error {
		return errorOf(c.Enable(ctx, "Travel", euicc.SwitchOptions{}))
	}},
	{"disable", disable, "BF3211A00C5A0A980001012143658709F4810100", "Test disabled, Travel disabled", func(ctx context.Context, c *euicc.Card) error {
		return errorOf(c.Disable(ctx, homeICCID, euicc.SwitchOptions{}))
	}},
	{"rename", rename, "BF2911" + travelCoded + "9003C3A962", "Test enabled, Travel disabled éb", func(ctx context.Context, c *euicc.Card) error {
		return errorOf(c.Rename(ctx, travelAID, "éb"))
	}},
	{"delete", erase, "BF330C" + travelCoded, "Test enabled", func(ctx context.Context, c *euicc.Card) error {
		return errorOf(c.Delete(ctx, travelICCID, agree))
	}},
	{"remove", remove, "BF3003800101", untouched, func(ctx context.Context, c *euicc.Card) error {
		return errorOf(c.RemoveNotification(ctx, 1))
	}},
}
