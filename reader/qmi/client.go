package qmi

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/wwan"
)

// A client is our standing with the modem's UIM service, for one slot.
type client struct {
	link        *control.Link
	slot        byte
	id          atomic.Uint32 // 0 while we have none; the receiver reads it
	transaction uint16
	greeted     bool // the proxy knows our device
}

func newClient(line control.Line, slot byte, timeout time.Duration) *client {
	// The replies to an earlier program may still come, and it had the same identifier.
	c := &client{slot: slot, transaction: uint16(rand.Uint32())}
	c.link = control.NewLink(line, &receiver{client: &c.id, slot: slot}, timeout)
	return c
}

// A call is a request, and how to treat it.
type call struct {
	op        operation
	fields    []field
	statusTag byte // of the card's status in the response, or 0
	// These are as in control.Request. undo gets only a response that tells of success.
	onCard, givesBack bool
	undo              func(context.Context, message)
}

// do sends a request. With a [*wwan.CommandError] it also returns the response.
func (c *client) do(ctx context.Context, r call) (message, error) {
	if c.transaction++; byte(c.transaction) == 0 { // the control service takes one byte, and not 0
		c.transaction++
	}
	m := message{service: r.op.service, client: byte(c.id.Load()), transaction: c.transaction, id: r.op.id, fields: r.fields}
	if m.service == serviceCTL {
		m.client, m.transaction = 0, c.transaction&0xFF
	}
	request := control.Request{Name: r.op.name, Key: m.key(), Frames: [][]byte{m.encodeRequest()}, OnCard: r.onCard, GivesBack: r.givesBack}
	if r.undo != nil {
		request.Undo = func(ctx context.Context, frame []byte) {
			if reply, err := r.parse(frame); err == nil {
				r.undo(ctx, reply)
			}
		}
	}
	frame, err := c.link.Call(ctx, request)
	if err != nil {
		return message{}, err
	}
	reply, err := r.parse(frame)
	if e, ok := errors.AsType[*wwan.CommandError](err); ok && e.Code == codeInvalidClient { // the modem has dropped all its clients
		c.id.Store(0)
		c.link.NoteReset()
	}
	return reply, err
}

func (r call) parse(frame []byte) (message, error) {
	reply, ok := parseMessage(frame)
	if !ok {
		return message{}, malformed(r.op)
	}
	return reply, reply.result(r.op, r.statusTag)
}

// The first field of a request, and the first optional one of a request or a response.
const (
	tagFirst    = 0x01
	tagOptional = 0x10
)

func (c *client) slotField() field { return field{tagFirst, []byte{c.slot}} }

// attach gets a client identifier, unless we have one, and asks to hear of the card's state.
func (c *client) attach(ctx context.Context) error {
	const cardStatusEvents = 1
	if path := c.link.Line.ProxyPath; path != "" && !c.greeted {
		if _, err := c.do(ctx, call{op: proxyOpen, fields: []field{{tagFirst, []byte(path)}}}); err != nil {
			return err
		}
		c.greeted = true
	}
	if c.id.Load() != 0 {
		return nil
	}
	reply, err := c.do(ctx, call{op: allocateClient, fields: []field{{tagFirst, []byte{serviceUIM}}},
		undo: func(ctx context.Context, late message) { _ = c.release(ctx, allocated(late)) }})
	if err != nil {
		return err
	}
	if c.id.Store(uint32(allocated(reply))); c.id.Load() == 0 {
		return malformed(allocateClient)
	}
	_, err = c.do(ctx, call{op: registerEvents, fields: []field{{tagFirst, le.AppendUint32(nil, cardStatusEvents)}}})
	return ignoreRefusal(err)
}

// allocated returns the identifier that a response gives, or 0.
func allocated(reply message) byte {
	if d := reply.field(tagFirst); d.byte() == serviceUIM {
		return d.byte()
	}
	return 0
}

// Leave gives the client identifier back.
func (c *client) Leave(ctx context.Context) error { return c.release(ctx, byte(c.id.Swap(0))) }

func (c *client) release(ctx context.Context, id byte) error {
	if id == 0 {
		return nil
	}
	_, err := c.do(ctx, call{op: releaseClient, fields: []field{{tagFirst, []byte{serviceUIM, id}}}, givesBack: true})
	return err
}

// ignoreRefusal is for a request that the driver can do without.
func ignoreRefusal(err error) error {
	if modemcard.Refused(err) {
		return nil
	}
	return err
}

// A receiver picks our responses, and the news of our card, from what the modem sends.
type receiver struct {
	client *atomic.Uint32
	slot   byte
	last   *slotState // nil until the modem has told of it
}

func (*receiver) FrameSize(header []byte) int { return frameSize(header) }

func (r *receiver) Receive(frame []byte) (a control.Arrival) {
	m, sound := parseMessage(frame)
	if m.kind == response {
		a.Key, a.Reply = m.key(), frame
	}
	ours := uint32(m.client) == r.client.Load()
	announced := m.kind == indication && m.is(cardStatusChanged) && (ours || m.client == allClients)
	if sound && (announced || m.kind == response && m.is(getCardStatus) && ours) {
		if status, ok := parseCardStatus(m); ok {
			now := status.slot(r.slot)
			a.Reset = announced && now.endsSession(r.last)
			r.last = &now
		}
	}
	return a
}
