package reader

import (
	"context"
	"errors"
	"strconv"
)

// A Driver is the link to one card. A [Conn] calls one method at a time, except
// that Close may come while Exchange is waiting, and must make it return.
type Driver interface {
	// Exchange sends one command and returns the reply, which ends with SW1 and
	// SW2 and belongs to the caller. It sends nothing of its own and repeats
	// nothing. Under T=1 the command is an APDU. Under T=0 it is a TPDU: five
	// bytes, of which P3 is the length expected from the card ('00' is 256 or
	// nothing), or five bytes and P3 bytes for the card.
	Exchange(ctx context.Context, command []byte) ([]byte, error)
	// Info describes the link. Conn asks again after a reset or an error.
	Info() Info
	// Reset restarts the card, or returns ErrUnsupported.
	Reset(ctx context.Context, kind ResetKind) error
	Close() error
}

// A Transactor is a Driver whose card other programs may use too. A Conn brackets
// each lease, and each lone command, with Begin and End.
type Transactor interface {
	// Begin locks the others out, and reports whether they may have used the
	// card since the last End.
	Begin(ctx context.Context) (disturbed bool, err error)
	End()
}

// A Tunnel is a Driver that carries commands over another connection, whose traces must
// mask what the caller has marked as secret.
type Tunnel interface {
	// ExchangeSecret takes the place of Exchange for a command with apdu.Command.Secret.
	ExchangeSecret(ctx context.Context, command []byte) ([]byte, error)
}

// Info describes a link and its card.
type Info struct {
	// Name is the reader or port, for people to read.
	Name string
	// ATR is nil where the link does not give it, as with a modem.
	ATR      []byte
	Protocol Protocol
	// Shared says that a modem uses the basic channel too, at any time, so that
	// nothing stays selected there. A reader that other programs share is not
	// Shared: its driver is a Transactor, which keeps them out of a lease.
	Shared bool
	// Direct says that no reader's firmware stands between the driver and the card,
	// so that each reply is the card's own: nothing follows 61XX or 6CXX unseen.
	Direct bool
	// SilentResets says that the card can be reset without the driver noticing,
	// as a modem's can.
	SilentResets bool
	// MaxData is the most data that one command may carry, if the link takes less
	// than apdu.MaxShortData. Otherwise it is 0. A Conn refuses a longer command.
	MaxData int
}

// A Protocol is a transmission protocol, the n of T=n.
type Protocol uint8

// The protocols of a UICC.
const (
	T0 Protocol = 0
	T1 Protocol = 1
)

// String returns "T=0" and so on.
func (p Protocol) String() string { return "T=" + strconv.Itoa(int(p)) }

// MarshalText returns what String does.
func (p Protocol) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// A ResetKind says how a card is restarted (TS 102 221, 6.5).
type ResetKind int

// The kinds of reset.
const (
	Warm ResetKind = iota // the power stays on
	Cold                  // the power goes off and on
)

// What goes wrong on a link. Drivers wrap these.
var (
	ErrNoCard  = errors.New("no card in the reader")
	ErrRemoved = errors.New("the card or its reader was removed")
	// ErrReset means that another party reset the card: its PINs, channels and
	// selections are gone. The connection works on, and the command is not
	// repeated.
	ErrReset   = errors.New("the card was reset")
	ErrTimeout = errors.New("the card did not answer in time")
	ErrBusy    = errors.New("the reader or card is busy")
	ErrClosed  = errors.New("the connection is closed")
	// ErrProtocol means that the reply broke the rules of the transport.
	ErrProtocol = errors.New("invalid reply from the card")
	// ErrUnsupported means that this link cannot do what was asked. A card's
	// own refusal is apdu.ErrNotSupported.
	ErrUnsupported = errors.ErrUnsupported
)
