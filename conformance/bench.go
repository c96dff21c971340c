package conformance

import (
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
)

// A Bench supplies the card for each procedure.
type Bench interface {
	// Card returns a card that is as near to needs as the bench can give.
	Card(ctx context.Context, needs Needs) (Card, error)
}

// BenchFunc makes a Bench of a function.
type BenchFunc func(ctx context.Context, needs Needs) (Card, error)

// Card calls f.
func (f BenchFunc) Card(ctx context.Context, needs Needs) (Card, error) { return f(ctx, needs) }

// A Card is what a [Bench] lends to one procedure.
type Card struct {
	// Conn is used by nobody else until Release.
	Conn    *reader.Conn
	Secrets Secrets
	// Disposable says that the card is thrown away afterwards, so that
	// procedures of any [Risk] may run on it.
	Disposable bool
	// Reader, if set, is what reports call the reader, in place of the link's name.
	Reader string
	// Release, if set, is called when the procedure has ended.
	Release func()
}

// Secrets are the codes of a card. A procedure that needs one that is missing is
// skipped. One that the card refuses ends the run, so it costs a single try. For a
// wrong value, the error is a *usim.PINError.
type Secrets struct {
	// PINs has PINs and ADM keys, and PUKs the unblock PINs, by the key that
	// they unblock.
	PINs, PUKs map[apdu.KeyRef]apdu.PIN

	// SecureChannel has the key, identities and dialect for TS 103 484-2. Its
	// Suite and Container are not used, as each test case prescribes its own.
	SecureChannel securechannel.Config
	// Retransmit is the command that, sent through the secure channel, makes the
	// card ask for the next block again. Nil means that of the virtual card.
	Retransmit apdu.Request
}

// OnReader returns the bench that has one card, whatever a procedure needs. The
// caller closes conn.
func OnReader(conn *reader.Conn, secrets Secrets) Bench {
	return BenchFunc(func(context.Context, Needs) (Card, error) {
		return Card{Conn: conn, Secrets: secrets}, nil
	})
}
