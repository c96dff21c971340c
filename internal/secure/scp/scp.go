// Package scp is both ends of GlobalPlatform's secure channel protocols: SCP02 (Card
// Specification 2.3.1, annex E) and SCP03 (amendment D 1.1.1). It does no I/O, and a
// value is not safe for concurrent use.
package scp

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/cbc"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// The protocols, by their identifiers.
const (
	SCP02 = 0x02
	SCP03 = 0x03
)

// The bits of a security level: P1 of EXTERNAL AUTHENTICATE.
const (
	CommandMAC         = 0x01
	CommandEncryption  = 0x02
	ResponseMAC        = 0x10
	ResponseEncryption = 0x20
)

// The bits of the parameter "i" (table E-1, and amendment D, table 5-1).
const (
	SCP02Unmodified    = 0x02
	SCP02Explicit      = 0x04
	SCP02EncryptedICV  = 0x10
	SCP03LongMAC       = 0x01 // of a later amendment D
	SCP03ResponseMAC   = 0x20
	SCP03ResponseCrypt = 0x40
)

const (
	// ChallengeSize is the length of the host's challenge, and of the card's with
	// SCP02's sequence counter.
	ChallengeSize = 8
	macSize       = 8 // and of a cryptogram

	diversificationSize = 10
)

// ErrMAC means that a message is not what the other end has sent.
var ErrMAC = errors.New("its MAC is wrong or missing")

// A Greeting is the response to INITIALIZE UPDATE (table E-8, and amendment D, table 7-2).
type Greeting struct {
	KeyVersion, Protocol byte
	// Options is "i". Only SCP03 has it in the response.
	Options               byte
	Challenge, Cryptogram []byte
}

// ParseGreeting decodes the response to INITIALIZE UPDATE.
func ParseGreeting(b []byte) (Greeting, error) {
	const counterSize = 3 // which SCP03 may append
	if len(b) < diversificationSize+2 {
		return Greeting{}, fmt.Errorf("%w response: %d bytes are too few", apdu.ErrMalformed, len(b))
	}
	g, rest := Greeting{KeyVersion: b[diversificationSize], Protocol: b[diversificationSize+1]}, b[diversificationSize+2:]
	switch {
	case g.Protocol != SCP02 && g.Protocol != SCP03:
		return g, fmt.Errorf("%w: the card speaks SCP%02X", errors.ErrUnsupported, g.Protocol)
	case g.Protocol == SCP03 && len(rest) > 0:
		if g.Options, rest = rest[0], rest[1:]; len(rest) == ChallengeSize+macSize+counterSize {
			rest = rest[:ChallengeSize+macSize]
		}
	}
	if len(rest) != ChallengeSize+macSize {
		return g, fmt.Errorf("%w response: %d bytes do not suit SCP%02X", apdu.ErrMalformed, len(b), g.Protocol)
	}
	g.Challenge, g.Cryptogram = rest[:ChallengeSize], rest[ChallengeSize:]
	return g, nil
}

// Bytes encodes g, with diversification data of zeros.
func (g Greeting) Bytes() []byte {
	b := append(make([]byte, diversificationSize), g.KeyVersion, g.Protocol)
	if g.Protocol == SCP03 {
		b = append(b, g.Options)
	}
	return slices.Concat(b, g.Challenge, g.Cryptogram)
}

// BestLevel returns all the protection that the card offers. SCP02's response MAC is
// not implemented.
func (g Greeting) BestLevel() byte {
	level := byte(CommandMAC | CommandEncryption)
	if g.Protocol == SCP03 && g.Options&SCP03ResponseMAC != 0 {
		if level |= ResponseMAC; g.Options&SCP03ResponseCrypt != 0 {
			level |= ResponseEncryption
		}
	}
	return level
}

// ValidLevel reports whether a level with a command MAC is in table 7-3 of amendment D.
func ValidLevel(level byte) bool { return slices.Contains([]byte{0x01, 0x03, 0x11, 0x13, 0x33}, level) }

// commandProtection is what differs between the protocols for a command.
type commandProtection interface {
	// seal returns the data field of a protected command, and open is its reverse.
	seal(cmd apdu.Command, encrypt bool) []byte
	open(cmd apdu.Command, encrypted bool) ([]byte, bool)
	blockSize() int
}

// A Session is one end of a secure channel.
type Session struct {
	// Level is what EXTERNAL AUTHENTICATE has agreed. Until then it is CommandMAC.
	Level byte

	cardCryptogram, hostCryptogram []byte
	commands                       commandProtection
	responses                      *scp03 // nil under SCP02
}

