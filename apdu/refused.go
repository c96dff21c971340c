package apdu

import (
	"errors"
	"slices"
)

// refusals are the errors, besides a Status, that concern only one request. Package
// usim gives the first five without a Status where a file's FCP already tells the answer.
var refusals = []error{
	ErrFileNotFound, ErrFileExists, ErrRecordNotFound, ErrWrongStructure, ErrNotSupported,
	ErrMalformed, ErrArgument, errors.ErrUnsupported,
}

// Refused reports whether err concerns only the request that failed, so that the card is
// still there to be asked something else. That is so if the card answered with a [Status]
// or with nonsense ([ErrMalformed]), and if the command was not sent because it is
// impossible ([ErrArgument]) or the link cannot carry it (errors.ErrUnsupported).
//
// It is false for nil, and for a pulled card, a reset, a timeout or an ended context.
// A wrong PIN is a refusal too: never take Refused as leave to present a value again.
func Refused(err error) bool {
	if _, answered := errors.AsType[Status](err); answered {
		return true
	}
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}
