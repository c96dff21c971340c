package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readerspec"
)

// A specFlag is a flag whose value names a reader. It cannot be empty, as an
// unset shell variable would then choose whatever card is in the default reader.
type specFlag struct{ spec *string }

func (f specFlag) String() string { return *f.spec }
func (specFlag) Type() string     { return "SPEC" }

func (f specFlag) Set(s string) error {
	if *f.spec = strings.TrimSpace(s); *f.spec == "" {
		return errors.New("it is empty: name a reader, such as pcsc or virtual")
	}
	return nil
}

// readerSpec returns what --reader or the environment says.
func (a *app) readerSpec() string { return cmp.Or(a.spec, os.Getenv("UICC_READER"), "pcsc") }

// conn returns the connection to the card, which it opens on first use. The
// program closes it when it ends.
func (a *app) conn(ctx context.Context) (*reader.Conn, error) {
	if a.connection == nil {
		conn, err := a.open(ctx, a.readerSpec())
		if err != nil {
			return nil, err
		}
		a.connection = conn
		a.atExit(conn.Close)
	}
	return a.connection, nil
}

// open opens a connection of its own to any reader, with tracing attached. The
// caller closes it.
func (a *app) open(ctx context.Context, text string) (*reader.Conn, error) {
	spec, err := a.parseSpec(text)
	if err != nil {
		return nil, err
	}
	conn, err := spec.Open(ctx, a.readerOptions())
	if err != nil {
		return nil, adviseOnReader(ctx, spec, err)
	}
	return a.handOut(ctx, conn)
}

// cards returns a function that opens one card after another in a reader, as open
// does.
func (a *app) cards(text string) (func(context.Context) (*reader.Conn, error), error) {
	spec, err := a.parseSpec(text)
	if err != nil {
		return nil, err
	}
	next := spec.Cards(a.readerOptions())
	return func(ctx context.Context) (*reader.Conn, error) {
		conn, err := next(ctx)
		if err != nil {
			return nil, adviseOnReader(ctx, spec, err)
		}
		return a.handOut(ctx, conn)
	}, nil
}

// parseSpec reads the spec of a reader that is about to be opened. Each replay
// takes the next of the numbered files that --record wrote.
func (a *app) parseSpec(text string) (readerspec.Spec, error) {
	spec, err := readerspec.Parse(text)
	if err != nil {
		return spec, &usageError{err: err}
	}
	if spec.Kind() == readerspec.Replay {
		spec = spec.At(numbered(spec.File(), int(a.tracing.replayed.Add(1))))
	}
	return spec, nil
}

// handOut is the one way by which a reader reaches a command. It attaches tracing to conn,
// and puts the channel of --secure on top. It closes conn if either fails.
func (a *app) handOut(ctx context.Context, conn *reader.Conn) (*reader.Conn, error) {
	if err := a.tracing.attach(a, conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return a.secured(ctx, conn)
}

func (a *app) readerOptions() readerspec.Options {
	return readerspec.Options{Shared: a.shared, Save: a.save, Waiting: func(why readerspec.Wait, place string) {
		switch why {
		case readerspec.WaitDial:
			a.notef("Waiting for a card to dial %s.", place)
		case readerspec.WaitCard:
			a.notef("Waiting for a card. Ctrl-C ends the run.")
		case readerspec.WaitRemoval:
			a.notef("%s: take the card out, and put in the next.", place)
		case readerspec.WaitRelease:
			a.notef("%s: waiting for another program to let go of the card. Close it, or try --shared.", place)
		}
	}}
}

const tryVirtual = "To try uicc without a card, add --reader virtual."

// adviseOnReader adds the flags that may help to an error from opening a reader.
func adviseOnReader(ctx context.Context, spec readerspec.Spec, err error) error {
	switch {
	case errors.Is(err, readerspec.ErrNoImage):
		return usagef("--save needs --reader virtual:IMAGE.json")
	case spec.Kind() != readerspec.PCSC || ctx.Err() != nil:
		return err
	case errors.Is(err, reader.ErrBusy):
		return withAdvice(err, "Close that program, or try --shared.")
	}
	return withAdvice(err, tryVirtual)
}

// splitSpec returns the kind of reader that text names and its place, without the
// settings. Both are empty if text is no spec, and the place is if it is a faulty one.
func splitSpec(text string) (kind, place string) {
	k, _ := readerspec.KindOf(text)
	spec, _ := readerspec.Parse(text)
	return string(k), spec.Place()
}

// noteUnsaved warns that a change to a virtual card ends with the program.
func (a *app) noteUnsaved() {
	if kind, _ := readerspec.KindOf(a.readerSpec()); kind == readerspec.Virtual && !a.save && !a.scripted {
		a.notef("The card is virtual, so the change is not kept. For that, use --reader virtual:IMAGE.json --save.")
	}
}

// readerKindsHelp returns a line for each kind of reader.
func readerKindsHelp() string {
	var help strings.Builder
	for _, k := range readerspec.Kinds() {
		fmt.Fprintf(&help, "  %-37s %s\n", k.Usage, k.About)
	}
	return help.String()
}

// readerKindsCompletion returns how the spec of each kind of reader starts.
func readerKindsCompletion() (starts []string) {
	for _, k := range readerspec.Kinds() {
		start := string(k.Kind)
		if k.NeedsPlace {
			start += ":"
		}
		starts = append(starts, start)
	}
	return starts
}
