package qmi

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// The fields of the messages for logical channels.
const (
	tagAID            = 0x10 // in a request to open
	tagChannel        = 0x10 // in its response, and in a request to send
	tagOpenStatus     = 0x11
	tagSelectResponse = 0x12
	tagCommand        = 0x02
	tagResponse       = 0x10
	tagChannelToClose = 0x11
)

// channels is a modemcard.ChannelModem.
type channels struct{ *client }

func (c channels) Open(ctx context.Context, aid apdu.AID) (apdu.Channel, error) {
	ch, _, err := c.Select(ctx, aid, 0)
	return ch, err
}

// Select leaves P2 to the modem, as qmicli does.
func (c channels) Select(ctx context.Context, aid apdu.AID, _ byte) (apdu.Channel, apdu.Response, error) {
	reply, err := c.do(ctx, call{
		op: openChannel, fields: []field{{tagAID, counted8(aid)}, c.slotField()}, statusTag: tagOpenStatus, onCard: true,
		undo: func(ctx context.Context, late message) {
			if ch, _, err := opened(late); err == nil {
				_ = c.Close(ctx, ch) // nobody is there to hear of a failure
			}
		},
	})
	if err != nil {
		return 0, apdu.Response{}, err
	}
	return opened(reply)
}

// opened returns the channel in a response, and what the card said to SELECT.
func opened(reply message) (apdu.Channel, apdu.Response, error) {
	ch := apdu.Channel(reply.field(tagChannel).byte())
	if ch == apdu.BasicChannel {
		return 0, apdu.Response{}, malformed(openChannel)
	}
	resp := apdu.Response{Data: reply.field(tagSelectResponse).counted8(), SW: reply.status(tagOpenStatus)}
	if resp.SW.SW1() == 0x61 { // the modem has fetched the data, or the driver will select again
		resp.SW = apdu.StatusOK
	}
	return ch, resp, nil
}

// Send names the channel both in its field and in the class byte, as not every modem
// puts it there.
func (c channels) Send(ctx context.Context, ch apdu.Channel, t modemcard.TPDU) (apdu.Response, error) {
	class, err := gpwire.OnChannel(t.Class(), ch)
	if err != nil {
		return apdu.Response{}, fmt.Errorf("%w: on the modem's channel: %w", reader.ErrUnsupported, err)
	}
	reply, err := c.do(ctx, call{
		op: sendAPDU, onCard: true,
		fields: []field{{tagChannel, []byte{byte(ch)}}, {tagCommand, counted16(t.WithClass(class))}, c.slotField()},
	})
	return cardResponse(reply, err)
}

// cardResponse returns what the card said to an APDU, even if the modem calls its refusal
// an error.
func cardResponse(reply message, err error) (apdu.Response, error) {
	resp, parseErr := apdu.ParseResponse(reply.field(tagResponse).counted16())
	switch {
	case parseErr != nil && err == nil:
		return apdu.Response{}, malformed(sendAPDU)
	case err == nil, parseErr == nil && modemcard.Declined(err) && resp.SW != 0 && !resp.SW.OK():
		return resp, nil
	}
	return apdu.Response{}, err
}

func (c channels) Close(ctx context.Context, ch apdu.Channel) error {
	_, err := c.do(ctx, call{
		op: closeChannel, fields: []field{{tagChannelToClose, []byte{byte(ch)}}, c.slotField()}, onCard: true, givesBack: true,
	})
	return err
}
