package ota

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/text/codefmt"
	"github.com/uicc/uicc/internal/wire/sms"
)

var (
	// ErrUnverified means that a packet or response lacks the protection that it should
	// have, so that nothing in it is returned. The card may have carried out the packet.
	ErrUnverified = errors.New("not verified")
	// ErrNoResponse means that a card did not give the response that a packet asked for.
	// It may have carried out the packet.
	ErrNoResponse = errors.New("the card gave no response")
)

// A Status is a card's reason for not carrying out a packet (TS 102 225, table 5). It is
// an error only from a response that has all the protection that the packet asked for.
type Status byte

// The statuses that the standard defines.
const (
	StatusChecksumFailed Status = scp80.StatusChecksumFailed
	StatusCounterLow     Status = scp80.StatusCounterLow
	StatusCounterHigh    Status = scp80.StatusCounterHigh
	StatusCounterBlocked Status = scp80.StatusCounterBlocked
	StatusCipheringError Status = scp80.StatusCipheringError
	StatusUnidentified   Status = scp80.StatusUnidentified
	StatusNoMemory       Status = scp80.StatusNoMemory
	StatusMoreTime       Status = scp80.StatusMoreTime // the card is at work, and will respond again
	StatusUnknownTAR     Status = scp80.StatusUnknownTAR
	StatusSecurityTooLow Status = scp80.StatusSecurityTooLow
	StatusFollowsBySMS   Status = scp80.StatusFollowsBySMS // the response comes in messages of its own
)

var statusTexts = [...]string{
	scp80.StatusOK:       "the packet is accepted",
	StatusChecksumFailed: "the checksum failed",
	StatusCounterLow:     "the counter is too low",
	StatusCounterHigh:    "the counter is too high",
	StatusCounterBlocked: "the counter is blocked",
	StatusCipheringError: "the packet cannot be deciphered",
	StatusUnidentified:   "unidentified security error",
	StatusNoMemory:       "not enough memory for the packet",
	StatusMoreTime:       "more time is needed",
	StatusUnknownTAR:     "the TAR is unknown",
	StatusSecurityTooLow: "the packet has too little protection",
	StatusFollowsBySMS:   "the response follows by SMS",
}

// Error returns the meaning and the code: "the counter is too low (02)".
func (s Status) Error() string {
	text := "unknown status"
	if int(s) < len(statusTexts) {
		text = statusTexts[s]
	}
	return fmt.Sprintf("%s (%02X)", text, byte(s))
}

// Format prints the code under numeric verbs such as %02X, and otherwise what Error returns.
func (s Status) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, byte(s), s.Error) }

// A Response is a card's proof that it has accepted a packet.
type Response struct {
	// Received is false where the packet asked for no response, or for one only on error.
	Received bool
	// Authentic says that the response has a checksum, which is right. It is false only if
	// the packet did not ask for [ReceiptChecksum].
	Authentic bool
	// Data is from the application. See [Script.Parse].
	Data []byte `json:"-"`
}

// Format prints a summary without the data, whatever the verb.
func (r Response) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "response of %d bytes (received: %t, authentic: %t)", len(r.Data), r.Received, r.Authentic)
}

// OpenResponse verifies and deciphers the response to p. It takes the user data of the
// delivery report, or of each of the card's messages in any order, with its header.
//
// The response must have the protection that p asked for, and p's TAR and counter, or the
// error matches [ErrUnverified]. If the card has refused p, the error is a [Status].
func (p Packet) OpenResponse(keys Keys, userData ...[]byte) (Response, error) {
	var joiner sms.Joiner
	for i, data := range userData {
		part, err := sms.ParsePart(data)
		if err != nil {
			return Response{}, unverified(err)
		}
		if kind, packet, whole := joiner.Add(part); whole && kind == sms.Response && i == len(userData)-1 {
			return p.openResponse(keys, packet)
		}
	}
	return Response{}, unverified(errors.New("the messages are not one whole response packet"))
}

func (p Packet) openResponse(keys Keys, packet []byte) (Response, error) {
	h := p.header()
	r, err := scp80.OpenResponse(h, packet, keys.bytes())
	switch {
	case err != nil:
		return Response{}, unverified(explainUnprotected(packet, err))
	case r.TAR != h.TAR:
		return Response{}, unverified(errors.New("it is from another TAR"))
	case p.SPI.HasCounter() && r.Counter != p.Counter && !p.isAnonymousRefusal(r):
		return Response{}, unverified(errors.New("it answers a packet with another counter"))
	case r.Status != scp80.StatusOK:
		return Response{}, fmt.Errorf("the card answers: %w", Status(r.Status))
	}
	return Response{Received: true, Authentic: p.SPI&ReceiptChecksum != 0, Data: r.Data}, nil
}

// isAnonymousRefusal reports whether r is the refusal of a card that could not authenticate
// p, and so gives no counter (TS 102 225, 4.1). That is all the proof that p asked for.
func (p Packet) isAnonymousRefusal(r scp80.Response) bool {
	return p.SPI&ReceiptChecksum == 0 && r.Status != scp80.StatusOK && r.Counter == 0
}

// explainUnprotected replaces err if the packet is a refusal without protection, which is how
// a card answers a wrong key. The status is given only as text, since anyone could have sent it.
func explainUnprotected(packet []byte, err error) error {
	r, plainErr := scp80.OpenResponse(scp80.Header{}, packet, scp80.Keys{})
	if plainErr != nil || r.Status == scp80.StatusOK || len(r.Data) > 0 {
		return err
	}
	return fmt.Errorf("it has no protection, and says: %v", Status(r.Status))
}

func unverified(why error) error { return fmt.Errorf("the response is %w: %w", ErrUnverified, why) }
