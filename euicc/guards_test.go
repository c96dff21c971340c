package euicc_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

func TestChanges(t *testing.T) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			r := newRig()
			wantError(t, c.run(t.Context(), r.open(euicc.Options{})), nil)
			r.wantRequests(t, c.tag, c.request)
			r.wantHolds(t, c.holds)
			r.wantNoChannelOpen(t)
			if switches := c.tag == enable || c.tag == disable; switches != (r.resets == 1) {
				t.Errorf("%d resets", r.resets)
			}
		})
	}
}

func TestSameChangeTwiceSendsOneRequest(t *testing.T) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			r := newRig()
			card := r.open(euicc.Options{})
			wantError(t, c.run(t.Context(), card), nil)
			var want error
			if c.tag == erase || c.tag == remove {
				want = euicc.ErrNotFound
			}
			wantError(t, c.run(t.Context(), card), want)
			r.wantRequests(t, c.tag, c.request)
		})
	}
}

func TestSuccessNeedsTheStateReadBack(t *testing.T) {
	for _, c := range changes {
		runTimeless(t, c.name+" agreed and not done", func(t *testing.T) {
			r := newRig()
			r.quirk = answering(c.tag, c.tag+"03800100 9000")
			wantError(t, c.run(t.Context(), r.open(euicc.Options{})), euicc.ErrUnconfirmed, "shows no change")
			r.wantRequests(t, c.tag, c.request)
		})
		runTimeless(t, c.name+" and then no list", func(t *testing.T) {
			r := newRig()
			r.quirk = func(command string) string {
				if len(r.requests(c.tag)) == 0 {
					return ""
				}
				return answering(list, "6F00")(command) + answering("BF28", "BF2803 81017F 9000")(command)
			}
			wantError(t, c.run(t.Context(), r.open(euicc.Options{})), euicc.ErrUnconfirmed, "could not be read back")
		})
	}
}

func TestLostAnswerIsNeverSentAgain(t *testing.T) {
	effects := map[string]virtual.Effect{
		"reset": virtual.ForeignReset(), "timeout": virtual.LinkError(reader.ErrTimeout),
		"6F00": virtual.Answer(apdu.StatusTechnicalProblem), "no data": virtual.Answer(apdu.StatusOK),
	}
	for _, c := range changes {
		for name, effect := range effects {
			runTimeless(t, c.name+" done, "+name, func(t *testing.T) {
				r := newRig()
				r.Inject(virtual.Fault{Match: matching(c.tag), After: true, Effect: effect})
				wantError(t, c.run(t.Context(), r.open(euicc.Options{})), nil)
				r.wantRequests(t, c.tag, c.request)
				r.wantHolds(t, c.holds)
				r.wantNoChannelOpen(t)
			})
			runTimeless(t, c.name+" not done, "+name, func(t *testing.T) {
				r, want := newRig(), euicc.ErrUnconfirmed
				if name == "6F00" {
					want = euicc.ErrRefused
				}
				r.Inject(virtual.Fault{Match: matching(c.tag), At: 1, Effect: effect})
				wantError(t, c.run(t.Context(), r.open(euicc.Options{})), want)
				r.wantRequests(t, c.tag, c.request)
				r.wantHolds(t, untouched)
			})
		}
	}
}

func TestReconnect(t *testing.T) {
	pulledAfterDelete := func(t *testing.T, next func(*rig) *rig) error {
		r, tries := newRig(), 0
		r.Inject(virtual.Fault{Match: matching(erase), After: true, Effect: virtual.Pull()})
		card := r.open(euicc.Options{Reconnect: func(context.Context) (apdu.Transmitter, error) {
			if tries++; tries < 3 {
				return nil, reader.ErrNoCard
			}
			return reader.New(next(r)), nil
		}})
		defer r.wantRequests(t, erase, "BF330C"+travelCoded)
		return errorOf(card.Delete(t.Context(), "Travel", agree))
	}
	runTimeless(t, "same card", func(t *testing.T) {
		wantError(t, pulledAfterDelete(t, func(r *rig) *rig { r.Insert(); return r }), nil)
	})
	runTimeless(t, "still gone", func(t *testing.T) {
		wantError(t, pulledAfterDelete(t, func(r *rig) *rig { return r }), euicc.ErrUnconfirmed, "was lost", "removed")
	})
	runTimeless(t, "another card, which lacks the profile", func(t *testing.T) {
		other := newRig()
		other.quirk = func(command string) string {
			return answering(getEID, "BF3E125A10"+strings.Repeat("11", 16)+"9000")(command) + answering(list, listOf())(command)
		}
		wantError(t, pulledAfterDelete(t, func(*rig) *rig { return other }), euicc.ErrUnconfirmed, "another eUICC")
	})
}

func TestDeleteGuards(t *testing.T) {
	r, ctx := newRig(), t.Context()
	card := r.open(euicc.Options{})
	wantError(t, errorOf(card.Delete(ctx, "Travel", nil)), euicc.ErrNoConsent)
	wantError(t, errorOf(card.Delete(ctx, "Travel", func(p euicc.Profile) bool { return p.ICCID != travelICCID })), euicc.ErrNoConsent)
	wantError(t, errorOf(card.Delete(ctx, "Test", func(euicc.Profile) bool {
		t.Error("consent was asked for the enabled profile")
		return true
	})), euicc.ErrEnabled)
	wantError(t, errorOf(card.Delete(ctx, "Travel", func(euicc.Profile) bool {
		return errorOf(card.Enable(ctx, "Travel", euicc.SwitchOptions{})) == nil
	})), euicc.ErrEnabled)
	r.wantRequests(t, erase)
}

