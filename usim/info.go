package usim

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// Info is what identifies a card and its subscriber. A field that could not be read
// is empty.
type Info struct {
	ICCID string `json:"iccid,omitempty"`
	IMSI  string `json:"imsi,omitempty"`
	MCC   string `json:"mcc,omitempty"`
	// MNC is empty unless EF.AD says how many digits it has.
	MNC          string           `json:"mnc,omitempty"`
	SPN          string           `json:"spn,omitempty"`
	Applications []ef.Application `json:"applications,omitempty"`
	PINs         []PINStatus      `json:"pins,omitempty"`
	// GSM says that the card is a 2G SIM.
	GSM bool `json:"gsm,omitempty"`
	// Problems has an error for each thing that could not be read.
	Problems []error `json:"-"`
}

// Info reads what it can, and presents no PIN. It fails only if the link does.
func (c *Card) Info(ctx context.Context) (Info, error) {
	return askCard(ctx, c, "read the card", func(s *session) (Info, error) {
		g := gatherer{session: s}
		g.ICCID = gather(ctx, &g, ef.ICCID)
		if g.err == nil {
			apps, err := s.applications(ctx)
			g.Applications = apps
			g.note("list the applications", err)
		}
		const mccDigits = 3
		if g.IMSI = gather(ctx, &g, ef.IMSI); len(g.IMSI) >= mccDigits {
			home, _ := gather(ctx, &g, ef.AD).HomePLMN(g.IMSI)
			g.MCC, g.MNC = g.IMSI[:mccDigits], home.MNC
		}
		g.SPN = gather(ctx, &g, ef.SPN).Name
		if g.err == nil { // last, when the USIM is the active application
			pins, err := s.pins(ctx)
			g.PINs = pins
			g.note("read the PIN status", err)
		}
		g.GSM = s.gsm()
		return g.Info, g.err
	})
}

// A gatherer fills an Info until the link fails.
type gatherer struct {
	Info
	session *session
	err     error
}

func (g *gatherer) note(doing string, err error) {
	if g.err = ignoreRefusal(err); err != nil {
		g.Problems = append(g.Problems, fmt.Errorf("%s: %w", doing, err))
	}
}

func gather[T any](ctx context.Context, g *gatherer, file ef.Transparent[T]) (value T) {
	if g.err != nil {
		return value
	}
	var data []byte
	path, err := g.session.resolve(ctx, file.Path())
	if err == nil {
		data, err = g.session.readBinary(ctx, path, file.Entry)
		err = g.session.explainRefusal(ctx, path, fcp.Read, err)
	}
	if err == nil {
		if value, err = file.Decode(data); err != nil {
			err = rewordedError{err.Error(), apdu.ErrMalformed}
		}
	}
	if err != nil {
		g.note("read "+file.Name(), err)
	}
	return value
}
