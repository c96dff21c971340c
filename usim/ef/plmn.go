package ef

import (
	"errors"
	"fmt"
	"strings"
)

// A PLMN identifies a mobile network. It is written as "262-01". The zero PLMN
// is none. In EF.OPL, EF.OPL5G and EF.ePDGSelection, a D stands for any digit.
type PLMN struct {
	MCC string // the country: three digits
	MNC string // the network: two or three digits, so that 01 and 001 differ
}

const wildDigit = 'D'

// ParsePLMN reads "262-01", also with a space, a slash or nothing in the middle.
func ParsePLMN(s string) (PLMN, error) {
	var p PLMN
	if text := strings.ToUpper(strings.TrimSpace(s)); len(text) > 3 {
		p = PLMN{text[:3], text[3:]}
		if strings.IndexByte("- /", text[3]) >= 0 {
			p.MNC = text[4:]
		}
	}
	if !p.valid() {
		return PLMN{}, notPLMN(s)
	}
	return p, nil
}

func notPLMN(s string) error {
	return fmt.Errorf("%s is not a network such as 262-01: an MCC of 3 digits and an MNC of 2 or 3", quote(s))
}

func (p PLMN) valid() bool {
	return len(p.MCC) == 3 && (len(p.MNC) == 2 || len(p.MNC) == 3) &&
		strings.Trim(p.MCC+p.MNC, decimalDigits+string(wildDigit)) == ""
}

// String returns "MCC-MNC", or "" for none.
func (p PLMN) String() string {
	if p == (PLMN{}) {
		return ""
	}
	return p.MCC + "-" + p.MNC
}

// MarshalText returns the form of String.
func (p PLMN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads what ParsePLMN does, or "" for none.
func (p *PLMN) UnmarshalText(text []byte) (err error) {
	if *p = (PLMN{}); len(text) > 0 {
		*p, err = ParsePLMN(string(text))
	}
	return err
}

// Matches reports whether p, in which a D stands for any digit, is the network
// other. A D as the third digit of the MNC also matches an MNC of two.
func (p PLMN) Matches(other PLMN) bool {
	if !p.valid() || !other.valid() {
		return false
	}
	pattern, digits := p.digits(), other.digits()
	for i := range len(pattern) {
		if pattern[i] != wildDigit && pattern[i] != digits[i] {
			return false
		}
	}
	return true
}

// digits returns the six digits in the order of their half bytes (TS 24.008, 10.5.1.3).
func (p PLMN) digits() string { return p.MCC + (p.MNC + "F")[2:3] + p.MNC[:2] }

// plmnPattern is a PLMN that may have wild digits. An MCC of FFF is none.
func plmnPattern() coding[PLMN] {
	return fixedSize(3,
		func(b []byte) (PLMN, error) {
			var d [6]byte
			for i := range d {
				d[i] = hexDigits[nibble(b, i)]
			}
			p := PLMN{string(d[:3]), strings.TrimSuffix(string([]byte{d[4], d[5], d[3]}), "F")}
			switch {
			case p.MCC == "FFF":
				return PLMN{}, nil
			case !p.valid():
				return PLMN{}, fmt.Errorf("%X is not a network code", b)
			}
			return p, nil
		},
		func(p PLMN, b []byte) error {
			if p == (PLMN{}) {
				copy(b, blank(3))
				return nil
			}
			if !p.valid() {
				return notPLMN(p.String())
			}
			code, err := writeDigits(p.digits(), hexDigits)
			copy(b, code)
			return err
		})
}

func plmn() coding[PLMN] {
	return checked(plmnPattern(), func(p PLMN) error {
		if strings.ContainsRune(p.String(), wildDigit) {
			return fmt.Errorf("%s has the wild digit D, which this file does not allow", quote(p.String()))
		}
		return nil
	})
}

func plmnList() coding[[]PLMN] { return fileList(3, plmn()) }

// A Technology is a kind of radio access (TS 31.102, 4.2.5).
type Technology string

// The access technologies. EUTRAN is both of its modes, and decoding gives it
// in their place. GSM alone excludes ECGSMIoT; the coding 0080 of older cards
// means both.
const (
	UTRAN             Technology = "utran"
	EUTRAN            Technology = "eutran"
	EUTRANWB          Technology = "eutran_wb"
	EUTRANNB          Technology = "eutran_nb"
	NGRAN             Technology = "ngran"
	SatelliteNGRAN    Technology = "satellite_ngran"
	SatelliteEUTRANWB Technology = "satellite_eutran_wb"
	SatelliteEUTRANNB Technology = "satellite_eutran_nb"
	GSM               Technology = "gsm"
	ECGSMIoT          Technology = "ec_gsm_iot"
	GSMCompact        Technology = "gsm_compact"
	CDMAHRPD          Technology = "cdma_hrpd"
	CDMA1xRTT         Technology = "cdma_1xrtt"
)

// Two technologies each have a main bit, and two more that narrow it down
// unless they are equal (TS 31.102, tables 4.2.5.1 and 4.2.5.2).
const (
	eutranMain, eutranModes = 0x4000, 0x3000
	gsmMain, gsmModes       = 0x0080, 0x000C
	technologyRFU           = 0x0003
)

var (
	technologyNames = []Technology{
		UTRAN, EUTRAN, EUTRANWB, EUTRANNB, NGRAN, SatelliteNGRAN, SatelliteEUTRANWB, SatelliteEUTRANNB,
		GSM, ECGSMIoT, GSMCompact, CDMAHRPD, CDMA1xRTT,
	}
	technologyBits = []int{
		0x8000, eutranModes, 0x2000, 0x1000, 0x0800, 0x0400, 0x0200, 0x0100,
		0x0004, 0x0008, 0x0040, 0x0020, 0x0010,
	}
	narrowedTechnologies = [...]struct{ main, modes int }{{eutranMain, eutranModes}, {gsmMain, gsmModes}}
)

func technologies() coding[[]Technology] {
	return convertedTo(bitField[int](2, 0xFFFF&^technologyRFU),
		func(n int) ([]Technology, error) {
			n <<= 2
			for _, t := range narrowedTechnologies {
				if n&t.main == 0 {
					n &^= t.modes
				} else if n&t.modes == 0 {
					n |= t.modes
				}
			}
			set := []Technology{}
			for i, mask := range technologyBits {
				if n&mask == mask {
					set, n = append(set, technologyNames[i]), n&^mask
				}
			}
			return set, nil
		},
		func(set []Technology) (n int, err error) {
			for _, name := range set {
				i, err := indexOf(name, technologyNames)
				if err != nil {
					return 0, err
				}
				n |= technologyBits[i]
			}
			for _, t := range narrowedTechnologies {
				if n&t.modes != 0 {
					n |= t.main
				}
				if n&t.modes == t.modes {
					n &^= t.modes // the coding that phones of every age know
				}
			}
			return n >> 2, nil
		})
}

// A Network is an entry of a PLMN selector with access technology.
type Network struct {
	PLMN         PLMN         `json:"plmn"`
	Technologies []Technology `json:"technologies"`
}

func networkSelector() coding[[]Network] {
	return fileList(5, freeWithoutPLMN(layout(5, func(v *Network) []fieldPlace {
		return []fieldPlace{fieldAt(0, 3, &v.PLMN, plmn()), fieldAt(3, 5, &v.Technologies, technologies())}
	}), initialBytes{end: "\x00\x00"}))
}

// freeWithoutPLMN is resetIfEmpty for an entry that starts with a PLMN. The entry is
// free if it has no PLMN, whatever follows.
func freeWithoutPLMN[T any](c coding[T], start initialBytes) coding[T] {
	c = resetIfEmpty(c, start)
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			if lacksPLMN(b) {
				return v, nil
			}
			return c.decode(b)
		},
		encode: func(v T, old []byte) ([]byte, error) {
			b, err := c.encode(v, old)
			if err == nil && lacksPLMN(b) && !isEmpty(v) {
				return nil, contentDependentError{errors.New("plmn is missing")}
			}
			return b, err
		},
	}
}