func TestConsentIsForOneProfile(t *testing.T) {
	r, ctx := newRig(), t.Context()
	card := r.open(euicc.Options{})
	must(card.Disable(ctx, "Test", euicc.SwitchOptions{}))
	must(card.Rename(ctx, "Test", "old"))
	must(card.Delete(ctx, "old", func(euicc.Profile) bool {
		must(card.Rename(ctx, "Test", ""))
		must(card.Rename(ctx, "Travel", "old"))
		return true
	}))
	r.wantHolds(t, "Travel disabled old")
}

func TestProfileThatGoesDuringConsent(t *testing.T) {
	r := newRig()
	card := r.open(euicc.Options{})
	wantError(t, errorOf(card.Delete(t.Context(), "Travel", func(euicc.Profile) bool {
		return errorOf(card.Delete(t.Context(), "Travel", agree)) == nil
	})), euicc.ErrNotFound)
	r.wantRequests(t, erase, "BF330C"+travelCoded)
}

func TestAmbiguousID(t *testing.T) {
	for _, nickname := range []string{"TEST", homeICCID} {
		r, ctx := newRig(), t.Context()
		card := r.open(euicc.Options{})
		r.quirk = answering(list, listOf("5A0A980001012143658709F49F700101"+object("92", "54657374"),
			travelCoded+"9F700100"+object("90", fmt.Sprintf("%X", nickname))))
		for _, err := range []error{
			errorOf(card.Enable(ctx, nickname, euicc.SwitchOptions{})), errorOf(card.Disable(ctx, nickname, euicc.SwitchOptions{})),
			errorOf(card.Rename(ctx, nickname, "x")), errorOf(card.Delete(ctx, nickname, agree)),
		} {
			wantError(t, err, euicc.ErrAmbiguous, homeICCID, travelICCID)
		}
		for _, c := range changes {
			r.wantRequests(t, c.tag)
		}
	}
}

func TestFind(t *testing.T) {
	profiles := must(newRig().open(euicc.Options{}).Profiles(t.Context()))
	for _, id := range []string{travelICCID, travelICCID + "f", strings.ToLower(travelAID), "travel"} {
		if p, err := euicc.FindProfile(profiles, id); p.ICCID != travelICCID {
			t.Errorf("%q: %v, %v", id, p, err)
		}
	}
	for _, id := range []string{"", "F", travelICCID[:18], travelICCID[10:], travelAID[:30], "Trav", "Travel Network"} {
		wantError(t, errorOf(euicc.FindProfile(profiles, id)), euicc.ErrNotFound)
	}
	wantError(t, errorOf(euicc.FindProfile(profiles, "Travle")), euicc.ErrNotFound, "did you mean Travel?")
}

// The card would take the first profile with that ICCID, which is the enabled one.
func TestSharedICCIDIsNotSent(t *testing.T) {
	r := newRig()
	r.quirk = answering(list, listOf(travelCoded+"4F05A0000000019F700101", travelCoded+"4F10"+travelAID+"9F700100"))
	card := r.open(euicc.Options{})
	wantError(t, errorOf(card.Rename(t.Context(), travelAID, "x")), euicc.ErrAmbiguous)
	wantError(t, errorOf(card.Delete(t.Context(), travelAID, agree)), euicc.ErrUnconfirmed)
	r.wantRequests(t, rename)
	r.wantRequests(t, erase, "BF33124F10"+travelAID)
}

func TestWarningComesFirst(t *testing.T) {
	r, warnings := newRig(), 0
	card := r.open(euicc.Options{})
	opts := euicc.SwitchOptions{Before: func(euicc.Profile) { warnings++; r.wantRequests(t, enable) }}
	first, again := must(card.Enable(t.Context(), "Travel", opts)), must(card.Enable(t.Context(), "Travel", opts))
	if warnings != 1 || !first.Changed || first.NeedsPowerCycle || first.Profile.State != euicc.StateEnabled || again.Changed || again.NeedsPowerCycle {
		t.Errorf("%d warnings, %#v, then %#v", warnings, first, again)
	}
}

func TestInterruptedCallGivesItsChannelBack(t *testing.T) {
	r := newRig()
	ctx, cancel := context.WithCancel(t.Context())
	_, err := r.open(euicc.Options{}).Enable(ctx, "Travel", euicc.SwitchOptions{Before: func(euicc.Profile) { cancel() }})
	wantError(t, err, context.Canceled)
	r.wantRequests(t, enable)
	r.wantNoChannelOpen(t)
}

func TestBadArgumentsSendNothing(t *testing.T) {
	r, ctx := newRig(), t.Context()
	for _, opts := range []euicc.Options{{AID: apdu.AID{1}}, {BlockSize: -1}, {BlockSize: 256}, {Wait: -1}} {
		wantError(t, errorOf(r.open(opts).EID(ctx)), apdu.ErrArgument)
	}
	card := r.open(euicc.Options{})
	wantError(t, errorOf(card.Rename(ctx, "Test", strings.Repeat("é", 33))), apdu.ErrArgument, "66")
	wantError(t, errorOf(card.Rename(ctx, "Test", "\xFF")), apdu.ErrArgument)
	wantError(t, errorOf(card.Enable(ctx, "Travel", euicc.SwitchOptions{Refresh: 3})), apdu.ErrArgument)
	if len(r.sent) > 0 {
		t.Errorf("sent %v", r.sent)
	}
}

func TestConcurrentCalls(t *testing.T) {
	card := euicc.New(virtual.New(virtual.Options{}).Connect(), euicc.Options{BlockSize: 4})
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			nickname := strings.Repeat("n", i+1)
			if p, err := card.Rename(t.Context(), "Travel", nickname); err != nil || p.Nickname != nickname {
				t.Errorf("%v, %v", p, err)
			}
		})
	}
	group.Wait()
}
