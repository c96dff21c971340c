package securechannel

import (
	"errors"
	"fmt"
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
)

// A Session is a started Connection SA. It is an [apdu.Linker].
type Session struct {
	card    apdu.Transmitter
	number  uint8
	suite   Suite
	layout  scwire.Layout
	maxData int
	sealer  *seal.Sealer // nil once wiped
	key     Key          // for its limits
	mayJump bool
	// platform says that each command names a logical channel of its own.
	platform bool

	counter      uint64 // of the next command
	transactions uint64
	proactive    bool
	proven       bool // a response has passed its checks
	unfinished   bool // the card may be in the middle of a transaction
}

// Number returns the session number that the card assigned, 0 to 3.
func (s *Session) Number() uint8 { return s.number }

// Link describes the link below, with the limits of a secured command. No reset is
// silent, since it ends the session.
func (s *Session) Link() apdu.Link {
	link := apdu.LinkOf(s.card)
	link.MaxData, link.MaxNe, link.SilentResets = s.maxData, apdu.MaxShortNe, false
	if s.platform {
		clear(link.Openings[:]) // the link below does not see MANAGE CHANNEL
	}
	return link
}

// maxData returns the most data that a command with Le can carry in the blocks that
// P2 can count.
func maxData(sealer *seal.Sealer, layout scwire.Layout) int {
	const headerLcAndLe = 6
	n := apdu.MaxShortData
	for layout.Blocks(sealer.Size(headerLcAndLe+n)) > scwire.MaxBlocks {
		n--
	}
	return n
}

// SetCounter sets the transaction counter of the next command, for tests of a card.
func (s *Session) SetCounter(n uint64) { s.counter = n }

// ProactivePending reports whether the card announced a proactive command during
// the latest transaction of [Session.Transmit]. STATUS on the basic channel then answers 91XX.
func (s *Session) ProactivePending() bool { return s.proactive }

// Format prints the number and no secret, whatever the verb.
func (s *Session) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "session %d, %v", s.number, s.suite) }

func (s *Session) wipe() {
	if s.sealer != nil {
		s.sealer.Wipe()
	}
	s.sealer, s.key = nil, Key{}
}

// A Transaction is one secured command and its response, for a caller that
// sends each TRANSACT DATA itself.
type Transaction struct {
	// Blocks carry the command, in order.
	Blocks []Transact
	// Fetch asks for the next block of the response.
	Fetch Transact

	session   *Session
	counter   uint64
	assembler scwire.Assembler
}

// Begin seals a command, class byte as given, and sends nothing. It uses up the
// counter values of the command and of its response. The command has at most 255
// bytes of data, and must fit in 256 blocks.
func (s *Session) Begin(cmd apdu.Command) (*Transaction, error) {
	if err := s.usable(); err != nil {
		return nil, err
	}
	if cmd.Extended() {
		return nil, because(apdu.ErrArgument, "a secured command has at most 255 bytes of data and asks for at most 256")
	}
	plain, err := cmd.MarshalBinary()
	if err != nil {
		return nil, err
	}
	defer clear(plain)
	text, err := s.sealer.Seal(nil, seal.Command, s.counter, plain)
	if err != nil {
		return nil, err
	}
	fields := s.layout.Cut(text)
	if len(fields) > scwire.MaxBlocks {
		return nil, because(apdu.ErrArgument, "the command needs %d blocks at this container size, and at most %d can be sent", len(fields), scwire.MaxBlocks)
	}

	// Whoever learns the key later could read a PIN from a recording.
	secret := holdsSecret(cmd)
	x := &Transaction{
		Blocks:  make([]Transact, len(fields)),
		Fetch:   Transact{Session: s.number, Length: s.layout.Field, Secret: secret},
		session: s, counter: s.counter, assembler: scwire.Assembler{Layout: s.layout},
	}
	for i, field := range fields {
		x.Blocks[i] = Transact{Session: s.number, Data: field, Remaining: uint8(len(fields) - 1 - i), Secret: secret}
	}
	s.counter += 2
	s.transactions++
	return x, nil
}

// holdsSecret reports whether a trace would mask any of cmd or of its response.
func holdsSecret(cmd apdu.Command) bool {
	return cmd.Secret || cmd.INS.CarriesSecret() || cmd.INS == apdu.InsAuthenticate || cmd.INS == apdu.InsAuthenticateOdd
}

func (s *Session) usable() error {
	switch limit := s.key.MaxTransactions; {
	case s.sealer == nil:
		return ErrClosed
	case limit != 0 && s.transactions >= limit:
		return because(ErrExpired, "the key's limit of transactions is %d", limit)
	case s.counter >= math.MaxUint64-1:
		return because(ErrExpired, "the transaction counter is used up")
	}
	return s.key.checkTime()
}

// Receive takes the data of the next block of the response. With the last block
// done is true, and the response is returned if it passes every check. A block
// of the wrong size or tag is refused and may be given again.
func (x *Transaction) Receive(block []byte) (resp apdu.Response, done bool, err error) {
	s := x.session
	if s.sealer == nil {
		return resp, false, ErrClosed
	}
	text, done, err := x.assembler.Add(block)
	if err != nil {
		return resp, false, fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	if !done {
		return resp, false, nil
	}
	m, err := s.sealer.Open(text)
	switch want := x.counter + 1; {
	case errors.Is(err, seal.ErrChecksum):
		err = ErrIntegrity
	case m.Tag == seal.Command:
		err = ErrReflected
	case m.Tag != seal.Response || len(m.APDU) < 2:
		err = because(ErrProtocol, "the message holds no response APDU")
	case m.Counter < want || m.Counter > want && !s.mayJump:
		err = because(ErrCounter, "the response has %d, not %d", m.Counter, want)
	default:
		s.counter = max(s.counter, m.Counter, m.Counter+1) // the last may wrap
		s.proven = true
		resp, err = apdu.ParseResponse(m.APDU)
	}
	if err != nil {
		clear(text)
	}
	return resp, true, err
}
