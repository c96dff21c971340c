package suci

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/usim/ef"
)

// A SUCI is a subscription concealed identifier (TS 23.003, 2.2B). Its text form is
// the one that cores log, and its binary form the one that goes over the air.
type SUCI struct {
	Home    ef.PLMN
	Routing string // the routing indicator, of 1 to 4 digits
	Scheme  Scheme
	KeyID   uint8 // which of the home network's keys opens Output; 0 for the null scheme
	// Output is the MSIN in BCD under the null scheme. Under profiles A and B it is a
	// one-time public key, the enciphered MSIN and a MAC.
	Output []byte
}

const (
	mccDigits, maxIMSIDigits, maxRoutingDigits = 3, 15, 4

	maxOutput = 3000 // bytes, of an operator's own scheme (TS 33.501, C.1)

	// The first byte of a 5GS mobile identity (TS 24.501, 9.11.3.4).
	identityTypeBits, typeSUCI = 0x07, 0x01
	supiFormatBits             = 0x70 // 0 for an IMSI

	headerLength = 8 // of the binary form, before Output
)

var errNAI = fmt.Errorf("%w: the SUCI hides a network access identifier, not an IMSI", errors.ErrUnsupported)

// Parse reads the text form, suci-0-MCC-MNC-ROUTING-SCHEME-KEYID-OUTPUT.
func Parse(text string) (SUCI, error) {
	const fields = 8
	f := strings.SplitN(strings.TrimSpace(text), "-", fields+1)
	isSUCI := len(f) > 2 && strings.EqualFold(f[0], "suci")
	if isSUCI && f[1] != "0" && isDigits(f[1], 1, 1) {
		return SUCI{}, errNAI
	}
	if !isSUCI || len(f) != fields || f[1] != "0" {
		return SUCI{}, errors.New("a SUCI is written suci-0-MCC-MNC-ROUTING-SCHEME-KEYID-OUTPUT")
	}
	scheme, err := strconv.ParseUint(f[5], 16, 4)
	if err != nil {
		return SUCI{}, errors.New("the scheme of a SUCI is one hexadecimal digit")
	}
	id, err := strconv.ParseUint(f[6], 10, 8)
	if err != nil {
		return SUCI{}, errors.New("the key identifier of a SUCI is a number from 0 to 255")
	}
	s := SUCI{Home: ef.PLMN{MCC: f[2], MNC: f[3]}, Routing: f[4], Scheme: Scheme(scheme), KeyID: uint8(id)}
	if s.Scheme == Null {
		if !isDigits(f[7], 1, maxIMSIDigits) {
			return SUCI{}, errors.New("under the null scheme, a SUCI ends with the digits of the MSIN")
		}
		s.Output = packDigits(f[7])
	} else if s.Output, err = hex.DecodeString(f[7]); err != nil {
		return SUCI{}, errors.New("the scheme output of a SUCI is whole bytes in hexadecimal")
	}
	return s.checked()
}

// String returns the text form, as TS 29.571 gives it for the type SupiOrSuci.
func (s SUCI) String() string {
	output := hex.EncodeToString(s.Output)
	if s.Scheme == Null {
		output = unpackDigits(s.Output)
	}
	return fmt.Sprintf("suci-0-%s-%s-%s-%x-%d-%s", s.Home.MCC, s.Home.MNC, s.Routing, uint8(s.Scheme), s.KeyID, output)
}

// MarshalText returns what String does, unless a field is invalid.
func (s SUCI) MarshalText() ([]byte, error) {
	if _, err := s.checked(); err != nil {
		return nil, err
	}
	return []byte(s.String()), nil
}

// UnmarshalText reads what [Parse] does.
func (s *SUCI) UnmarshalText(text []byte) (err error) {
	*s, err = Parse(string(text))
	return err
}

