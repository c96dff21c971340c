package aram_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/reader"
)

// replaceRule replaces a card's one rule, and calls interrupt when the old one has been deleted.
func replaceRule(ctx context.Context, c *card, interrupt func() error) (want aram.Rule, err error) {
	must(aram.Add(ctx, c, rule(1)))
	want = rule(1)
	want.APDU = aram.Never
	_, err = aram.Add(ctx, apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
		r, err := c.Transmit(ctx, cmd)
		if err == nil && cmd.INS == apdu.InsStoreData && cmd.Data[0] == 0xF1 {
			err = interrupt()
		}
		return r, err
	}), want)
	return want, err
}

func TestACancelledChangeIsFinished(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c := newCard()
	want, err := replaceRule(ctx, c, func() error { cancel(); return nil })
	if c.has(t, want); err != nil {
		t.Error(err)
	}
}

func TestAPulledCardsOldRulesAreNamed(t *testing.T) {
	_, err := replaceRule(t.Context(), newCard(), func() error { return reader.ErrRemoved })
	if !errors.Is(err, reader.ErrRemoved) || !strings.HasSuffix(err.Error(), "the rules were ["+rule(1).String()+"]") {
		t.Error(err)
	}
}
