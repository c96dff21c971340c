package securechannel

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// Why a channel cannot be set up.
var (
	// ErrShortKey means that a key is missing or has fewer than 128 bits.
	ErrShortKey = errors.New("a secure channel needs a key of at least 128 bits")
	// ErrKeyExpired means that a key is past its time or its number of Master SAs.
	ErrKeyExpired = errors.New("the key has expired")
	// ErrWrongKey means that a MAC of the handshake was wrong at either end.
	ErrWrongKey = errors.New("the card has another key, or the handshake was altered")
	// ErrNoEndpoint means that the card has no endpoint of the kind asked for.
	ErrNoEndpoint = errors.New("no such endpoint")
	// ErrNoSuite means that the two ends have no cipher, or no integrity
	// mechanism, in common.
	ErrNoSuite = errors.New("no algorithms in common")
)

// Why a command got no response.
var (
	// ErrExpired means that a security association is gone: it reached a
	// limit, or the card was reset. See [Channel.Renew]. It is apdu.ErrExpired.
	ErrExpired = apdu.ErrExpired
	// ErrIntegrity means that a message failed its check, at either end.
	ErrIntegrity = errors.New("a message failed its integrity check")
	// ErrCounter means that a response is a replay or out of sequence.
	ErrCounter = errors.New("wrong transaction counter")
	// ErrReflected means that one of our own commands came back as a response.
	ErrReflected = errors.New("a command came back as the response")
	// ErrAborted means that the card gave up the transaction (6A84).
	ErrAborted = errors.New("the card aborted the transaction")
	// ErrProtocol means that an answer was malformed, out of place or endless.
	ErrProtocol = errors.New("the card broke the secure channel protocol")
	// ErrDialect comes with ErrIntegrity, ErrCounter or ErrProtocol as long as no response
	// has passed its checks: the card has the key, but may follow another [Dialect]. It
	// also comes with a refusal of the container size. See [Probe].
	ErrDialect = errors.New("the card may follow another dialect")
	// ErrSuspended means that the channel has no Connection SA.
	ErrSuspended = errors.New("the secure channel is suspended")
	// ErrClosed means that the channel was closed, or its keys were wiped.
	ErrClosed = errors.New("the secure channel is closed")
)

// A TransactError says why a secured command got no verified response.
type TransactError struct {
	// MayHaveRun is false only if the card cannot have had the whole command.
	// A refusal does not clear it, since anyone on the link can forge one.
	MayHaveRun bool
	// Status is what the card answered to TRANSACT DATA, if that was the cause.
	// It is not authenticated, so errors.Is and errors.As do not see it: it
	// must not pass for the status of the command inside.
	Status apdu.Status
	// Err is an error of this package, of the context or of the link.
	Err error

	unproven bool // no response of the session has passed its checks
}

func (e *TransactError) Error() string {
	text := "secure channel: " + e.Err.Error()
	if e.Status != 0 {
		text += fmt.Sprintf(" (TRANSACT DATA answered %04X)", uint16(e.Status))
	}
	if e.MayHaveRun {
		text += "; the command may have run"
	}
	if e.Is(ErrDialect) {
		text += "; " + ErrDialect.Error()
	}
	return text
}

// Is reports whether target is [ErrDialect] and that may be the cause.
func (e *TransactError) Is(target error) bool {
	return target == ErrDialect && e.unproven &&
		(errors.Is(e.Err, ErrIntegrity) || errors.Is(e.Err, ErrCounter) || errors.Is(e.Err, ErrProtocol))
}

// Unwrap returns Err.
func (e *TransactError) Unwrap() error { return e.Err }

// because adds a detail to a sentinel.
func because(sentinel error, format string, args ...any) error {
	return fmt.Errorf("%w: %s", sentinel, fmt.Sprintf(format, args...))
}

// doing says in *err what was being done.
func doing(what string, err *error) {
	if *err != nil {
		*err = fmt.Errorf("%s: %w", what, *err)
	}
}
