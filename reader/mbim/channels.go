package mbim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
	"github.com/uicc/uicc/reader/wwan"
)

// channels is a modemcard.ChannelModem. In all its commands, a size comes before its offset.
type channels struct {
	*function
	// group marks our channels, so that we can close them without knowing their numbers.
	group      uint32
	everOpened bool
	strays     bool // the group may have channels that no session knows of
}

// onCard sends a command that names or makes a channel.
func (c *channels) onCard(ctx context.Context, op operation, info block, r control.Request) (block, error) {
	r.OnCard = true
	info, err := c.command(ctx, op, info, r)
	if errors.Is(err, reader.ErrReset) {
		c.link.NoteReset()
	}
	return info, err
}

// cardStatus returns SW1 and SW2, which are the first two bytes of a reply. Read as a
// number, 9000 would be 144.
func cardStatus(info block) apdu.Status {
	return apdu.Status(info.number(0)&0xFF)<<8 | apdu.Status(info.number(0)>>8&0xFF)
}

func (c *channels) Open(ctx context.Context, aid apdu.AID) (apdu.Channel, error) {
	const returnFCP = 0x04
	ch, _, err := c.Select(ctx, aid, returnFCP)
	return ch, err
}

func (c *channels) Select(ctx context.Context, aid apdu.AID, p2 byte) (apdu.Channel, apdu.Response, error) {
	const aidOffset = 16
	c.everOpened = true
	info, err := c.onCard(ctx, openChannel, newBlock(aid, uint32(len(aid)), aidOffset, uint32(p2), c.group), control.Request{
		Undo: func(ctx context.Context, late []byte) {
			info, err := openChannel.parseReply(late)
			if ch, _, ok := opened(info); ok && err == nil {
				_ = c.Close(ctx, ch) // if that fails, closeStrays has another go
			}
		},
	})
	if e, refused := errors.AsType[*wwan.CommandError](err); refused {
		if sw := cardStatus(info); !sw.OK() {
			e.SW = sw
		}
		return 0, apdu.Response{}, err
	}
	ch, resp, ok := opened(info)
	if err == nil && !ok {
		err = malformed(openChannel.name)
	}
	c.strays = c.strays || err != nil
	return ch, resp, err
}

// opened returns the channel in a reply, and what the card said to SELECT.
func opened(info block) (ch apdu.Channel, resp apdu.Response, ok bool) {
	number := info.number(1)
	resp.SW = cardStatus(info)
	resp.Data, ok = info.part(3, 2)
	if resp.SW.SW1() == 0x61 { // the modem has fetched the data, or the driver will select again
		resp.SW = apdu.StatusOK
	}
	return apdu.Channel(number), resp, ok && number > 0 && number <= uint32(apdu.MaxChannel)
}

// Send describes the class byte, which the modem builds anew.
func (c *channels) Send(ctx context.Context, ch apdu.Channel, t modemcard.TPDU) (apdu.Response, error) {
	const extendedBit, secureBit, commandOffset = 7, 3, 20
	class, err := t.Class().OnChannel(ch)
	if err != nil || t.Class()&^(1<<extendedBit|1<<secureBit) != 0 {
		return apdu.Response{}, fmt.Errorf("%w: MBIM carries the classes 00, 08, 80 and 88, and not %02X", reader.ErrUnsupported, byte(t.Class()))
	}
	if t.Class() == apdu.ClassUICC && t.INS() == apdu.InsInitializeUpdate { // many cards count one that nothing follows
		return apdu.Response{}, fmt.Errorf("%w: MBIM cannot carry class 84, which GlobalPlatform's secure channel needs, so no attempt was made: use the modem's AT port or a reader", reader.ErrUnsupported)
	}
	secure, extended := uint32(t.Class()>>secureBit&1), uint32(t.Class()>>extendedBit)
	info, err := c.onCard(ctx, sendAPDU, newBlock(t.WithClass(class), uint32(ch), secure, extended, uint32(len(t)), commandOffset), control.Request{})
	data, ok := info.part(2, 1)
	resp := apdu.Response{Data: data, SW: cardStatus(info)}
	switch answered := ok && resp.SW != 0; {
	case err == nil && !answered:
		return apdu.Response{}, malformed(sendAPDU.name)
	case err == nil, answered && modemcard.Declined(err) && !resp.SW.OK():
		return resp, nil
	}
	return apdu.Response{}, err
}

func (c *channels) Close(ctx context.Context, ch apdu.Channel) error {
	_, err := c.onCard(ctx, closeChannel, newBlock(nil, uint32(ch), c.group), control.Request{GivesBack: true})
	return err
}

// closeStrays closes our whole group, if it may have channels that we do not know of. It is
// for when no session is open.
func (c *channels) closeStrays(ctx context.Context) error {
	const wholeGroup = 0
	if !c.strays {
		return nil
	}
	_, err := c.command(ctx, closeChannel, newBlock(nil, wholeGroup, c.group), control.Request{GivesBack: true})
	if _, refused := errors.AsType[*wwan.CommandError](err); err != nil && !refused {
		return err
	}
	c.strays = errors.Is(err, reader.ErrBusy)
	return nil
}
