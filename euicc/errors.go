package euicc

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/es10"
)

// What keeps a call from reaching the profiles.
var (
	// ErrNotEUICC means that the card has no ISD-R under the AID that was tried.
	ErrNotEUICC = errors.New("the card is no eUICC, or its ISD-R has another AID")
	// ErrM2M means that the ISD-R refuses to be asked, with 6985.
	ErrM2M = errors.New("the eUICC allows no local management: probably it is an M2M eUICC (SGP.02), whose profiles only its operator's server can manage, or it waits for a restart after a switch")
	// ErrToolkitBusy means that the card's toolkit stayed busy through all tries.
	ErrToolkitBusy = errors.New("the card's toolkit is busy")
)

// What keeps a change from being sent.
var (
	// ErrNotFound means that the card has no such profile or notification.
	ErrNotFound = errors.New("it is not on the eUICC")
	// ErrAmbiguous means that an ID fits more than one profile.
	ErrAmbiguous = errors.New("more than one profile fits")
	// ErrEnabled means that a profile was not deleted, because it is not disabled.
	ErrEnabled = errors.New("only a disabled profile can be deleted")
	// ErrNoConsent means that a profile was not deleted, because the caller did not agree.
	ErrNoConsent = errors.New("deleting cannot be undone, and was not agreed to")
)

// What becomes of a change that was sent.
var (
	// ErrRefused means that the card refused, and nothing has changed.
	ErrRefused = errors.New("the eUICC refused")
	// ErrPolicy is an ErrRefused whose cause is a rule of the profile's operator.
	ErrPolicy = fmt.Errorf("%w: a policy rule of a profile forbids it", ErrRefused)
	// ErrUnconfirmed means that the card did not show the change in time. It may yet
	// have been made, or take effect at the card's next start. Test for it first: it wraps
	// its cause, such as a cancelled context. After any other error the card is unchanged.
	ErrUnconfirmed = errors.New("the change is not confirmed")
)

// resultError words a result other than success.
func resultError(result int) error {
	switch result {
	case es10.ResultNotFound:
		return fmt.Errorf("%w: it does not find what it has just listed", ErrRefused)
	case es10.ResultWrongState:
		return fmt.Errorf("%w: the profile is not in the state that this needs", ErrRefused)
	case es10.ResultPolicy:
		return ErrPolicy
	case es10.ResultReenabling:
		return fmt.Errorf("%w: after a test profile, only the profile that was enabled before it can be", ErrRefused)
	case es10.ResultBusy:
		return ErrToolkitBusy
	}
	return fmt.Errorf("%w, with result %d and no reason", ErrRefused, result)
}

// isStatus reports whether err is what the card said, and not a failure of the link.
func isStatus(err error) bool {
	_, ok := errors.AsType[apdu.Status](err)
	return ok
}
