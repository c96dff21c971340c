package readerspec

import (
	"context"
	"errors"
	"io"

	"github.com/uicc/uicc/reader"
)

// Options say how to open a reader, beyond what its spec does.
type Options struct {
	// Shared lets other programs stay connected to the card in a PC/SC reader.
	Shared bool
	// Save makes closing the connection write a virtual card's changes back to
	// its image file. With any other reader it is an error.
	Save bool
	// Waiting, if not nil, is called before a wait that a person may have to end.
	Waiting func(why Wait, place string)

	saveAtOnce bool // see Spec.Cards
}

func (o Options) announce(why Wait, place string) {
	if o.Waiting != nil {
		o.Waiting(why, place)
	}
}

// A Wait is something that opening a reader waits for.
type Wait int

// The things to wait for.
const (
	WaitDial    Wait = iota // a software card, to dial the address
	WaitCard                // the first card, to be put in
	WaitRemoval             // the last card, to be taken out and replaced
	WaitRelease             // another program, to let go of the card
)

// Open is [Parse] and then [Spec.Open].
func Open(ctx context.Context, spec string, opts Options) (*reader.Conn, error) {
	s, err := Parse(spec)
	if err != nil {
		return nil, err
	}
	return s.Open(ctx, opts)
}

// Open connects to the card in the reader.
func (s Spec) Open(ctx context.Context, opts Options) (*reader.Conn, error) {
	if err := s.check(opts); err != nil {
		return nil, err
	}
	known, open := s.kind.driver()
	if err := known.apply(s.Kind(), s.settings); err != nil {
		return nil, err
	}
	return open(ctx, s.place, opts)
}

// ErrNoImage means that [Options.Save] was given with a reader that is not an image
// file. It matches [ErrInvalid].
var ErrNoImage error = invalidError("only a card that comes from virtual:IMAGE.json can be saved")

func (s Spec) check(opts Options) error {
	switch {
	case s.kind == nil:
		return invalidf("no reader was named")
	case opts.Save && (s.Kind() != Virtual || s.place == ""):
		return ErrNoImage
	}
	return nil
}

// Cards returns a function that connects to one card after another. The caller
// closes each connection before it asks for the next.
//
// In a PC/SC reader the function waits for the last card to leave, for the next to
// come, and for other programs to let go of it. It keeps to the reader in which it
// found the first card. Any other reader cannot tell when its card is changed, so
// it gives one card and then [io.EOF].
//
// With [Options.Save], each change is saved before its command is answered, so that
// no record of what a card was given can run ahead of the image.
func (s Spec) Cards(opts Options) func(context.Context) (*reader.Conn, error) {
	if s.Kind() == PCSC {
		return (&slot{spec: s, opts: opts}).next
	}
	used := false
	opts.saveAtOnce = true
	return func(ctx context.Context) (*reader.Conn, error) {
		if used {
			return nil, io.EOF
		}
		used = true
		return s.Open(ctx, opts)
	}
}

// A Reader is one that [List] has found.
type Reader struct {
	// Spec opens it. An index in the spec changes when readers come and go.
	Spec  Spec
	Name  string
	State State
	// ATR is that of the card, where the system knows it.
	ATR []byte
}

// A State says what is in a reader.
type State string

// The states of a reader.
const (
	StateEmpty State = "empty"
	StateCard  State = "card"
	StateMute  State = "mute" // the card does not answer to reset
	StateBusy  State = "busy" // a program has the card to itself
	// StateUnknown is that of a modem, which would have to be asked.
	StateUnknown State = "unknown"
)

// List finds the PC/SC readers and the QMI and MBIM modems of this machine, and sends
// nothing to them. If one kind cannot be listed, the readers of the others come with
// the error.
func List(ctx context.Context) ([]Reader, error) {
	var all []Reader
	var errs []error
	for i := range kinds {
		if k := &kinds[i]; k.list != nil {
			found, err := k.list(ctx)
			for _, r := range found {
				r.Spec.kind = k
				all = append(all, r)
			}
			errs = append(errs, err)
		}
	}
	return all, errors.Join(errs...)
}

// A transactingDriver is that of a virtual card or a replay.
type transactingDriver interface {
	reader.Driver
	reader.Transactor
}

// afterClose returns a connection over conn's driver whose Close returns what
// finish makes of the driver's result. conn itself is not to be used again.
func afterClose(conn *reader.Conn, finish func(error) error) *reader.Conn {
	return reader.New(finishingDriver{conn.Driver().(transactingDriver), finish})
}

type finishingDriver struct {
	transactingDriver
	finish func(error) error
}

func (d finishingDriver) Close() error { return d.finish(d.transactingDriver.Close()) }
