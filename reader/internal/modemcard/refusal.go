package modemcard

import (
	"errors"

	"github.com/uicc/uicc/reader"
)

// What a driver's errors match, by an Is method or by wrapping.
var (
	// ErrRefused is any error that the modem answered with. The link still works.
	ErrRefused = errors.New("the modem refused")
	// ErrDeclined is a refusal of this one thing, which does not blame an absent,
	// failed or busy card.
	ErrDeclined = errors.New("the modem declined")
)

// Declined reports whether the modem would not do this one thing, so that another
// way may work. It is false for a dead link, and for a card that is absent or busy.
func Declined(err error) bool {
	return errors.Is(err, ErrDeclined) || errors.Is(err, reader.ErrUnsupported) && !errors.Is(err, reader.ErrRemoved)
}

// Refused reports whether the modem answered with an error of any kind. That is how
// to judge a probe, since modems blame the card for commands that they lack.
func Refused(err error) bool { return errors.Is(err, ErrRefused) || Declined(err) }
