package usim

import (
	"context"
	"time"

	"github.com/uicc/uicc/apdu"
)

// Suspend has the card store its state, verified PINs and selections included, so
// that its power can go off for a time that it picks from shortest to longest
// (TS 102 221, 11.1.22). EF.UMPC says whether a card can.
func (c *Card) Suspend(ctx context.Context, shortest, longest time.Duration) (apdu.Suspension, error) {
	return askCard(ctx, c, "suspend the card", func(s *session) (apdu.Suspension, error) {
		return apdu.Do(ctx, s, apdu.Suspend{Min: shortest, Max: longest})
	})
}

// Resume restores the state that Suspend stored. Call it first once the power is
// back: nearly every other command makes the card drop that state.
func (c *Card) Resume(ctx context.Context, suspension apdu.Suspension) error {
	_, err := askCard(ctx, c, "resume the card", func(s *session) (struct{}, error) {
		defer s.forget()
		return struct{}{}, s.send(ctx, apdu.Resume{Token: suspension.Token})
	})
	return err
}
