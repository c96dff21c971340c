package follow

import (
	"math"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Commands from outside TS 102 221 that carry PINs or keys.
const (
	insVerifyOdd  apdu.Instruction = 0x21 // ISO/IEC 7816-4
	insChangeOdd  apdu.Instruction = 0x25
	insProgramGR1 apdu.Instruction = 0x99 // sysmoUSIM-GR1
)

// A span is a range of offsets in the whole of a response.
type span struct{ from, to int }

func rest(from int) []span { return []span{{from, math.MaxInt32}} }

// sendsSecret reports whether the command data is a PIN or a key.
func (c *command) sendsSecret() bool {
	const suspend, tagFCP = 0x00, 0x62
	switch c.INS {
	case apdu.InsSuspendUICC:
		return c.P1 != suspend
	case insVerifyOdd, insChangeOdd, apdu.InsPutKey, insProgramGR1:
		return true
	case apdu.InsResizeFile: // RESIZE FILE with an FCP, else the keys of a sysmoSIM-GR1
		return len(c.Data) > 0 && c.Data[0] != tagFCP
	case apdu.InsRetrieveData: // a tag
		return false
	}
	_, isContent := content(c.Command)
	return c.INS.CarriesSecret() || isContent && c.file.secret()
}

// secretSpans returns the parts of the response that are secret. Whether a byte
// is depends only on those before it, so a response may come in any pieces.
func (c *command) secretSpans() []span {
	const durationLen = 2 // before the resume token (TS 102 221, 11.1.22.2.3)
	_, isContent := content(c.Command)
	switch {
	case c.CLA.IsSecured() && !c.IsGlobalPlatform(): // its file and its coding are unknown
		return rest(0)
	case c.INS == apdu.InsInitializeUpdate && c.IsGlobalPlatform() && !c.secret:
		return c.cardCryptogram()
	case c.INS == apdu.InsSearchRecord: // record numbers
		return nil
	case c.INS == apdu.InsRetrieveData && (c.secret || c.file.secret()):
		return c.objectValue()
	case c.INS == apdu.InsAuthenticate:
		return c.sessionKeys()
	case c.INS == apdu.InsSuspendUICC:
		return rest(durationLen)
	case c.secret, c.INS == apdu.InsAuthenticateOdd, c.INS == apdu.InsGetResponse, isContent && c.file.secret():
		return rest(0)
	}
	return c.receiptSpans()
}

// objectValue leaves the tag and length that start a data object, and the list of
// a file's tags (TS 102 221, 11.3.1).
func (c *command) objectValue() []span {
	const firstBlock, tagList = 0x80, 0x5C
	tag, _, n, err := tlv.ParseHeader(c.response)
	switch {
	case err != nil || c.P2&firstBlock == 0:
		return rest(0)
	case tag == tagList:
		return nil
	}
	return rest(n)
}

// sessionKeys finds the keys in a response to AUTHENTICATE (TS 31.102, 7.1.2).
// Tags and lengths stay, and so do RES, SRES and AUTS, which cross the air in the
// clear.
func (c *command) sessionKeys() []span {
	const (
		tagSuccess, tagSyncFailure = 0xDB, 0xDC
		contextBits                = 0x07
		contextGSM, contextAKA     = 0, 1
		sresLen, maxRESLen         = 4, 16
	)
	r := c.response
	var at int // of the first length
	public := true
	switch context := c.P2 & contextBits; {
	case c.CLA.IsGSM(): // SRES and Kc, with no lengths (TS 51.011, 9.2.16)
		return rest(sresLen)
	case len(r) == 0:
		return nil
	case context == contextGSM && r[0] == sresLen:
	case r[0] == tagSuccess:
		at, public = 1, context == contextAKA
	case r[0] == tagSyncFailure:
		at = 1
	default:
		return rest(0)
	}
	var spans []span
	for ; at < len(r); public = false {
		n := int(r[at])
		if public && n > maxRESLen || !public && (n == 0 || n > 32 || n%4 != 0) { // no length, so perhaps a key
			return append(spans, rest(at)...)
		}
		if at++; !public {
			spans = append(spans, span{at, at + n})
		}
		at += n
	}
	return spans
}
