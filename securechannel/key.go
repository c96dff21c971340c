package securechannel

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
)

// An Agreement is one way in which a key was agreed, or several joined with |
// (TS 102 221, 11.1.20.3.2).
type Agreement uint8

// The key agreements. This package runs none of them: it takes their result.
const (
	GBA           Agreement = 0x01 // the key is Ks_local
	PreShared     Agreement = 0x02 // a strong key that both ends were given
	WeakPreShared Agreement = 0x04 // the key is the master secret of a TLS handshake
	Certificate   Agreement = 0x08 // likewise
)

// String returns "gba", "psk", "weak-psk" or "certificate", or several joined with "|".
func (a Agreement) String() string {
	return bitNames(uint8(a), "gba", "psk", "weak-psk", "certificate")
}

// An Identity names the two ends of a channel (TS 102 221, table 11.23).
type Identity struct {
	Terminal    []byte   // Terminal_ID, such as the IMEI
	TerminalApp []byte   // Terminal_appli_ID
	UICC        []byte   // UICC_ID: the ICCID as EF.ICCID holds it
	UICCApp     apdu.AID // UICC_appli_ID: the AID of the endpoint
}

// Ref returns Ks_Local_Ref, by which both ends find the key: the four fields in order.
func (id Identity) Ref() []byte {
	return slices.Concat(id.Terminal, id.TerminalApp, id.UICC, []byte(id.UICCApp))
}

// A Key is a secret that the terminal shares with an endpoint, and the limits
// on its use (RQ01_0314, RQ01_0315). The secret never shows in print, logs or
// JSON. Copies of a Key share the secret and the count of Master SAs.
type Key struct {
	// Agreement is where the secret came from. Zero means PreShared.
	Agreement Agreement
	// Expires is when the key and all that is derived from it stop working.
	// The zero time means never.
	Expires time.Time

	// For these limits, 0 means none.
	MaxMasterSAs     uint16 // from this key, since NewKey
	MaxConnectionSAs uint32 // from each Master SA
	MaxTransactions  uint64 // in each Connection SA

	// A function is opaque to fmt, even in an unexported field.
	state func() *keyState
}

type keyState struct {
	sync.Mutex
	secret  []byte
	masters int
}

// NewKey returns a key with a copy of secret, which has at least 16 bytes.
func NewKey(secret []byte) (Key, error) {
	if len(secret) < seal.MinKeySize {
		return Key{}, fmt.Errorf("%w, not %d", ErrShortKey, 8*len(secret))
	}
	state := &keyState{secret: bytes.Clone(secret)}
	return Key{state: func() *keyState { return state }}, nil
}

// ParseKey is [NewKey] for hexadecimal digits, as [apdu.ParseHex] reads them.
// Errors do not repeat the text.
func ParseKey(text string) (Key, error) {
	secret, err := apdu.ParseHex(text)
	if err != nil {
		return Key{}, because(apdu.ErrArgument, "a key is written as pairs of hexadecimal digits")
	}
	defer clear(secret)
	return NewKey(secret)
}

// IsZero reports whether k has no secret.
func (k Key) IsZero() bool { return k.state == nil }

// Wipe erases the secret from k and its copies. Open channels go on working,
// but no new Master SA can be made.
func (k Key) Wipe() {
	if !k.IsZero() {
		state := k.state()
		state.Lock()
		defer state.Unlock()
		clear(state.secret)
		state.secret = nil
	}
}

const mask = "********"

// Format prints a mask, whatever the verb.
func (Key) Format(f fmt.State, _ rune) { io.WriteString(f, mask) }

// MarshalText returns a mask.
func (Key) MarshalText() ([]byte, error) { return []byte(mask), nil }

func (k Key) agreement() Agreement { return cmp.Or(k.Agreement, PreShared) }

func (k Key) checkTime() error {
	if !k.Expires.IsZero() && !time.Now().Before(k.Expires) {
		return because(ErrKeyExpired, "it was valid until %s", k.Expires.Format(time.RFC3339))
	}
	return nil
}

// use runs f, if any, on the key's state, provided that it can make another Master SA.
func (k Key) use(f func(*keyState)) error {
	if k.IsZero() {
		return fmt.Errorf("%w, and none was given", ErrShortKey)
	}
	if err := k.checkTime(); err != nil {
		return err
	}
	state := k.state()
	state.Lock()
	defer state.Unlock()
	switch {
	case state.secret == nil:
		return because(ErrKeyExpired, "it was wiped")
	case k.MaxMasterSAs != 0 && state.masters >= int(k.MaxMasterSAs):
		return because(ErrKeyExpired, "its limit of Master SAs is %d", k.MaxMasterSAs)
	case f != nil:
		f(state)
	}
	return nil
}

// MasterSecret derives MS for the Master SA that r asked for and that got the identifier
// master, for a tool that opens a recorded channel (RQ02_0311, RQ02_0312). r.Agreements is
// the one that the card chose. No limit of the key applies, and nothing is counted.
func (k Key) MasterSecret(r MasterRequest, master [16]byte) (secret [32]byte, err error) {
	err = Key{state: k.state}.use(func(state *keyState) { secret = *state.derive(r.Agreements, r.Identity, master) })
	return secret, err
}

func (s *keyState) derive(agreement Agreement, id Identity, master [16]byte) *[32]byte {
	return (*[32]byte)(seal.MasterSecret(s.secret, agreement&scwire.ViaTLS != 0, id.Ref(), master))
}

// masterSecret derives MS, and counts the Master SA.
func (k Key) masterSecret(id Identity, master [16]byte) (secret *[32]byte, err error) {
	err = k.use(func(state *keyState) {
		state.masters++
		secret = state.derive(k.agreement(), id, master)
	})
	return secret, err
}
