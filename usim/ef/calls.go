package ef

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/uicc/uicc/internal/text/gsmtext"
)

// Mailboxes is a record of EF.MBI (TS 31.102, 4.2.62): for each kind of message,
// the record of EF.MBDN that has the number of its mailbox, or 0.
type Mailboxes struct {
	Voicemail int `json:"voicemail,omitempty"`
	Fax       int `json:"fax,omitempty"`
	Email     int `json:"email,omitempty"`
	Other     int `json:"other,omitempty"`
	Videomail int `json:"videomail,omitempty"`
}

func mailboxes() coding[Mailboxes] {
	return emptyIfBlankFromZeros(layout(4, func(v *Mailboxes) []fieldPlace {
		record := recordNumber(0)
		return []fieldPlace{
			fieldAt(0, 1, &v.Voicemail, record),
			fieldAt(1, 2, &v.Fax, record),
			fieldAt(2, 3, &v.Email, record),
			fieldAt(3, 4, &v.Other, record),
			fieldAt(4, 5, &v.Videomail, record),
		}
	}))
}

// MessagesWaiting is a record of EF.MWIS (TS 31.102, 4.2.63).
type MessagesWaiting struct {
	// Active are the indicators to show: any of "voicemail", "fax", "email",
	// "other" and "videomail".
	Active []string `json:"active,omitempty"`

	// How many messages wait.
	Voicemail int `json:"voicemail,omitempty"`
	Fax       int `json:"fax,omitempty"`
	Email     int `json:"email,omitempty"`
	Other     int `json:"other,omitempty"`
	Videomail int `json:"videomail,omitempty"`
}

func messagesWaiting() coding[MessagesWaiting] {
	return emptyIfBlankFromZeros(layout(5, func(v *MessagesWaiting) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Active, flags("voicemail", "fax", "email", "other", "videomail")),
			fieldAt(1, 2, &v.Voicemail, oneByteNumber()),
			fieldAt(2, 3, &v.Fax, oneByteNumber()),
			fieldAt(3, 4, &v.Email, oneByteNumber()),
			fieldAt(4, 5, &v.Other, oneByteNumber()),
			fieldAt(5, 6, &v.Videomail, oneByteNumber()),
		}
	}))
}

// CallForwarding is a record of EF.CFIS (TS 31.102, 4.2.64).
type CallForwarding struct {
	Profile int `json:"profile,omitempty"` // the subscriber's profile, 1 to 4

	// Active is what is forwarded unconditionally: any of "voice", "fax",
	// "data", "sms" and "bearer".
	Active []string `json:"active,omitempty"`

	// As in a DialNumber.
	Number           string `json:"number,omitempty"`
	CapabilityRecord int    `json:"capability_record,omitempty"`
	ExtensionRecord  int    `json:"extension_record,omitempty" ef:"of=number"`
}

func subscriberProfile() coding[int] {
	return coding[int]{recordLink().decode, func(n int, old []byte) ([]byte, error) {
		if n < 0 || n > 4 {
			return nil, fmt.Errorf("%d is not from 1 to 4", n)
		}
		if n == 0 {
			return old, nil // there has to be one
		}
		return recordLink().encode(n, old)
	}}
}

func callForwarding() coding[CallForwarding] {
	return emptyIfBlank(layout(16, func(v *CallForwarding) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Profile, subscriberProfile()),
			fieldAt(1, 2, &v.Active, flags("voice", "fax", "data", "sms", "bearer")),
			fieldAt(2, 14, &v.Number, dialString()),
			fieldAt(14, 15, &v.CapabilityRecord, recordLink()),
			fieldAt(15, 16, &v.ExtensionRecord, recordLink()),
		}
	}), initialBytes{start: "\x01\x00"})
}

// call is a record of EF.ICI or EF.OCI (TS 31.102, 4.2.33 and 4.2.34).
type call struct {
	DialNumber
	Time    string     `json:"time,omitempty"`
	Seconds int        `json:"seconds,omitempty"`
	Missed  bool       `json:"missed,omitempty"`
	Entry   *entryLink `json:"phone_book_entry,omitempty"`
}

type entryLink struct {
	Local  bool `json:"local"` // in the USIM's phone book, not that of DF.TELECOM
	Part   int  `json:"part"`
	Record int  `json:"record"`
}

