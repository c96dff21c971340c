package apdu

import (
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

// The GBA context of AUTHENTICATE (TS 31.102, table 7.1.2-1, 7.1.2.3 and 7.1.2.4).
const (
	contextGBA                     = 0x84
	tagBootstrap, tagNAFDerivation = 0xDD, 0xDE
	tagGBASuccess                  = 0xDB

	nafKeyLen = 32 // TS 33.220, B.2.0
)

// BootstrapGBA is AUTHENTICATE in the bootstrapping mode of a USIM's GBA context
// (TS 31.102, 7.1.1.4). RAND and AUTN have 16 bytes each. AUTN is the bootstrapping
// server's AUTN*, whose MAC differs from that of a network's challenge.
type BootstrapGBA struct {
	RAND, AUTN []byte
}

// Command builds the APDU.
func (b BootstrapGBA) Command() (Command, error) {
	cmd, err := Authenticate(b).Command()
	cmd.P2, cmd.Data = contextGBA, append([]byte{tagBootstrap}, cmd.Data...)
	return checked(cmd, err)
}

// Parse returns RES or AUTS, and no key: those stay in the card. A MAC failure (9862) is
// an outcome, not an error.
func (BootstrapGBA) Parse(r Response) (AuthResult, error) {
	if r.Err() != nil || len(r.Data) > 0 && r.Data[0] != tagGBASuccess {
		return Authenticate{}.Parse(r) // the failures are coded alike
	}
	res := gbaValue(r.Data, sresLen, ckLen)
	if res == nil {
		return AuthResult{}, badResponse("%d bytes that are neither RES nor AUTS", len(r.Data))
	}
	return AuthResult{Outcome: AuthSuccess, RES: res}, nil
}

// DeriveNAFKey is AUTHENTICATE in the NAF derivation mode of a USIM's GBA context
// (TS 31.102, 7.1.1.5). The two fields may have 252 bytes together.
type DeriveNAFKey struct {
	// NAFID is the server's domain name, followed by the five bytes that name the
	// security protocol (TS 33.220, 4.5.2 and annex H).
	NAFID []byte
	// IMPI is the subscriber's private identity.
	IMPI string
}

// Command builds the APDU.
func (d DeriveNAFKey) Command() (Command, error) {
	data := slices.Concat([]byte{tagNAFDerivation, byte(len(d.NAFID))}, d.NAFID, []byte{byte(len(d.IMPI))}, []byte(d.IMPI))
	return checked(Command{INS: InsAuthenticate, P2: contextGBA, Data: data, Ne: MaxShortNe},
		shortData("NAF_ID", d.NAFID), shortData("IMPI", []byte(d.IMPI)), shortData("NAF_ID with IMPI and their headers", data))
}

// Parse returns Ks_ext_NAF, which has 32 bytes.
func (DeriveNAFKey) Parse(r Response) (SessionKey, error) {
	if err := r.Err(); err != nil {
		return nil, err
	}
	key := gbaValue(r.Data, nafKeyLen, nafKeyLen)
	if key == nil {
		return nil, badResponse("%d bytes that are not Ks_ext_NAF", len(r.Data))
	}
	return key, nil
}

// gbaValue returns the one value of a successful response, or nil unless that has lo to
// hi bytes.
func gbaValue(data []byte, lo, hi int) []byte {
	s := cryptobyte.String(data)
	var tag uint8
	if !s.ReadUint8(&tag) || tag != tagGBASuccess {
		return nil
	}
	return field(&s, lo, hi)
}
