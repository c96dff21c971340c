package follow

import (
	"bytes"
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/wire/sms"
)

// A secured packet that is not enciphered may carry PINs or keys, and so may its response.
// Its checksum is hidden with its data, as a guess could be tested against it.

const nothingSecret = math.MaxInt32

// A lastPacket is what is known of the secured packet that the card was given last. The
// zero value knows of none, so that all counts as not enciphered.
type lastPacket struct {
	spi       uint16
	reference int // of its series of messages
}

// notePacket tells c, an ENVELOPE or a FETCH, what is enciphered. It returns where in the
// command's data a secret may start.
func (t *Tracker) notePacket(c *command) (secretAt int) {
	secretAt = nothingSecret
	if c.INS == apdu.InsEnvelope && (sms.IsDownload(c.Data) || c.secret) {
		secretAt = t.packet.take(c.Data)
		c.mayBringReceipt = true
	}
	c.plainReceipt = t.packet.spi&scp80.ReceiptEnciphered == 0
	return secretAt
}

func (p *lastPacket) take(envelope []byte) (secretAt int) {
	part, dataAt, ok := partIn(envelope)
	switch {
	case !ok:
		*p = lastPacket{}
		return announcedAt(envelope, sms.Command)
	case !part.MayHold(sms.Command):
		return nothingSecret
	case part.Kind == sms.Command:
		header, _ := scp80.PeekCommand(part.Data) // without one, the SPI is 0
		*p = lastPacket{header.SPI, part.Reference}
		dataAt += scp80.CommandHeaderLen
	case part.Reference != p.reference:
		*p = lastPacket{}
	}
	if p.spi&scp80.Enciphered != 0 {
		return nothingSecret
	}
	return dataAt
}

// receiptSpans finds the secrets in the answer to an ENVELOPE or a FETCH.
func (c *command) receiptSpans() []span {
	const userDataHeaderLen = 3
	switch {
	case !c.plainReceipt:
		return nil
	case c.mayBringReceipt:
		return rest(userDataHeaderLen + scp80.ResponseHeaderLen)
	case c.INS != apdu.InsFetch || !sms.IsSendCommand(c.response):
		return nil
	}
	part, dataAt, ok := partIn(c.response)
	switch {
	case !ok && !sms.IsWhole(c.response): // the rest is still to come
		return rest(sms.SendCommandStartLen)
	case !ok:
		return rest(announcedAt(c.response, sms.Response))
	case !part.MayHold(sms.Response):
		return nil
	case part.Kind == sms.Response:
		dataAt += scp80.ResponseHeaderLen
	}
	return rest(dataAt)
}

// partIn returns the message in a toolkit object, and where its data starts.
func partIn(object []byte) (part sms.Part, dataAt int, ok bool) {
	message, userDataAt, err := sms.ParseObject(object)
	if err == nil {
		part, err = sms.ParsePart(message.UserData)
	}
	return part, userDataAt + len(message.UserData) - len(part.Data), err == nil
}

// announcedAt returns where a packet may start in an object that makes no sense.
func announcedAt(object []byte, kind sms.Kind) int {
	if at := bytes.Index(object, []byte{byte(kind), 0}); at >= 0 {
		return at
	}
	return nothingSecret
}
