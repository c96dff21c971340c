package conformance_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// garbling is a link that changes the data of one reply. It counts the replies from
// the first reset after it is armed, which is step a.
type garbling struct {
	reader.Driver
	armed, counting bool
	seen, target    int
}

func (g *garbling) Reset(ctx context.Context, kind reader.ResetKind) error {
	g.counting = g.armed
	return g.Driver.Reset(ctx, kind)
}

func (g *garbling) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	reply, err := g.Driver.Exchange(ctx, command)
	if g.counting && err == nil {
		if g.seen++; g.seen == g.target && len(reply) == 2 {
			reply = slices.Insert(reply, 0, 0x01)
		} else if g.seen == g.target {
			reply[len(reply)-3] ^= 0x01
		}
	}
	return reply, err
}

// stepsThatSeeData returns the steps that fail when the data of a reply changes.
func stepsThatSeeData(t *testing.T, p conformance.Procedure) (steps []string) {
	for target := 1; ; target++ {
		link := &garbling{target: target}
		bench := conformance.BenchFunc(func(ctx context.Context, needs conformance.Needs) (conformance.Card, error) {
			needs.Link = conformance.T1
			card, err := virtualbench.New(virtualbench.Options{}).Card(ctx, needs)
			if link.Driver = card.Conn.Driver(); p.Needs.Link == conformance.T0 {
				link.Driver = virtual.New(virtual.Options{})
			}
			card.Conn = reader.New(link)
			return card, err
		})
		watched := p
		watched.Run = func(t *conformance.T) {
			link.armed = true
			defer func() { link.armed, link.counting = false, false }()
			p.Run(t)
		}
		if !strings.HasPrefix(p.ID, "31.122") { // these have no step that resets
			run := watched.Run
			watched.Run = func(t *conformance.T) { link.counting = true; run(t) }
		}
		if f := resultOf(t, bench, watched).Failure; f != nil && strings.Contains(f.Expected, "data") && !slices.Contains(steps, f.Step) {
			steps = append(steps, f.Step)
		}
		if link.seen < target {
			return steps
		}
	}
}

// These are the steps for which the text says what data comes back, or that none does.
func TestEveryStatedDataIsChecked(t *testing.T) {
	for id, want := range map[string]string{
		"31.122/6.4.3.1.4":   "h i",
		"31.122/6.4.3.1.5.1": "f",
		"31.122/6.5.2.2.2":   "e",
		"31.122/6.5.2.2.3":   "e f g h j k",
		"31.122/6.8.1.1":     "f k l m",
		"31.122/6.8.1.2":     "k",
		"31.122/6.8.1.6-1":   "g j l n p r u bb",
		"31.122/6.8.1.6-2":   "f h j l o r t y",
		"31.122/6.8.1.6-3":   "f",
		"31.122/6.8.1.7-1":   "f g h i j n r",
		"31.122/6.8.1.7-2":   "e f g j k l m n o r s v w z aa",
		"31.122/6.8.1.7-3":   "d e f",
		"31.122/6.8.1.7-4":   "e f g h i",
		"31.122/6.8.1.8":     "f g h j",
		"103484-2/6.4.2.2":   "12",
	} {
		got := stepsThatSeeData(t, procedure(t, id))
		for step := range strings.FieldsSeq(want) {
			if !slices.Contains(got, step) {
				t.Errorf("%s: step %s takes any data; those that do not are %v", id, step, got)
			}
		}
	}
}

// Where the reader follows 6C0B by itself, the data is all that step e can check.
func TestDataIsCheckedBehindAHelpfulReader(t *testing.T) {
	link := garblingWholeReads{helpfulReader{virtual.New(virtual.Options{})}}
	report, _ := run(t, link, testSecrets(), conformance.Writes, procedure(t, "31.122/6.4.3.1.5.1"))
	expectFailedAt(t, report.Cases[0], "e")
}

type garblingWholeReads struct{ helpfulReader }

func (g garblingWholeReads) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	reply, err := g.helpfulReader.Exchange(ctx, command)
	if string(command) == "\x00\xB0\x00\x00\x00" {
		reply[0] ^= 0x01
	}
	return reply, err
}
