// Package wwantest simulates a modem that speaks QMI or MBIM, for tests. It shares no code
// with the drivers, and is strict: a malformed request ends Serve with an error.
package wwantest

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"sync"

	"github.com/uicc/uicc/reader"
)

// Quirks are how a modem departs from the plainest one.
type Quirks struct {
	// Chatty sends indications and other clients' replies before each reply.
	Chatty bool
	// Bare has none of the messages for the ATR, the card's state and its applications.
	Bare bool
	// WholeAID opens no channel for the start of an AID.
	WholeAID bool
	// NoSelectName refuses an APDU that is a SELECT by AID.
	NoSelectName bool
	// RefuseUSIM, if not 0, is the error for opening a channel to the USIM.
	RefuseUSIM uint32
	// OwnChannels is how many of the card's channels the modem takes for itself.
	OwnChannels int

	// GetResponse makes QMI fetch the data after 61XX, as MBIM always does.
	GetResponse bool
	// NoCardSession makes QMI's file commands fail in the session "card on slot".
	NoCardSession bool
	// NoRawFCP leaves the card's response out of QMI's file attributes.
	NoRawFCP bool
	// SecondSlot puts the card into QMI's slot 2. The primary subscription is then on
	// another card, in slot 1, which has no other part in the simulation.
	SecondSlot bool

	// SilentWhileClosed makes MBIM ignore commands before OPEN.
	SilentWhileClosed bool
}

// A Modem holds a card. It serves one device, in one protocol.
type Modem struct {
	quirks Quirks
	card   *reader.Conn
	speak  protocol

	mu       sync.Mutex // held while a request is served
	device   io.Writer
	apps     [][]byte        // the AIDs in EF.DIR
	channels map[byte]uint32 // those of the clients, with their MBIM groups
	clients  map[byte]bool   // QMI's, and whether they have asked for the card's status
	transfer int             // MBIM's longest frame, or 0 while the function is closed
	absent   bool
	is2G     bool

	notes sync.Mutex
	hook  func(Request) *Refusal
	log   []Frame
}

type protocol interface {
	serve(device io.Reader) error
	// announce tells the clients that the card has gone or come.
	announce()
}

// A Frame is one that crossed the device.
type Frame struct {
	ToModem bool
	Bytes   []byte
}

// A Request is one of QMI's messages, or of the commands of MBIM's UICC service.
type Request struct {
	// ID is its number. That of QMI's control service has the bit Control.
	ID uint32
	// Data is the APDU or the AID that it carries, if any.
	Data []byte
}

// Control marks the messages of QMI's control service, and MBIM's OPEN and CLOSE.
const Control = 1 << 16

// A Refusal is an error in place of a reply.
type Refusal struct {
	Code uint32
	// SW, if not nil, is the card's status, to come with the error.
	SW []byte
}

func newModem(card reader.Driver, q Quirks) *Modem {
	m := &Modem{quirks: q, card: reader.New(card), channels: map[byte]uint32{}, clients: map[byte]bool{}}
	m.startCard()
	return m
}

// Serve answers the requests on a device until that fails.
func (m *Modem) Serve(device io.ReadWriter) error {
	m.mu.Lock()
	m.device = device
	m.mu.Unlock()
	return m.speak.serve(device)
}

// Dial serves one end of a pipe, and returns the other.
func (m *Modem) Dial() io.ReadWriteCloser {
	ours, theirs := net.Pipe()
	go func() {
		_ = m.Serve(ours) // the driver finds the pipe closed
		ours.Close()
	}()
	return theirs
}

// Intercept calls hook before each request is served. hook may block, as a slow modem does.
// Unless it returns nil, the request is refused.
func (m *Modem) Intercept(hook func(Request) *Refusal) {
	m.notes.Lock()
	defer m.notes.Unlock()
	m.hook = hook
}

// Refuse makes the modem refuse each request with a number.
func (m *Modem) Refuse(id uint32, refusal Refusal) {
	m.Intercept(func(r Request) *Refusal {
		if r.ID == id {
			return &refusal
		}
		return nil
	})
}

func (m *Modem) intercept(r Request) *Refusal {
	m.notes.Lock()
	hook := m.hook
	m.notes.Unlock()
	if hook == nil {
		return nil
	}
	return hook(r)
}

// Frames returns all that has crossed the device.
func (m *Modem) Frames() []Frame {
	m.notes.Lock()
	defer m.notes.Unlock()
	return slices.Clone(m.log)
}

func (m *Modem) note(toModem bool, frame []byte) {
	m.notes.Lock()
	defer m.notes.Unlock()
	m.log = append(m.log, Frame{toModem, frame})
}

func (m *Modem) send(frame []byte) {
	m.note(false, frame)
	_, _ = m.device.Write(frame) // the next read fails too
}

// Channels returns the channels that clients have open.
func (m *Modem) Channels() []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.channels))
}

// Held describes what clients have taken and not given back. It is "" if that is nothing.
func (m *Modem) Held() string {
	channels := m.Channels()
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(channels) == 0 && len(m.clients) == 0 && m.transfer == 0 {
		return ""
	}
	return fmt.Sprintf("channels %v, QMI clients %v, MBIM open: %v", channels, slices.Sorted(maps.Keys(m.clients)), m.transfer != 0)
}

// ResetCard resets the card, after which the modem takes a number of channels for itself.
// With announce, it tells its clients that the card has gone and come.
func (m *Modem) ResetCard(announce bool, ownChannels int) {
	m.SetAbsent(true, announce)
	m.mu.Lock()
	m.quirks.OwnChannels = ownChannels
	m.mu.Unlock()
	m.SetAbsent(false, announce)
}

// SetAbsent takes the card's power away, or gives it back.
func (m *Modem) SetAbsent(absent, announce bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.channels)
	if m.absent = absent; !absent {
		_ = m.card.Reset(context.Background()) // a dead card shows in the next command
		m.startCard()
	}
	if announce {
		m.speak.announce()
	}
}

// Restart makes the modem forget its clients, and reset its card, without a word.
func (m *Modem) Restart() {
	m.ResetCard(false, 0)
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.clients)
	m.transfer = 0
}
