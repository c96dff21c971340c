package euicc_test

import (
	"context"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
)

func TestNicknameCannotTakeAnotherProfilesNumber(t *testing.T) {
	r := newRig()
	card := r.open(euicc.Options{})
	for _, nickname := range []string{travelICCID, travelICCID + "F", strings.ToLower(travelAID)} {
		wantError(t, errorOf(card.Rename(t.Context(), "Test", nickname)), euicc.ErrAmbiguous, "Travel")
	}
	r.wantRequests(t, rename)
	wantError(t, errorOf(card.Rename(t.Context(), "Travel", travelICCID)), nil)
}

func TestApplicationThatIsNoISDR(t *testing.T) {
	r := newRig()
	card := r.open(euicc.Options{AID: must(apdu.ParseAID("A0000000871002"))})
	wantError(t, errorOf(card.Profiles(t.Context())), euicc.ErrNotEUICC, "6D00")
	r.wantNoChannelOpen(t)
}

func TestInterruptedChangeIsUnconfirmed(t *testing.T) {
	for _, c := range changes {
		runTimeless(t, c.name, func(t *testing.T) {
			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			r := newRig()
			r.quirk = func(string) string {
				if len(r.requests(c.tag)) > 1 {
					t.Error("the request was sent again")
				}
				if len(r.requests(c.tag)) > 0 && r.holds(t) == c.holds {
					interrupt()
				}
				return ""
			}
			err := c.run(ctx, r.open(euicc.Options{}))
			wantError(t, err, euicc.ErrUnconfirmed)
			if switches := c.tag == enable || c.tag == disable; strings.Contains(err.Error(), "power cycle") != switches {
				t.Errorf("only a switch can need a power cycle: %v", err)
			}
			r.wantNoChannelOpen(t)
		})
	}
}