func incomingCall() coding[call] { return callOf(true, "\x00\x00\x00\x00\x01\xFF\xFF") }

func outgoingCall() coding[call] { return callOf(false, "\x00\x00\x00\x01\xFF\xFF") }

func phoneBookLink() coding[*entryLink] {
	return resetIfEmpty(nilIfEmpty(convertedTo(
		layout(3, func(v *entryLink) []fieldPlace {
			return []fieldPlace{
				fieldAt(0, 1, &v.Local, bit(0x01)),
				fieldAt(1, 2, &v.Part, recordLink()),
				fieldAt(2, 3, &v.Record, recordLink()),
			}
		}),
		func(v entryLink) (entryLink, error) {
			if v.Record == 0 {
				return entryLink{}, nil
			}
			return v, nil
		},
		func(v entryLink) (entryLink, error) { return v, nil })), initialBytes{start: "\x01"})
}

// callOf is the coding of a call record, given what follows the time in an unused one.
func callOf(incoming bool, unusedEnd string) coding[call] {
	const timeSize = 7
	rest := len(unusedEnd)
	return checked(resetIfEmpty(layout(14+timeSize+rest, func(v *call) []fieldPlace {
		parts := append(dialParts(timeSize+rest, &v.DialNumber),
			fieldAt(-rest-timeSize, -rest, &v.Time, callTime()),
			fieldAt(-rest, -rest+3, &v.Seconds, emptyIfBlank(threeByteNumber(), initialBytes{})),
			fieldAt(-3, toEnd, &v.Entry, phoneBookLink()))
		if incoming {
			parts = append(parts, fieldAt(-4, -3, &v.Missed, bit(0x01)))
		}
		return parts
	}), initialBytes{end: unusedEnd}), func(v call) error {
		if v.Missed && !incoming {
			return errors.New("missed: only EF.ICI has it")
		}
		return noComparison(v.DialNumber)
	})
}

// The time of a call is its digits, then its zone in quarter hours with a sign bit.
const (
	timeDigits   = "060102150405"
	timeLocal    = "2006-01-02T15:04:05"
	zoneNegative = 0x08
	quarterHour  = 15 * 60
)

func callTime() coding[string] {
	return resetIfEmpty(fixedSize(7,
		func(b []byte) (string, error) {
			digits, _ := readDigits(b[:6], decimalDigits)
			t, err := time.Parse("20060102150405", "20"+digits)
			if err != nil || b[6] != unused && b[6]>>4 > 9 {
				return "", fmt.Errorf("%X is not a date and time", b)
			}
			if b[6] == unused {
				return t.Format(timeLocal), nil
			}
			quarters, sign := int(b[6]&0x07)*10+int(b[6]>>4), '+'
			if b[6]&zoneNegative != 0 && quarters > 0 {
				sign = '-'
			}
			return fmt.Sprintf("%s%c%02d:%02d", t.Format(timeLocal), sign, quarters/4, quarters%4*15), nil
		},
		func(text string, b []byte) error {
			b[6] = unused
			t, err := time.Parse(timeLocal, text)
			if err != nil {
				t, err = time.Parse(time.RFC3339, text)
				_, offset := t.Zone()
				quarters := max(offset, -offset) / quarterHour
				if offset%quarterHour != 0 || quarters > 79 {
					return fmt.Errorf("the zone of %s is not a number of quarter hours below 20 hours", quote(text))
				}
				b[6] = byte(quarters%10<<4 | quarters/10)
				setBits(&b[6], zoneNegative, offset < 0)
			}
			if err != nil || t.Year()/100 != 20 {
				return fmt.Errorf("%s is not a time in this century, such as 2024-05-01T13:30:00+02:00", quote(text))
			}
			bcd, err := writeDigits(t.Format(timeDigits), decimalDigits)
			copy(b, bcd)
			return err
		}), initialBytes{})
}

// UnitPrice is the content of EF.PUCT (TS 31.102, 4.2.13).
type UnitPrice struct {
	Currency string `json:"currency"` // three letters
	Price    string `json:"price"`    // a decimal number, such as "0.15", of up to 4095 in its last place; "" is 0
}

