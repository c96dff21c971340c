package securechannel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/seal"
)

// ErrNoDialect means that [Probe] found no [Dialect] that fits the card.
var ErrNoDialect = errors.New("no known dialect fits the card")

// MaxProbeSAs returns the most Connection SAs that [Probe] may use when it offers a
// suite, all from one Master SA. A card that follows the default dialect costs one.
func MaxProbeSAs(offer Suite) int {
	const otherByteOrder = 1
	return len(candidates(seal.Dialect{}, offer.orDefault())) + otherByteOrder
}

// Probe finds the dialect of a card. It tries cfg.Dialect, and then the others that make a
// difference to the suite, likeliest first. Each gets a fresh Connection SA and a STATUS,
// which changes nothing, and the one that works is confirmed with a second STATUS.
//
// It stops at the first sign that the key has a limit, with an error that matches
// ErrExpired, and likewise at cfg.Key.MaxConnectionSAs. It terminates each SA and closes
// its logical channel, even after ctx has ended. With an error, the Finding still says
// what was used up.
func Probe(ctx context.Context, t apdu.Transmitter, cfg Config) (f Finding, err error) {
	defer doing("probe the secure channel", &err)
	c, err := newChannel(ctx, t, cfg)
	if err != nil {
		return f, err
	}
	p := &prober{Channel: c, finding: Finding{Kind: c.kind}}
	if err := c.establishMaster(ctx); err != nil {
		c.abandon(ctx)
		return p.finding, err
	}
	err = p.search(ctx)
	if errors.Is(err, ErrWrongKey) {
		c.forgetMaster()
	}
	closeErr := p.noteTermination(c.Close(ctx))
	if err = cmp.Or(err, closeErr); err == nil {
		p.judge()
	}
	return p.finding, err
}

// A prober tries dialects on a channel that nobody else has.
type prober struct {
	*Channel
	finding Finding
	untried []seal.Dialect
	refused []seal.Dialect // whose command the card did not take
	turned  bool           // the byte order of the counter has been changed once

	understood    bool // the card has got as far as a checksum
	likelyIsValue bool // the reading of the container size to try first
}

// candidates returns the dialects whose first commands differ under a suite, likeliest first.
// A card that takes any rise of the counter takes every first value, so the counter is
// varied last.
func candidates(first seal.Dialect, suite Suite) (list []seal.Dialect) {
	counters := []seal.Dialect{first}
	for _, c := range []struct{ fromZero, littleEndian bool }{{false, false}, {true, false}, {false, true}} {
		d := first
		if d.CounterFromZero, d.CounterLittleEndian = c.fromZero, c.littleEndian; firstCounterOnWire(d) != firstCounterOnWire(first) {
			counters = append(counters, d)
		}
	}
	for _, d := range counters {
		list = append(list, d.Variants(suite.bits())...)
	}
	return list
}

// firstCounterOnWire returns the bytes of the first counter, read as big-endian.
func firstCounterOnWire(d seal.Dialect) uint64 {
	if d.CounterLittleEndian {
		return bits.ReverseBytes64(d.FirstCounter())
	}
	return d.FirstCounter()
}

// search tries one dialect after another, and leaves the one that works in p.finding.Dialect.
func (p *prober) search(ctx context.Context) error {
	first := seal.Dialect(p.config.Dialect)
	first.CounterMayJump = false // the card shows that by itself
	p.untried = []seal.Dialect{first}
	var last error
	for len(p.untried) > 0 {
		d := p.untried[0]
		p.untried = p.untried[1:]
		err := p.try(ctx, d)
		if err == nil {
			return nil
		}
		if !p.mayBeDialect(err) {
			return p.explainStop(err)
		}
		if last == nil { // the card has named its algorithms
			p.untried = candidates(first, p.finding.Suite)[1:]
		}
		if last = err; errors.Is(err, ErrCounter) {
			return because(ErrNoDialect, "it takes the commands of %q, but counts in an unknown way: %v", d.Text(), errors.Unwrap(err))
		}
		p.learn(d, err)
		if err := p.hangUp(ctx); err != nil {
			return p.explainStop(err)
		}
	}
	return because(ErrNoDialect, "after %d Connection SAs, the last try ended in: %v", p.finding.ConnectionSAs, last)
}

// mayBeDialect reports whether another dialect may fare better. A card may also abort a
// transaction whose blocks it does not understand.
func (p *prober) mayBeDialect(err error) bool {
	return errors.Is(err, ErrDialect) || errors.Is(err, ErrAborted) && !p.latest.Load().proven
}