// New derives a session from the static keys and the challenges. It ignores g.Cryptogram.
func New(g Greeting, enc, mac, hostChallenge []byte) (*Session, error) {
	if g.Protocol == SCP02 {
		return newSCP02(g, enc, mac, hostChallenge)
	}
	return newSCP03(g, enc, mac, hostChallenge)
}

// CardCryptogram returns the card's proof that it has the keys.
func (s *Session) CardCryptogram() []byte { return s.cardCryptogram }

// HostCryptogram returns the host's.
func (s *Session) HostCryptogram() []byte { return s.hostCryptogram }

// Equal compares MACs or cryptograms in constant time.
func Equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

// CommandRoom returns how much data fits a command whose protected data has at most n bytes.
func (s *Session) CommandRoom(n int) int { return s.room(n, CommandEncryption) }

// ResponseRoom is CommandRoom for a response.
func (s *Session) ResponseRoom(n int) int {
	if s.Level&ResponseMAC == 0 {
		return n
	}
	return s.room(n, ResponseEncryption)
}

func (s *Session) room(n int, encryption byte) int {
	if n -= macSize; s.Level&encryption != 0 {
		return n - n%s.commands.blockSize() - 1
	}
	return n
}

// macInput returns what a command MAC covers. The logical channel is no part of it, so a
// modem may choose another.
func macInput(cmd apdu.Command, data []byte) []byte {
	class := gpwire.SecuredClass(cmd.CLA, apdu.BasicChannel)
	return append([]byte{byte(class), byte(cmd.INS), cmd.P1, cmd.P2, byte(len(data) + macSize)}, data...)
}

// SealCommand protects a command for a logical channel. Its data must fit CommandRoom.
func (s *Session) SealCommand(cmd apdu.Command, ch apdu.Channel) apdu.Command {
	cmd.CLA, cmd.Data = gpwire.SecuredClass(cmd.CLA, ch), s.commands.seal(cmd, s.Level&CommandEncryption != 0)
	if cmd.Ne > 0 {
		cmd.Ne = apdu.MaxShortNe // 11.1.5
	}
	return cmd
}

// OpenCommand is the reverse of SealCommand. The result is on the basic channel.
func (s *Session) OpenCommand(cmd apdu.Command) (apdu.Command, error) {
	if cmd.CLA != gpwire.SecuredClass(cmd.CLA, cmd.CLA.Channel()) || len(cmd.Data) < macSize {
		return apdu.Command{}, ErrMAC
	}
	data, ok := s.commands.open(cmd, s.Level&CommandEncryption != 0)
	if !ok {
		return apdu.Command{}, ErrMAC
	}
	cmd.CLA, cmd.Data = cmd.CLA&apdu.ClassUICC, data
	return cmd, nil
}

// Protects reports whether a response with this status has a MAC. An error has none
// (amendment D, 6.2.5). A UICC's other normal endings must have one too, or they would
// pass for a success that the card never gave.
func (s *Session) Protects(sw apdu.Status) bool {
	return s.Level&ResponseMAC != 0 && (sw.OK() || sw.Warning())
}

// SealResponse protects the response to the command that was opened last.
func (s *Session) SealResponse(r apdu.Response) apdu.Response {
	if s.Protects(r.SW) {
		r.Data = s.responses.sealResponse(r, s.Level&ResponseEncryption != 0)
	} else if s.Level&ResponseMAC != 0 {
		r.Data = nil
	}
	return r
}

// OpenResponse is the reverse of SealResponse.
func (s *Session) OpenResponse(r apdu.Response) (apdu.Response, error) {
	if s.Level&ResponseMAC == 0 || !s.Protects(r.SW) && len(r.Data) == 0 {
		return r, nil
	}
	data, err := s.responses.openResponse(r, s.Level&ResponseEncryption != 0)
	if err != nil {
		return apdu.Response{}, err
	}
	return apdu.Response{Data: data, SW: r.SW}, nil
}

func cutMAC(field []byte) (data, mac []byte) {
	n := len(field) - macSize
	return field[:n:n], field[n:]
}

// encrypt pads and encrypts data, unless there is none.
func encrypt(c *cbc.Cipher, iv, data []byte) []byte {
	if len(data) == 0 {
		return nil
	}
	padded := cbc.Pad(data, c.BlockSize())
	c.Encrypt(iv, padded)
	return padded
}

func decrypt(c *cbc.Cipher, iv, data []byte) ([]byte, bool) {
	if len(data) == 0 {
		return nil, true
	}
	if data = slices.Clone(data); !c.Decrypt(iv, data) {
		return nil, false
	}
	return cbc.Unpad(data, c.BlockSize())
}
