package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/aka"
)

// The registered first bytes of the AIDs (TS 101 220, annex E).
const (
	usimPrefix = "\xA0\x00\x00\x00\x87\x10\x02"
	isimPrefix = "\xA0\x00\x00\x00\x87\x10\x04"
)

// The services of EF.UST that the card itself heeds (TS 31.102, 4.2.8).
const (
	efUST apdu.FileID = 0x6F38

	serviceGSMAccess  = 27
	serviceGSMContext = 38
	servicePrivacy    = 124
	serviceSUCIByUSIM = 125
	serviceNAI        = 130
	serviceNSWO       = 142
)

// The coding of AUTHENTICATE (TS 31.102, 7.1.2 and 7.3.1).
const (
	contextGSM      = 0x80
	context3G       = 0x81 // also IMS AKA, in an ISIM
	lastContext     = 0x87
	challengeLength = 16 // of RAND, and of AUTN

	tagSuccess     = 0xDB
	tagSyncFailure = 0xDC

	statusContextNotSupported apdu.Status = 0x9864
)

// offers reports whether f is a USIM in which a service is available.
func (f *file) offers(service int) bool {
	table, bit := f.content(efUST), service-1
	return f.hasAID([]byte(usimPrefix)) && bit/8 < len(table) && table[bit/8]>>(bit%8)&1 != 0
}

// unlocked checks that the current directory lies in the active application, and
// that the PIN of that is verified or disabled (TS 31.102, 7.1.1).
func (c *Card) unlocked(ch *channel) apdu.Status {
	switch {
	case ch.app == nil || ch.df.application() != ch.app:
		return apdu.StatusConditionsNotSatisfied
	case !c.granted(applicationKey(ch.app), ch.app):
		return apdu.StatusSecurityNotSatisfied
	}
	return apdu.StatusOK
}

// authenticate is AUTHENTICATE in the GSM, 3G, IMS and GBA contexts (TS 31.102, 7.1).
func (c *Card) authenticate(ch *channel, cmd apdu.Command) apdu.Response {
	if cmd.P1 != 0 || cmd.P2 < contextGSM || cmd.P2 > lastContext {
		return status(apdu.StatusIncorrectP1P2)
	}
	if sw := c.unlocked(ch); sw != apdu.StatusOK {
		return status(sw)
	}
	app, gsm, data := ch.app, cmd.P2 == contextGSM, cmd.Data
	cipher, fields := c.cipher(app, gsm), 2
	if gsm {
		fields = 1
	}
	const field = 1 + challengeLength
	switch {
	case !app.hasAID([]byte(usimPrefix)) && !app.hasAID([]byte(isimPrefix)):
		return status(apdu.StatusConditionsNotSatisfied)
	case cmd.P2 == contextGBA:
		return c.authenticateGBA(app, data)
	case cipher == nil, cmd.P2 > context3G, gsm && !app.offers(serviceGSMContext):
		return status(statusContextNotSupported)
	case len(data) != fields*field:
		return status(apdu.StatusWrongLength)
	case data[0] != challengeLength || data[len(data)-field] != challengeLength:
		return status(apdu.StatusWrongData)
	}
	rand := [challengeLength]byte(data[1:])
	triplet := cipher.Triplet(rand)
	if gsm {
		return success(appendFields(nil, triplet.SRES[:], triplet.Kc[:]))
	}
	v, refusal, ok := c.acceptChallenge(app, cipher, rand, [challengeLength]byte(data[field+1:]))
	if !ok {
		return refusal
	}
	reply := appendFields([]byte{tagSuccess}, v.RES[:], v.CK[:], v.IK[:])
	if app.offers(serviceGSMAccess) {
		reply = appendFields(reply, triplet.Kc[:])
	}
	return success(reply)
}

// acceptChallenge checks the MAC of a challenge, and uses up its sequence number. If the one
// is wrong or the other stale, it returns the card's answer in place of the vector.
func (c *Card) acceptChallenge(app *file, cipher *aka.Milenage, rand, autn [challengeLength]byte) (v aka.Vector, refusal apdu.Response, ok bool) {
	v, sqn, err := cipher.Verify(rand, autn)
	if err != nil {
		return aka.Vector{}, status(apdu.StatusAuthenticationError), false
	}
	if highest, fresh := c.acceptSQN(app, sqn); !fresh {
		auts, _ := cipher.AUTS(rand, highest) // the card keeps only 48 bits
		return aka.Vector{}, success(appendFields([]byte{tagSyncFailure}, auts)), false
	}
	return v, apdu.Response{}, true
}

// appendFields appends each field after its length.
func appendFields(b []byte, fields ...[]byte) []byte {
	for _, f := range fields {
		b = append(append(b, byte(len(f))), f...)
	}
	return b
}