// errByteOrder is the outcome of a try that was right but for the byte order of the counter.
var errByteOrder = fmt.Errorf("the counter has the other byte order: %w", ErrDialect)

// try starts a Connection SA in a dialect, and sends two commands.
func (p *prober) try(ctx context.Context, d seal.Dialect) (err error) {
	p.config.Dialect = Dialect(d)
	if p.container, err = p.config.container(p.maxContainer, maxField(p.line)); err != nil {
		return fmt.Errorf("%w, so %w", err, ErrDialect)
	}
	p.master.dialect = d
	p.master.dialect.CounterMayJump = true // so that any rise can be looked at
	err = p.connect(ctx)
	if p.finding.ConnectionSAs, p.finding.Suite = int(p.master.connections), p.suite; err != nil {
		return err
	}
	status, _ := apdu.GetStatus{Reply: apdu.ReplyNothing}.Command()
	for i := range 2 {
		session := p.connection.session
		sent := session.counter
		_, err := p.transmit(ctx, status)
		if err != nil && i > 0 {
			return fmt.Errorf("%q worked once, but could not be confirmed: %w", d.Text(), err)
		}
		if err != nil {
			return err
		}
		received := session.counter - 1
		// Read in the wrong order, a small step is a leap, and the other way round.
		if step := bits.ReverseBytes64(received) - bits.ReverseBytes64(sent); step < received-sent && step < 1<<32 {
			return errByteOrder
		}
		d.CounterMayJump = d.CounterMayJump || received > sent+1
	}
	p.finding.Dialect, p.finding.Container = Dialect(d), p.container
	return nil
}

// learn reorders the untried dialects after d has failed.
func (p *prober) learn(d seal.Dialect, err error) {
	failure, sent := errors.AsType[*TransactError](err)
	switch {
	case err == errByteOrder:
		p.untried = nil
		if !p.turned {
			d.CounterLittleEndian = !d.CounterLittleEndian
			p.untried, p.turned = []seal.Dialect{d}, true
		}
		return
	case !sent: // the container size, which is all that Start tells of a dialect
		p.untried = slices.DeleteFunc(p.untried, func(o seal.Dialect) bool { return o.ContainerIsValue == d.ContainerIsValue })
		return
	case failure.Status != 0:
		p.refused = append(p.refused, d)
	}
	// A card that gets as far as the checksum has probably understood the blocks, and one that
	// does not has probably not. The order of the first counters stays.
	if !p.understood {
		p.understood = errors.Is(err, ErrIntegrity)
		p.likelyIsValue = d.ContainerIsValue == p.understood
	}
	rank := func(o seal.Dialect) int {
		if o.ContainerIsValue == p.likelyIsValue {
			return 0
		}
		return 1
	}
	end := 0
	for end < len(p.untried) && firstCounterOnWire(p.untried[end]) == firstCounterOnWire(p.untried[0]) {
		end++
	}
	slices.SortStableFunc(p.untried[:end], func(a, b seal.Dialect) int { return rank(a) - rank(b) })
}

// hangUp ends the Connection SA of a try. If the card refuses the MAC for that, closing an
// application's logical channel is the other way to end it.
func (p *prober) hangUp(ctx context.Context) error {
	err := p.disconnect(ctx)
	if !errors.Is(err, ErrWrongKey) {
		return err
	}
	p.finding.TerminateRefused = true
	if err = p.line.close(ctx); err == nil {
		p.line, err = openLine(ctx, p.card, p.kind)
	}
	return err
}

// noteTermination takes a refused MAC for a finding, as the card has shown that it has the key.
func (p *prober) noteTermination(err error) error {
	if errors.Is(err, ErrWrongKey) {
		p.finding.TerminateRefused = true
		return nil
	}
	return err
}

// explainStop says of an error that shows a limit how far the probe has come.
func (p *prober) explainStop(err error) error {
	_, inTransaction := errors.AsType[*TransactError](err)
	switch {
	case errors.Is(err, ErrExpired):
		return fmt.Errorf("stopped at a limit, after %d Connection SAs: %w", p.finding.ConnectionSAs, err)
	case !inTransaction && errors.Is(err, apdu.StatusNoSpace):
		return fmt.Errorf("stopped after %d Connection SAs, as the card has no room for more: %w", p.finding.ConnectionSAs, err)
	}
	return err
}
