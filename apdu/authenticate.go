package apdu

import (
	"fmt"
	"io"

	"golang.org/x/crypto/cryptobyte"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// A SessionKey is a secret from the card: CK, IK, Kc or a resume token. It never shows
// in print, logs or JSON. Convert it to []byte to use or print it.
type SessionKey []byte

// String returns a mask.
func (SessionKey) String() string { return PIN{}.String() }

// Format prints the mask, whatever the verb.
func (k SessionKey) Format(f fmt.State, _ rune) { io.WriteString(f, k.String()) }

// MarshalText returns the mask.
func (k SessionKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// An AuthOutcome says what a card made of a network's challenge.
type AuthOutcome int

// The outcomes of TS 31.102, 7.1.1.1.
const (
	AuthSuccess     AuthOutcome = iota + 1
	AuthSyncFailure             // the sequence number is not fresh: send AUTS to the network
	AuthMACFailure              // the challenge was not made with the card's key
)

// String returns "success", "synchronisation failure" or "MAC failure".
func (o AuthOutcome) String() string {
	switch o {
	case AuthSuccess:
		return "success"
	case AuthSyncFailure:
		return "synchronisation failure"
	case AuthMACFailure:
		return "MAC failure"
	}
	return "no outcome"
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (o AuthOutcome) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, int(o), o.String)
}

// MarshalText returns "success", "sync_failure" or "mac_failure", and nothing for
// the zero value.
func (o AuthOutcome) MarshalText() ([]byte, error) {
	return []byte(map[AuthOutcome]string{AuthSuccess: "success", AuthSyncFailure: "sync_failure", AuthMACFailure: "mac_failure"}[o]), nil
}

// An AuthResult is the card's answer to a challenge (TS 31.102, 7.1.2.1).
type AuthResult struct {
	Outcome AuthOutcome
	// RES is the response to the network, which GSM calls SRES.
	RES []byte
	// CK and IK are absent in the GSM context. In the 3G context, Kc is present
	// only if the card offers GSM access.
	CK, IK, Kc SessionKey
	// AUTS goes with AuthSyncFailure.
	AUTS []byte
}

const (
	randLen, autnLen, autsLen = 16, 16, 14
	sresLen, kcLen, ckLen     = 4, 8, 16

	contextGSM, contextAKA = 0x80, 0x81 // TS 31.102, table 7.1.2-1
)

// Authenticate is AUTHENTICATE in the 3G, EPS and 5G context of a USIM
// (TS 31.102, 7.1.2), which is also the IMS AKA context of an ISIM. RAND and AUTN
// have 16 bytes each.
type Authenticate struct {
	RAND, AUTN []byte
}

// Command builds the APDU.
func (a Authenticate) Command() (Command, error) {
	data := append(append([]byte{randLen}, a.RAND...), autnLen)
	return checked(Command{INS: InsAuthenticate, P2: contextAKA, Data: append(data, a.AUTN...), Ne: MaxShortNe},
		hasLength("RAND", a.RAND, randLen), hasLength("AUTN", a.AUTN, autnLen))
}

// Parse returns the result. A MAC failure (9862) is an outcome, not an error.
func (Authenticate) Parse(r Response) (AuthResult, error) {
	const tagSuccess, tagSyncFailure = 0xDB, 0xDC
	if r.SW == StatusAuthenticationError {
		return AuthResult{Outcome: AuthMACFailure}, nil
	}
	if err := r.Err(); err != nil {
		return AuthResult{}, err
	}
	s := cryptobyte.String(r.Data)
	var tag uint8
	s.ReadUint8(&tag)
	switch tag {
	case tagSuccess:
		result := AuthResult{Outcome: AuthSuccess,
			RES: field(&s, sresLen, ckLen), CK: field(&s, ckLen, ckLen), IK: field(&s, ckLen, ckLen), Kc: field(&s, kcLen, kcLen)}
		if result.RES != nil && result.CK != nil && result.IK != nil {
			return result, nil
		}
	case tagSyncFailure:
		if auts := field(&s, autsLen, autsLen); auts != nil {
			return AuthResult{Outcome: AuthSyncFailure, AUTS: auts}, nil
		}
	}
	return AuthResult{}, badResponse("%d bytes that are neither RES, CK and IK nor AUTS", len(r.Data))
}

// AuthenticateGSM is AUTHENTICATE in the GSM context of a USIM (TS 31.102,
// 7.1.2). RAND has 16 bytes.
type AuthenticateGSM struct {
	RAND []byte
}

// Command builds the APDU.
func (a AuthenticateGSM) Command() (Command, error) {
	return checked(Command{INS: InsAuthenticate, P2: contextGSM, Data: append([]byte{randLen}, a.RAND...), Ne: MaxShortNe},
		hasLength("RAND", a.RAND, randLen))
}

// Parse returns SRES, as RES, and Kc.
func (AuthenticateGSM) Parse(r Response) (AuthResult, error) {
	if err := r.Err(); err != nil {
		return AuthResult{}, err
	}
	s := cryptobyte.String(r.Data)
	result := AuthResult{Outcome: AuthSuccess, RES: field(&s, sresLen, sresLen), Kc: field(&s, kcLen, kcLen)}
	if result.RES == nil || result.Kc == nil {
		return AuthResult{}, badResponse("%d bytes that are not SRES and Kc", len(r.Data))
	}
	return result, nil
}

// field reads a length byte and a value, or returns nil unless that has lo to hi bytes.
func field(s *cryptobyte.String, lo, hi int) []byte {
	var value cryptobyte.String
	if !s.ReadUint8LengthPrefixed(&value) || len(value) < lo || len(value) > hi {
		return nil
	}
	return value[:len(value):len(value)]
}

func hasLength(name string, value []byte, n int) error {
	if len(value) != n {
		return badArgument("%s has %d bytes, not %d", name, len(value), n)
	}
	return nil
}
