package virtual

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// A Fault makes something go wrong at chosen commands. See [Card.Inject].
//
// It sees the commands as they cross the card's contacts. Under T=0 each GET
// RESPONSE is one, and of a secure channel it sees only TRANSACT DATA.
type Fault struct {
	// Match chooses the commands that count. Nil chooses all. It is called while
	// the card is not locked, so it may look at the card's [Card.Image].
	Match func(apdu.Command) bool
	// At is the chosen command at which the fault strikes, from 1 for the first
	// after Inject. With 0 it strikes at each of them.
	At int
	// After lets the card run the command first, so that only its answer is lost.
	After bool
	// Effect is what goes wrong. The zero value lets the command pass, so that
	// [Injection.Strikes] counts commands.
	Effect Effect
}

// Instruction returns a [Fault.Match] for the commands with one of the instructions.
func Instruction(instructions ...apdu.Instruction) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool { return slices.Contains(instructions, cmd.INS) }
}

// An Effect is what happens in place of the card's answer.
type Effect struct {
	happen func(*Card) ([]byte, error) // runs while the card is locked
}

var (
	errPulled = fmt.Errorf("virtual card: %w", reader.ErrRemoved)
	errSilent = fmt.Errorf("virtual card: %w", reader.ErrTimeout)
)

// Pull takes the card out of its reader, as [Card.Pull] does.
func Pull() Effect {
	return Effect{func(c *Card) ([]byte, error) {
		c.pull()
		return nil, errPulled
	}}
}

// Silence makes the card stop answering until it is reset. Each command fails at
// once with [reader.ErrTimeout], so a test does not have to wait.
func Silence() Effect {
	return Effect{func(c *Card) ([]byte, error) {
		c.silent = true
		return nil, errSilent
	}}
}

// ForeignReset resets the card, as another program might. The command fails with
// [reader.ErrReset].
func ForeignReset() Effect {
	return Effect{func(c *Card) ([]byte, error) {
		c.reset(false)
		return nil, fmt.Errorf("virtual card: %w", reader.ErrReset)
	}}
}

// LinkError makes one exchange fail with err. The card's session goes on.
func LinkError(err error) Effect {
	return Effect{func(*Card) ([]byte, error) { return nil, err }}
}

// Answer makes the card answer with a status, after any data.
func Answer(sw apdu.Status, data ...byte) Effect {
	reply := slices.Concat(data, []byte{sw.SW1(), sw.SW2()})
	return Effect{func(*Card) ([]byte, error) { return slices.Clone(reply), nil }}
}

// An Injection is a [Fault] that a card has been given.
type Injection struct {
	card             *Card
	fault            Fault
	matches, strikes int
}

// Inject gives the card a fault, on all its connections, until the fault is removed.
// If several faults are due at one command, the first that has an effect strikes.
// An image holds no faults.
func (c *Card) Inject(f Fault) *Injection {
	c.mu.Lock()
	defer c.mu.Unlock()
	in := &Injection{card: c, fault: f}
	c.faults = append(c.faults, in)
	return in
}

// Strikes returns how often the fault has struck.
func (in *Injection) Strikes() int {
	in.card.mu.Lock()
	defer in.card.mu.Unlock()
	return in.strikes
}

// Remove ends the fault. A card that it has pulled or silenced stays so.
func (in *Injection) Remove() {
	c := in.card
	c.mu.Lock()
	defer c.mu.Unlock()
	c.faults = slices.DeleteFunc(c.faults, func(other *Injection) bool { return other == in })
}

// Pull takes the card out of its reader. The card loses its power and keeps what was
// written. Commands and resets fail with [reader.ErrRemoved] until [Card.Insert].
func (c *Card) Pull() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pull()
}

// Insert puts a pulled card back. As with a physical reader, the connections that
// [Card.Connect] gave before the pull keep failing: connect again.
func (c *Card) Insert() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pulled = false
}

func (c *Card) pull() {
	c.pulled, c.links = true, 0
	c.pulls++
	c.reset(true)
}

// gone reports whether the card is out of user's reach. user may be nil.
func (c *Card) gone(user *link) bool { return c.pulled || user != nil && user.pulls != c.pulls }

// matchingFaults returns the faults that choose a command. The card is not locked.
func (c *Card) matchingFaults(command []byte) []*Injection {
	c.mu.Lock()
	faults := slices.Clone(c.faults)
	c.mu.Unlock()
	if len(faults) == 0 {
		return nil
	}
	cmd, err := apdu.ParseCommand(slices.Clone(command))
	return slices.DeleteFunc(faults, func(in *Injection) bool {
		return in.fault.Match != nil && (err != nil || !in.fault.Match(cmd))
	})
}

// strike counts a command for the faults that chose it, and returns the one whose
// effect is due, or nil.
func strike(matching []*Injection) (due *Fault) {
	for _, in := range matching {
		in.matches++
		switch f := &in.fault; {
		case f.At != 0 && f.At != in.matches:
		case f.Effect.happen == nil:
			in.strikes++
		case due == nil:
			in.strikes++
			due = f
		}
	}
	return due
}