// ParseBinary reads a 5GS mobile identity without its tag and length (TS 24.501,
// 9.11.3.4), which is also the answer to GET IDENTITY.
func ParseBinary(b []byte) (SUCI, error) {
	switch {
	case len(b) > 0 && b[0]&identityTypeBits != typeSUCI:
		return SUCI{}, fmt.Errorf("the mobile identity is of type %d, and a SUCI is of type %d", b[0]&identityTypeBits, typeSUCI)
	case len(b) > 0 && b[0]&supiFormatBits != 0:
		return SUCI{}, errNAI
	case len(b) <= headerLength:
		return SUCI{}, fmt.Errorf("a SUCI has more than %d bytes, not %d", headerLength, len(b))
	}
	// The third digit of the MNC comes before its first two.
	mcc, mnc := unpackDigits([]byte{b[1], b[2] | 0xF0}), unpackDigits([]byte{b[3], b[2]>>4 | 0xF0})
	return SUCI{
		Home: ef.PLMN{MCC: mcc, MNC: mnc}, Routing: unpackDigits(b[4:6]),
		Scheme: Scheme(b[6] & maxScheme), KeyID: b[7], Output: slices.Clone(b[headerLength:]),
	}.checked()
}

// MarshalBinary returns what [ParseBinary] reads, unless a field is invalid.
func (s SUCI) MarshalBinary() ([]byte, error) {
	if _, err := s.checked(); err != nil {
		return nil, err
	}
	home := s.Home.MCC + (s.Home.MNC + filler)[2:3] + s.Home.MNC[:2]
	routing := s.Routing + strings.Repeat(filler, maxRoutingDigits-len(s.Routing))
	return slices.Concat([]byte{typeSUCI}, packDigits(home+routing), []byte{byte(s.Scheme), s.KeyID}, s.Output), nil
}

// UnmarshalBinary reads what [ParseBinary] does.
func (s *SUCI) UnmarshalBinary(b []byte) (err error) {
	*s, err = ParseBinary(b)
	return err
}

// checked returns s if all its fields are valid.
func (s SUCI) checked() (SUCI, error) {
	var err error
	switch n := len(s.Output); {
	case !isDigits(s.Home.MCC, mccDigits, mccDigits) || !isDigits(s.Home.MNC, 2, 3):
		err = errors.New("the home network of a SUCI is an MCC of 3 digits and an MNC of 2 or 3")
	case !isDigits(s.Routing, 1, maxRoutingDigits):
		err = errors.New("the routing indicator of a SUCI has 1 to 4 digits")
	case s.Scheme > maxScheme:
		err = fmt.Errorf("the scheme of a SUCI is from 0 to %d, not %d", maxScheme, s.Scheme)
	case n == 0 || n > maxOutput:
		err = fmt.Errorf("the scheme output of a SUCI has 1 to %d bytes, not %d", maxOutput, n)
	case s.Scheme == Null:
		_, err = s.imsi(s.Output)
	case s.Scheme.isECIES():
		const longestMSIN = 5 // bytes
		if overhead := s.Scheme.pointLength() + macLength; n <= overhead || n > overhead+longestMSIN {
			err = fmt.Errorf("the scheme output of %v has %d to %d bytes, not %d", s.Scheme, overhead+1, overhead+longestMSIN, n)
		}
	}
	if err != nil {
		return SUCI{}, err
	}
	return s, nil
}

// imsi puts the home network before an MSIN in BCD.
func (s SUCI) imsi(packedMSIN []byte) (string, error) {
	home, msin := s.Home.MCC+s.Home.MNC, unpackDigits(packedMSIN)
	if most := maxIMSIDigits - len(home); !isDigits(msin, max(1, 2*len(packedMSIN)-1), most) {
		return "", fmt.Errorf("the SUCI does not hold an MSIN of 1 to %d digits", most)
	}
	return home + msin, nil
}

func isDigits(s string, least, most int) bool {
	return least <= len(s) && len(s) <= most && strings.Trim(s, "0123456789") == ""
}

// filler is the half byte that follows the last digit.
const filler = "f"

// packDigits codes digits and fillers in BCD, with the first of each two in the low half.
func packDigits(digits string) []byte {
	b, _ := hex.DecodeString(digits + filler[:len(digits)%2])
	return swapHalves(b)
}

// unpackDigits undoes packDigits, and drops the fillers at the end.
func unpackDigits(b []byte) string {
	return strings.TrimRight(hex.EncodeToString(swapHalves(slices.Clone(b))), filler)
}

func swapHalves(b []byte) []byte {
	for i := range b {
		b[i] = b[i]<<4 | b[i]>>4
	}
	return b
}
