package usim

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// A File says where a file or directory is. An apdu.Path is one, and so is every
// file of package ef. To name one at run time, use ef.ParsePath.
type File interface {
	Path() apdu.Path
}

// A Card is one logical channel of a card. It is safe for concurrent use: each
// call has the card to itself, from its SELECT to its last READ.
//
// A Card remembers what is selected and what the card has said about its files. It
// forgets after a reset, a link error or anyone else's command on its channel, and
// remembers nothing where a modem shares that channel. Where the card can be reset
// unnoticed (apdu.Link.SilentResets), a call that changes the card selects its file again.
type Card struct {
	link    apdu.Holder
	channel *apdu.LogicalChannel // if OpenChannel made this Card
	toolkit *toolkit             // shared by the channels of a card
	memory                       // guarded by a lease on link

	adm atomic.Pointer[ADMReference] // nil until it is set
}

// New returns a Card on a connection, a logical channel or a secure channel. It
// sends nothing. If t is not an apdu.Holder, the Card cannot notice other users of
// it: send raw commands through [Card.Transmit] then.
func New(t apdu.Transmitter) *Card {
	return &Card{link: apdu.Share(t), toolkit: new(toolkit)}
}

// Transmit sends a command as it is, and makes the Card forget what it remembers.
func (c *Card) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	resp, err := c.link.Transmit(ctx, cmd)
	if err == nil {
		c.toolkit.noteStatus(cmd, resp.SW)
	}
	return resp, err
}

// Hold gives sole use of the card for a run of raw commands. Until the lease is
// released, the Card's other methods wait.
func (c *Card) Hold(ctx context.Context) (apdu.Lease, error) { return c.link.Hold(ctx) }

// Link describes the way to the card.
func (c *Card) Link() apdu.Link { return apdu.LinkOf(c.link) }

// OpenChannel opens a logical channel, which has a selection of its own. PINs that
// are verified hold on every channel. Close the result when done. After a reset its
// calls fail with apdu.ErrChannelClosed, and its Close sends nothing.
func (c *Card) OpenChannel(ctx context.Context) (*Card, error) {
	return askCard(ctx, c, "open a logical channel", func(s *session) (*Card, error) {
		number, err := apdu.Do(ctx, s, apdu.ManageChannel{})
		if err != nil {
			return nil, err
		}
		channel := apdu.OwnChannel(c.link, number)
		opened := &Card{link: channel, channel: channel, toolkit: c.toolkit}
		opened.adm.Store(c.adm.Load())
		return opened, nil
	})
}

// Close closes the logical channel of a Card that came from [Card.OpenChannel].
// For any other Card it does nothing: its connection is the caller's to close.
func (c *Card) Close(ctx context.Context) error {
	if c.channel == nil {
		return nil
	}
	return c.channel.Close(ctx)
}

// withSession runs f with sole use of the card.
func (c *Card) withSession(ctx context.Context, f func(*session) error) error {
	lease, err := c.link.Hold(ctx)
	if err != nil {
		return err
	}
	defer lease.Release()
	epoch := lease.Epoch(apdu.BasicChannel)
	s := &session{memory: &c.memory, lease: lease, link: c.Link(), toolkit: c.toolkit, shared: epoch == 0}
	s.began = stamp{epoch, c.toolkit.refreshes.Load(), s.link.Changes}
	switch {
	case s.shared || s.began.epoch != c.seen.epoch || s.began.refreshes != c.seen.refreshes:
		c.forget()
	case s.began.changes != c.seen.changes:
		c.outdated = true
	}
	if !c.file.pointer {
		c.forgetOutdated()
	}
	if err = f(s); errors.Is(err, errTurnedOutGSM) {
		err = f(s) // the card refused the class of the very first command
	}
	c.seen = stamp{lease.Epoch(apdu.BasicChannel), s.began.refreshes, c.Link().Changes}
	return err
}

// withSessionThenProactive runs f with sole use of the card, and then serves any
// proactive commands that the card has announced. It returns only the error of f,
// because a failed proactive command must not make a finished write look failed.
func (c *Card) withSessionThenProactive(ctx context.Context, f func(*session) error) error {
	err := c.withSession(ctx, f)
	_ = c.serveProactive(ctx)
	return err
}

// askCard is the frame of a call that names no file: it holds the card and runs f.
// The message of an error starts with doing.
func askCard[T any](ctx context.Context, c *Card, doing string, f func(*session) (T, error)) (T, error) {
	var result, none T
	err := c.withSessionThenProactive(ctx, func(s *session) (err error) {
		result, err = f(s)
		return err
	})
	if err != nil {
		return none, fmt.Errorf("%s: %w", doing, err)
	}
	return result, nil
}

// onFile is the frame of a call that names a file: it holds the card, and gives f
// the path of the file on this card. The message of an error starts with verb.
func onFile[T any](ctx context.Context, c *Card, verb string, file File, f func(*session, apdu.Path) (T, error)) (T, error) {
	var result, none T
	if file == nil {
		return none, fmt.Errorf("%s: %w: no file", verb, apdu.ErrArgument)
	}
	// The methods of file are the caller's code, which must not run while the card is held.
	named := file.Path()
	secret := isSecret(file, named)
	if err := c.checkMaker(file); err != nil {
		return none, &fileError{verb, file, err}
	}
	err := c.withSessionThenProactive(ctx, func(s *session) error {
		path, err := s.resolve(ctx, named)
		if err == nil && s.outdated && !s.file.is(path) {
			s.forgetOutdated()
			path, err = s.resolve(ctx, named)
		}
		if err == nil {
			s.secret = secret || ef.IsSecret(path)
			result, err = f(s, path)
		}
		return err
	})
	if err != nil {
		return none, &fileError{verb, file, err}
	}
	return result, nil
}

// changeFileForResult is onFile for a call that changes the card.
func changeFileForResult[T any](ctx context.Context, c *Card, verb string, file File, f func(*session, apdu.Path) (T, error)) (T, error) {
	return onFile(ctx, c, verb, file, func(s *session, path apdu.Path) (T, error) {
		s.distrustEarlierCalls()
		result, err := f(s, path)
		return result, pointToTwin(path, err)
	})
}

// changeFile is changeFileForResult for a call that has no result.
func (c *Card) changeFile(ctx context.Context, verb string, file File, f func(*session, apdu.Path) error) error {
	_, err := changeFileForResult(ctx, c, verb, file, func(s *session, path apdu.Path) (struct{}, error) {
		return struct{}{}, f(s, path)
	})
	return err
}

func isSecret(file File, path apdu.Path) bool {
	if f, ok := file.(interface{ Secret() bool }); ok && f.Secret() {
		return true
	}
	return ef.IsSecret(path)
}

// A fileError finds its file's name only when it is printed: a dump meets hundreds of
// missing files, and prints none.
type fileError struct {
	verb string
	file File
	err  error
}

func (e *fileError) Unwrap() error { return e.err }

func (e *fileError) Error() string {
	name := ef.Name(e.file.Path())
	if f, ok := e.file.(interface{ Name() string }); ok && catalogue.ByPath(e.file.Path()) == nil {
		name = f.Name()
	}
	return fmt.Sprintf("%s %s: %v", e.verb, name, e.err)
}
