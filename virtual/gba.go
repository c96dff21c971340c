package virtual

import (
	"bytes"
	"slices"

	"golang.org/x/crypto/cryptobyte"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
)

// GBA in a USIM (TS 31.102, 4.2.79, 4.2.83, 7.1.2.3, 7.1.2.4 and 7.3.1).
const (
	serviceGBA       = 68
	serviceLocalKeys = 76

	efGBABP apdu.FileID = 0x6FD6
	efGBANL apdu.FileID = 0x6FDA

	contextGBA                     = 0x84
	tagBootstrap, tagNAFDerivation = 0xDD, 0xDE
	tagNAFID, tagBTID              = 0x80, 0x81

	statusNoMemoryForKey apdu.Status = 0x9866
)

// gbaKeys are what a USIM keeps of GBA. They outlast a reset, but are in no image.
type gbaKeys struct {
	bootstrapped *aka.Vector // its CK and IK are Ks
	nafs         []nafKey    // the one that was derived last comes last
}

// A nafKey is a Ks_int_NAF.
type nafKey struct {
	record int // of EF.GBANL
	id     string
	key    aka.NAFKey
}

// addGBA gives the USIM in an image of the built-in card the services and files of GBA.
func addGBA(img *cardimage.Image, universal bool) {
	b := &builder{img: img, universal: universal, dir: apdu.ADF(unhex(usimAID)), arr: efARR}
	table := img.Files[slices.IndexFunc(img.Files, func(f cardimage.File) bool { return f.Path == b.dir.Child(efUST) })].Data
	for i, bits := range unhex(services(len(table), serviceGBA, serviceLocalKeys)) {
		table[i] |= bits
	}
	b.transparent("GBABP", efGBABP, 0, pinPIN, 160, "")
	b.records(linear, "GBANL", efGBANL, 0, pinADM, 4, 200, "")
}

// authenticateGBA is AUTHENTICATE in the GBA context, for an application that is unlocked.
func (c *Card) authenticateGBA(app *file, data []byte) apdu.Response {
	const emptyParameters = 1 + challengeLength + 2 // RAND, and no B-TID or lifetime
	cipher, parameters, list := c.cipher(app, false), sized(app.find(efGBABP), emptyParameters), app.find(efGBANL)
	if !app.offers(serviceGBA) || cipher == nil || parameters == nil || list == nil || list.info.Structure != fcp.LinearFixed {
		return status(statusContextNotSupported)
	}
	var mode uint8
	var first, second cryptobyte.String
	s := cryptobyte.String(data)
	switch {
	case !s.ReadUint8(&mode) || !s.ReadUint8LengthPrefixed(&first) || !s.ReadUint8LengthPrefixed(&second) || !s.Empty():
		return status(apdu.StatusWrongLength)
	case mode == tagBootstrap && len(first) == challengeLength && len(second) == challengeLength:
		return c.bootstrap(app, cipher, parameters, [challengeLength]byte(first), [challengeLength]byte(second))
	case mode == tagNAFDerivation && len(first) > 0 && len(second) > 0:
		return app.gba.deriveNAFKeys(parameters, list, first, string(second))
	}
	return status(apdu.StatusWrongData)
}

// bootstrap is the bootstrapping mode (TS 31.102, 7.1.1.4).
func (c *Card) bootstrap(app *file, cipher *aka.Milenage, parameters *file, rand, autn [challengeLength]byte) apdu.Response {
	masked, _ := cipher.Vector(rand, 0, [2]byte{}) // for IK, which depends on RAND alone
	masked.AUTN = autn
	v, refusal, ok := c.acceptChallenge(app, cipher, rand, masked.ForGBA(aka.GBASHA256).AUTN)
	if !ok {
		return refusal
	}
	app.gba.bootstrapped = &v
	parameters.willWrite()
	overwrite(parameters.data, appendFields(nil, rand[:], nil, nil)) // the old B-TID names the old key
	res := v.ForGBA(aka.GBASHA256).RES
	return success(appendFields([]byte{tagSuccess}, res[:]))
}

// deriveNAFKeys is the NAF derivation mode (TS 31.102, 7.1.1.5).
func (g *gbaKeys) deriveNAFKeys(parameters, list *file, nafID []byte, impi string) apdu.Response {
	if g.bootstrapped == nil {
		return status(apdu.StatusConditionsNotSatisfied)
	}
	stored, _ := ef.GBABP.Decode(parameters.data) // what does not decode has no B-TID
	entry := tlv.Append(tlv.Append(nil, tagNAFID, nafID), tagBTID, []byte(stored.BTID))
	if list.info.Records == 0 || len(entry) > list.info.RecordLength {
		return status(statusNoMemoryForKey)
	}
	external, internal, _ := g.bootstrapped.NAFKeys(nafID, impi) // a command holds nothing too long
	record := g.recordFor(list, nafID)
	list.willWrite()
	overwrite(list.record(record), entry)
	g.nafs = slices.DeleteFunc(g.nafs, func(k nafKey) bool { return k.record == record })
	g.nafs = append(g.nafs, nafKey{record, string(nafID), internal})
	return success(appendFields([]byte{tagSuccess}, external[:]))
}

// recordFor chooses a record of EF.GBANL: the NAF's own, or else an empty one, or else the
// one whose key is the oldest.
func (g *gbaKeys) recordFor(list *file, nafID []byte) (chosen int) {
	const empty = -2 // a record without a key is -1, and those with one count from 0
	oldest := len(g.nafs)
	for number := 1; number <= list.info.Records; number++ {
		id, err := tlv.Find(list.record(number), tagNAFID)
		age := slices.IndexFunc(g.nafs, func(k nafKey) bool { return k.record == number })
		if err != nil {
			age = empty
		} else if bytes.Equal(id, nafID) {
			return number
		}
		if age < oldest {
			oldest, chosen = age, number
		}
	}
	return chosen
}

// overwrite puts content at the start of b, and erases the rest.
func overwrite(b, content []byte) {
	for i := copy(b, content); i < len(b); i++ {
		b[i] = erased
	}
}
