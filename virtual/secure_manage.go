package virtual

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/tlv"
)

// A chain is one procedure of MANAGE SECURE CHANNEL on a logical channel.
type chain struct {
	procedure byte
	outcome   apdu.Status // of the latest block of command data; 0 before any

	command  []byte
	previous int // where that block starts in command

	response   []byte
	from, upTo int // the latest block that was sent of it
}

// manageSecureChannel is MANAGE SECURE CHANNEL (TS 102 221, 11.1.20).
func (c *Card) manageSecureChannel(number apdu.Channel, cmd apdu.Command) (r apdu.Response) {
	ch, procedure, block := &c.secure.channels[number].chain, cmd.P1&scwire.ProcedureMask, cmd.P2&scwire.BlockMask
	if procedure > scwire.Terminate || block > scwire.FirstResponse {
		return status(apdu.StatusIncorrectP1P2)
	}
	switch {
	case block == scwire.FirstCommand:
		*ch = chain{procedure: procedure}
		r.SW = c.takeBlock(number, ch, cmd.Data)
	case block == scwire.FirstResponse && procedure == scwire.RetrieveEndpoints:
		*ch = chain{procedure: procedure, outcome: apdu.StatusResponseAvailable, response: c.listEndpoints()}
		r = ch.giveBlock(block, cmd.Ne)
	case ch.outcome == 0 || ch.procedure != procedure:
		r.SW = apdu.StatusConditionsNotSatisfied
	case block == scwire.AgainCommand && ch.outcome != apdu.StatusMoreExpected:
		r.SW = ch.outcome // it has run, and must not run twice
	case block == scwire.AgainCommand:
		ch.command = ch.command[:ch.previous]
		r.SW = c.takeBlock(number, ch, cmd.Data)
	case block == scwire.NextCommand && ch.outcome != apdu.StatusMoreExpected:
		r.SW = apdu.StatusConditionsNotSatisfied
	case block == scwire.NextCommand:
		r.SW = c.takeBlock(number, ch, cmd.Data)
	default:
		r = ch.giveBlock(block, cmd.Ne)
	}
	if c.proactivePending() && (r.SW == apdu.StatusMoreData || r.SW == apdu.StatusMoreExpected) {
		r.SW++ // 62F2 and 63F2
	}
	return r
}

// takeBlock adds a block of command data, and runs the procedure once the
// object with tag '73' is whole.
func (c *Card) takeBlock(number apdu.Channel, ch *chain, data []byte) (sw apdu.Status) {
	defer func() { ch.outcome = sw }()
	if ch.procedure == scwire.RetrieveEndpoints {
		if len(data) > 0 {
			return apdu.StatusWrongLength
		}
		ch.response = c.listEndpoints()
		return apdu.StatusResponseAvailable
	}
	ch.previous, ch.command = len(ch.command), append(ch.command, data...)
	tag, length, header, err := tlv.ParseHeader(ch.command)
	switch {
	case len(data) == 0:
		return apdu.StatusWrongLength
	case errors.Is(err, tlv.ErrTruncated):
		return apdu.StatusMoreExpected
	case err != nil || tag != scwire.TagTemplate:
		return apdu.StatusWrongData
	case length > scwire.MaxMessage:
		return apdu.StatusNoSpace
	case len(ch.command) < header+length:
		return apdu.StatusMoreExpected
	}
	request := scwire.Parse(ch.command)
	switch ch.procedure {
	case scwire.EstablishMaster:
		ch.response, sw = c.establishMaster(number, request)
	case scwire.EstablishConnection:
		ch.response, sw = c.establishConnection(request)
	case scwire.Start:
		ch.response, sw = c.startSecureChannel(number, request)
	default:
		sw = c.secure.terminate(request)
	}
	if sw == apdu.StatusOK && ch.response != nil {
		return apdu.StatusResponseAvailable
	}
	return sw
}

// giveBlock returns the first, the next or the same block of response data.
func (ch *chain) giveBlock(which byte, ne int) apdu.Response {
	switch {
	case ch.outcome == apdu.StatusMoreExpected || ch.outcome == apdu.StatusOK:
		return status(apdu.StatusConditionsNotSatisfied)
	case ch.outcome != apdu.StatusResponseAvailable:
		return status(ch.outcome) // the refusal stands (TS 103 484-2, 6.2.4.4)
	case ne == 0:
		return status(apdu.StatusWrongLength)
	case which == scwire.FirstResponse:
		ch.from = 0
	case ch.upTo == 0 || which == scwire.NextResponse && ch.upTo == len(ch.response):
		return status(apdu.StatusConditionsNotSatisfied)
	case which == scwire.NextResponse:
		ch.from = ch.upTo
	}
	ch.upTo = min(ch.from+min(ne, scwire.MaxField), len(ch.response))
	r := success(ch.response[ch.from:ch.upTo])
	if ch.upTo < len(ch.response) {
		r.SW = apdu.StatusMoreData
	}
	return r
}

// identifier returns UICC_ID, which is the content of EF.ICCID.
func (c *Card) identifier() []byte {
	const size = 10
	if f := c.mf.find(efICCID); f != nil && len(f.data) > 0 {
		return f.data[:min(len(f.data), size)]
	}
	return bytes.Repeat([]byte{erased}, size)
}

// listEndpoints returns the response of TS 102 221, table 11.22.
func (c *Card) listEndpoints() []byte {
	list := scwire.Template{}.Add(scwire.TagCardID, c.identifier()...)
	for _, e := range c.secure.endpoints {
		if !e.Unlisted {
			list = list.Add(scwire.TagEndpoint, e.describe(scwire.ApplicationLevel, e.AID, e.Required)...)
		}
	}
	if e := c.secure.platform; e != nil && (!e.Unlisted || c.secure.platformRequired) {
		list = list.Add(scwire.TagEndpoint, e.describe(scwire.PlatformLevel, []byte(scwire.PlatformID), c.secure.platformRequired)...)
	}
	return list.Bytes()
}

// describe returns the value of an endpoint's object in the list.
func (e *endpoint) describe(level byte, id []byte, required bool) []byte {
	var types, agreements byte = scwire.SecuredAPDU, 0
	if required {
		types |= scwire.Required
	}
	for _, key := range e.keys {
		agreements |= agreementOf(key)
	}
	info := []byte{level, scwire.ViaAPDU, types, cmp.Or(agreements, scwire.PreShared), e.maxContainer()}
	return append(binary.BigEndian.AppendUint16(info, scwire.NoPort), id...)
}

func (e *endpoint) maxContainer() byte { return cmp.Or(e.MaxContainer, scwire.MaxField) }