// lacksPLMN reports whether an entry starts with the code for no network.
func lacksPLMN(entry []byte) bool {
	p, err := plmnPattern().decode(entry)
	return err == nil && p == PLMN{}
}

// cooperativeNetwork is an entry of EF.CNL (TS 31.102, 4.2.50).
type cooperativeNetwork struct {
	PLMN      PLMN   `json:"plmn" ef:"main"`
	Subset    string `json:"subset,omitempty"`
	Provider  string `json:"provider,omitempty"`
	Corporate string `json:"corporate,omitempty"`
}

// cooperativeNetworks is the content of EF.CNL. Unlike the other lists of networks,
// it ends at the first entry that has none.
func cooperativeNetworks() coding[[]cooperativeNetwork] {
	entries := cooperativeEntries()
	return coding[[]cooperativeNetwork]{func(b []byte) ([]cooperativeNetwork, error) {
		for i := 0; i < len(b); i += cooperativeSize {
			if lacksPLMN(b[i:]) {
				b = b[:i]
			}
		}
		return entries.decode(b)
	}, entries.encode}
}

const cooperativeSize = 6

func cooperativeEntries() coding[[]cooperativeNetwork] {
	return fileList(cooperativeSize, freeWithoutPLMN(layout(cooperativeSize, func(v *cooperativeNetwork) []fieldPlace {
		code := digits(2, 2, decimalDigits)
		return []fieldPlace{
			fieldAt(0, 3, &v.PLMN, plmn()),
			fieldAt(3, 4, &v.Subset, code),
			fieldAt(4, 5, &v.Provider, code),
			fieldAt(5, 6, &v.Corporate, code),
		}
	}), initialBytes{}))
}

func homePresentation() coding[string] {
	return choice([]string{"no_preference", "highest_priority_only", "all"})
}

func startNetwork() coding[string] {
	return choice([]string{"last_registered", "home_or_last_registered"})
}

func wlanStartNetwork() coding[string] { return choice([]string{"last_registered", "home"}) }