func unitPrice() coding[UnitPrice] {
	return emptyIfBlank(checked(layout(5, func(v *UnitPrice) []fieldPlace {
		return []fieldPlace{fieldAt(0, 3, &v.Currency, currency()), fieldAt(3, 5, &v.Price, price())}
	}), func(v UnitPrice) error {
		if b, err := price().encode(v.Price, make([]byte, 2)); v.Currency == "" && err == nil && isBlank(b) {
			return fmt.Errorf("the price %s needs a currency, or the file would read as empty", quote(v.Price))
		}
		return nil
	}), unusedThen(3, "\x00\x00"))
}

func currency() coding[string] {
	return checked(gsmText(), func(code string) error {
		if septets, _ := gsmtext.Encode(code); code != "" && len(septets) != 3 {
			return fmt.Errorf("%s is not three letters, such as EUR", quote(code))
		}
		return nil
	})
}

// A price is twelve bits of digits times a power of ten.
const (
	maxPriceDigits   = 0xFFF
	maxPriceExponent = 7
	priceFraction    = 0x10 // the exponent is negative
)

func price() coding[string] {
	return fixedSize(2,
		func(b []byte) (string, error) {
			n, exponent := int(b[0])<<4|int(b[1]&0x0F), int(b[1]>>5)
			if n == 0 {
				return "0", nil
			}
			if b[1]&priceFraction == 0 {
				return strconv.Itoa(n) + strings.Repeat("0", exponent), nil
			}
			digits := fmt.Sprintf("%0*d", exponent+1, n)
			point := len(digits) - exponent
			return strings.TrimSuffix(digits[:point]+"."+strings.TrimRight(digits[point:], "0"), "."), nil
		},
		func(text string, b []byte) error {
			whole, fraction, _ := strings.Cut(text, ".")
			if !isDecimal(whole + fraction) {
				return fmt.Errorf("%s is not a decimal number, such as 0.15", quote(text))
			}
			fraction = strings.TrimRight(fraction, "0")
			n, err := strconv.ParseInt("0"+whole+fraction, 10, 64)
			exponent := -len(fraction)
			for ; n > maxPriceDigits && n%10 == 0; n /= 10 {
				exponent++
			}
			size := max(exponent, -exponent)
			if err != nil || n > maxPriceDigits || size > maxPriceExponent {
				return fmt.Errorf("%s is not a number up to %d times a power of ten from -7 to 7", quote(text), maxPriceDigits)
			}
			b[0], b[1] = byte(n>>4), byte(size<<5)|byte(n&0x0F)
			setBits(&b[1], priceFraction, exponent < 0)
			return nil
		})
}

// priorities is the content of EF.eMLPP (TS 31.102, 4.2.39).
type priorities struct {
	Levels    []string `json:"levels"`
	FastSetUp []string `json:"fast_set_up"`
}

func priorityLevels() coding[[]string] {
	return clearingReservedBits(flags("A", "B", "0", "1", "2", "3", "4"))
}

func callPriorities() coding[priorities] {
	return layout(2, func(v *priorities) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Levels, priorityLevels()), fieldAt(1, 2, &v.FastSetUp, priorityLevels())}
	})
}

// groupIDs is the groups of EF.VGCS or EF.VBS, to which other files refer by
// position (TS 31.102, 4.2.73).
func groupIDs() coding[[]string] { return positionalList(4, digits(1, 8, decimalDigits)) }

// activeGroups is positions in groupIDs, from 1 (TS 31.102, 4.2.74).
func activeGroups() coding[[]int] {
	return numberSet(7, 1, 50, func(n int) (int, byte) { return (n - 1) / 8, 1 << ((n - 1) % 8) })
}

// groupCipher has the ciphers for the two keys of a group (TS 31.102, 4.2.77).
type groupCipher struct {
	First  string `json:"first"`
	Second string `json:"second"`
}

func groupCiphers() coding[[]groupCipher] {
	return positionalList(2, resetIfEmpty(layout(2, func(v *groupCipher) []fieldPlace {
		cipher := enum(0xFF, []string{"none", "a5_1", "a5_2", "a5_3", "a5_4", "a5_5", "a5_6", "a5_7"})
		return []fieldPlace{fieldAt(0, 1, &v.First, cipher), fieldAt(1, 2, &v.Second, cipher)}
	}), initialBytes{}))
}
