package securechannel

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/secure/seal"
)

// A Finding is what [Probe] has learned. It holds no secret, and nothing that identifies
// the card.
type Finding struct {
	// Dialect works with the card, under Suite.
	Dialect Dialect
	// Settled names the points on which the card has shown that it agrees with Dialect,
	// and Undecided those whose answers could not be told apart. They are the words of
	// [ParseDialect], and "terminate-mac".
	Settled, Undecided []string
	// TerminateRefused says that the card wants another MAC to end an SA, which only
	// Dialect.TerminateMAC can give. The Master SA is then left in the card, and so are a
	// platform's Connection SAs until the next reset.
	TerminateRefused bool

	// The channel on which this was found.
	Kind      Kind
	Suite     Suite
	Container int
	// ConnectionSAs is how many were used, all from one Master SA.
	ConnectionSAs int
}

// terminateMAC names the one point that is no yes-or-no question.
const terminateMAC = "terminate-mac"

// String returns a few lines for a report.
func (f Finding) String() string {
	words := func(points []string) string { return cmp.Or(strings.Join(points, ", "), "nothing") }
	var answers []string
	for _, point := range f.Settled {
		answer := "no"
		if point == terminateMAC {
			answer = "accepted"
		} else if slices.Contains(strings.Split(f.Dialect.String(), ","), point) {
			answer = "yes"
		}
		answers = append(answers, point+"="+answer)
	}
	text := fmt.Sprintf("dialect    %v\nchannel    %v, %v, container %d\nsettled    %s\nundecided  %s\nSAs used   1 Master, %d Connection",
		f.Dialect, f.Kind, f.Suite, f.Container, words(answers), words(f.Undecided), f.ConnectionSAs)
	if f.TerminateRefused {
		text += "\nterminate  the card refused the MAC, so the Master SA is left in it"
	}
	return text
}

// judge sorts the points once a dialect has been confirmed.
func (p *prober) judge() {
	found := seal.Dialect(p.finding.Dialect)
	for point := range seal.Points {
		p.finding.addPoint(point.String(), p.settles(found, point))
	}
	p.finding.addPoint(terminateMAC, !p.finding.TerminateRefused)
}

func (f *Finding) addPoint(point string, settled bool) {
	if settled {
		f.Settled = append(f.Settled, point)
	} else {
		f.Undecided = append(f.Undecided, point)
	}
}

// settles reports whether the tries rule out the other answer to a point.
func (p *prober) settles(found seal.Dialect, point seal.Point) bool {
	switch point {
	case seal.CounterMayJump: // a card that has not jumped yet still may
		return found.CounterMayJump
	case seal.CounterFromZero: // a card that takes one first value may take the other too
		other := found
		other.CounterFromZero, other.CounterMayJump = !found.CounterFromZero, false
		return slices.ContainsFunc(p.refused, func(d seal.Dialect) bool {
			sameCounter := firstCounterOnWire(d) == firstCounterOnWire(other)
			d.CounterFromZero, d.CounterLittleEndian = other.CounterFromZero, other.CounterLittleEndian
			return sameCounter && d.Text() == other.Text()
		})
	}
	return point.Matters(p.finding.Suite.bits())
}
