package virtualbench

import (
	"context"
	"errors"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/serial"
	"github.com/uicc/uicc/virtual"
)

// Options configures a bench. With the zero value, the cards are the built-in one.
type Options struct {
	// Image, if set, is copied for each procedure and never changed. The link is
	// made to fit a procedure, but the content is not, so some may be skipped.
	Image *cardimage.Image
}

// New returns a bench of disposable cards, whose secrets it knows. A procedure for
// T=0 gets a link at character level, through package serial.
func New(opts Options) conformance.Bench {
	return conformance.BenchFunc(func(ctx context.Context, needs conformance.Needs) (conformance.Card, error) {
		card, err := opts.newCard(needs)
		if err != nil {
			return conformance.Card{}, err
		}
		conn, err := connect(ctx, card, needs.Link)
		if err != nil {
			return conformance.Card{}, err
		}
		return conformance.Card{
			Conn: conn, Secrets: secretsOf(card.Image()), Disposable: true, Release: func() { conn.Close() },
			Reader: "none: a virtual card, in software",
		}, nil
	})
}

func (o Options) newCard(needs conformance.Needs) (*virtual.Card, error) {
	opts := virtual.Options{SingleVerification: needs.SingleVerification}
	if needs.Link == conformance.T1 {
		opts.Protocol = reader.T1
	}
	if o.Image == nil {
		return builtin(needs, opts)
	}
	card, err := virtual.Load(o.Image, opts)
	if err != nil && opts.Protocol == reader.T1 {
		return virtual.Load(o.Image, virtual.Options{}) // a 2G SIM has only T=0
	}
	return card, err
}

func connect(ctx context.Context, card *virtual.Card, link conformance.Link) (*reader.Conn, error) {
	if link != conformance.T0 {
		return card.Connect(), nil
	}
	line, err := card.Line(virtual.LineOptions{})
	if err != nil {
		return nil, err
	}
	conn, err := serial.New(ctx, line, serial.Options{})
	if err != nil {
		return nil, errors.Join(err, line.Close())
	}
	return conn, nil
}
