package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// An authData is the data object of an odd AUTHENTICATE, as far as it has come.
type authData struct {
	object    []byte
	lastBlock int // where that starts
	complete  bool
}

// The data objects of local key establishment (TS 31.102, 7.1.2.6).
const (
	tagLocalKeyData, tagLocalKeyControl = 0x73, 0x80
	tagCounterLimit, tagRequestMAC      = 0x81, 0x82
	tagLocalKeyID                       = 0xA0
	tagKeyCentre, tagRANDx              = 0x83, 0x87 // the first and last in that

	modeDeriveKey, modeCheckKey = "\x01", "\x02"

	maxAuthData = 4096
)

// authenticateOdd is AUTHENTICATE with the odd instruction (TS 102 221, 11.1.16), which only
// a USIM with local key establishment has.
func (c *Card) authenticateOdd(ch *channel, cmd apdu.Command) apdu.Response {
	// P1, from table 11.18a.
	const first, next, again, response = 0x80, 0x00, 0x40, 0x20
	const contextMBMS = 0x85
	block := cmd.P1 &^ response
	switch {
	case !ch.app.offers(serviceGBA) || !ch.app.offers(serviceLocalKeys):
		return status(apdu.StatusUnknownInstruction)
	case cmd.P2 == contextMBMS:
		return status(statusContextNotSupported)
	case cmd.P2 != byte(apdu.LocalKeyContext), block != first && block != next && block != again:
		return status(apdu.StatusIncorrectP1P2)
	}
	if sw := c.unlocked(ch); sw != apdu.StatusOK {
		return status(sw)
	}
	was := ch.authData
	ch.authData = authData{} // an error ends the chain
	switch {
	case cmd.P1 == first:
		return status(ch.authData.receive(nil, cmd.Data))
	case cmd.P1 == next && was.object != nil && !was.complete:
		return status(ch.authData.receive(was.object, cmd.Data))
	case cmd.P1 == again && was.object != nil:
		return status(ch.authData.receive(was.object[:was.lastBlock], cmd.Data))
	case cmd.P1 == first|response && was.complete:
		return status(ch.app.gba.establishLocalKey(was.object))
	}
	return status(apdu.StatusConditionsNotSatisfied)
}

// receive takes in a block that follows some earlier ones.
func (d *authData) receive(earlier, block []byte) apdu.Status {
	object := slices.Concat(earlier, block)
	tag, length, header, err := tlv.ParseHeader(object)
	switch {
	case err != nil || tag != tagLocalKeyData:
		return apdu.StatusWrongData
	case len(block) == 0 || length > maxAuthData || len(object) > header+length:
		return apdu.StatusWrongLength
	}
	*d = authData{object, len(earlier), len(object) == header+length}
	if d.complete {
		return apdu.StatusResponseAvailable
	}
	return apdu.StatusMoreExpected
}

// establishLocalKey answers as a USIM whose policy allows no local key (TS 31.102, 7.1.1.11
// and 7.1.1.12). The derivation of Ks_local, in TS 33.110, is not implemented.
func (g *gbaKeys) establishLocalKey(object []byte) apdu.Status {
	value := func(path ...tlv.Tag) string {
		b, _ := tlv.Find(object, append([]tlv.Tag{tagLocalKeyData}, path...)...)
		return string(b)
	}
	for tag := tlv.Tag(tagKeyCentre); tag <= tagRANDx; tag++ {
		if value(tagLocalKeyID, tag) == "" {
			return apdu.StatusWrongData
		}
	}
	switch mode, centre := value(tagLocalKeyControl), value(tagLocalKeyID, tagKeyCentre); {
	case mode == modeCheckKey:
		return apdu.StatusDataNotFound
	case mode != modeDeriveKey || value(tagCounterLimit) == "" || value(tagRequestMAC) == "":
		return apdu.StatusWrongData
	case !slices.ContainsFunc(g.nafs, func(k nafKey) bool { return k.id == centre }):
		return apdu.StatusDataNotFound
	}
	return apdu.StatusConditionsNotSatisfied
}
