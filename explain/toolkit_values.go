package explain

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/gsmtext"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A decoder puts a value of at least one byte in words. It returns "" for one that does
// not keep to its coding, which is then shown in hexadecimal.
type decoder func(value []byte) string

// objectDecoders follows TS 102 223, clause 8.
var objectDecoders = map[tlv.Tag]decoder{
	0x01: ofLength(3, commandDetails),
	0x02: ofLength(2, func(v []byte) string { return device(v[0]) + " to " + device(v[1]) }),
	0x03: result,
	0x04: ofLength(2, duration),
	0x05: alphaText,
	0x06: dialledNumber,
	0x0D: textString,
	0x0F: menuItem,
	0x10: ofLength(1, number),
	0x11: ofLength(2, func(v []byte) string { return fmt.Sprintf("%d to %d", v[0], v[1]) }),
	0x12: fileList,
	0x13: location,
	0x14: ofLength(8, equipmentIdentity),
	0x17: textString,
	0x19: codeList(eventNames),
	0x1B: ofLength(1, codeList(serviceStates)),
	0x24: ofLength(1, number),
	0x25: ofLength(3, clock),
	0x26: ofLength(7, dateAndTime),
	0x28: plainText,
	0x29: plainText,
	0x2D: ofLength(2, alphaText),
	0x31: plainText,
	0x37: ofLength(1, number),
	0x39: ofLength(2, number),
	0x3C: ofLength(3, func(v []byte) string { return codeName(transports, v[0]) + ", port " + number(v[1:]) }),
	0x3E: ipAddress,
	0x3F: codeList(accessTechnologies),
	0x47: accessName,
	0x62: ofLength(9, equipmentIdentity),
}

func ofLength(n int, decode decoder) decoder {
	return func(v []byte) string {
		if len(v) != n {
			return ""
		}
		return decode(v)
	}
}

func codeName(names map[byte]string, code byte) string {
	return cmp.Or(names[code], fmt.Sprintf("code %02X", code))
}

func codeList(names map[byte]string) decoder {
	return func(v []byte) string {
		words := make([]string, len(v))
		for i, code := range v {
			words[i] = codeName(names, code)
		}
		return strings.Join(words, ", ")
	}
}

// number reads one byte or two.
func number(v []byte) string {
	if len(v) == 1 {
		return strconv.Itoa(int(v[0]))
	}
	return strconv.Itoa(int(binary.BigEndian.Uint16(v)))
}

func commandDetails(v []byte) string {
	kind, qualifier, mode := usim.ProactiveType(v[1]), v[2], ""
	switch {
	case kind == usim.Refresh:
		mode = refreshModes[qualifier]
	case kind == usim.ProvideLocalInformation:
		mode = localInformation[qualifier]
	case follow.AsksForHiddenInput(v):
		mode = "hidden input"
	}
	text := fmt.Sprintf("number %d, %v, qualifier %02X", v[0], kind, qualifier)
	if mode != "" {
		text += " (" + mode + ")"
	}
	return text
}

func device(code byte) string {
	switch {
	case code >= 0x10 && code <= 0x17:
		return fmt.Sprintf("card reader %d", code&0x0F)
	case code >= 0x21 && code <= 0x27:
		return fmt.Sprintf("channel %d", code&0x0F)
	case code >= 0x31 && code <= 0x3F:
		return fmt.Sprintf("eCAT client %d", code&0x0F)
	}
	return codeName(deviceNames, code)
}

func result(v []byte) string {
	if len(v) == 1 {
		return codeName(resultNames, v[0])
	}
	return fmt.Sprintf("%s, with information %X", codeName(resultNames, v[0]), v[1:])
}

func duration(v []byte) string {
	switch v[0] {
	case 0:
		return fmt.Sprintf("%d min", v[1])
	case 1:
		return fmt.Sprintf("%d s", v[1])
	case 2:
		return fmt.Sprintf("%d.%d s", v[1]/10, v[1]%10)
	}
	return ""
}

func quoted(text string, err error) string {
	if err != nil {
		return ""
	}
	return strconv.Quote(text)
}

func plainText(v []byte) string { return strconv.Quote(string(v)) }

func alphaText(v []byte) string { return quoted(gsmtext.DecodeAlpha(v)) }

func menuItem(v []byte) string {
	if text := alphaText(v[1:]); text != "" {
		return number(v[:1]) + " " + text
	}
	return ""
}

// textString reads a data coding scheme (TS 23.038, clause 4) and its text.
func textString(v []byte) string {
	const classBits, hasClass = 0x03, 0x10
	scheme, text := v[0]&^classBits, v[1:]
	switch scheme {
	case 0x00, hasClass, 0xF0:
		septets := gsmtext.Unpack(text, len(text)*8%7)
		if len(text)%7 == 0 { // seven spare bits hold a filler
			septets = bytes.TrimSuffix(septets, []byte{'\r'})
		}
		return quoted(gsmtext.Decode(septets))
	case 0x04, hasClass | 0x04, 0xF4:
		return quoted(gsmtext.Decode(text))
	case 0x08, hasClass | 0x08:
		return quoted(gsmtext.DecodeUCS2(text))
	}
	return ""
}

// dialledNumber reads an address, which is coded as in a record of EF.ADN.
func dialledNumber(v []byte) string {
	const recordLen, longest = 14, 11
	if len(v) > longest {
		return ""
	}
	record := bytes.Repeat([]byte{erased}, recordLen)
	record[0] = byte(copy(record[1:], v))
	entry, _ := ef.ADN.Decode(record)
	return entry.Number
}

// fileList reads a count and then paths, each of which starts at the MF.
func fileList(v []byte) string {
	var paths []string
	for ids := v[1:]; len(ids) >= 2; ids = ids[2:] {
		switch id := apdu.FileID(binary.BigEndian.Uint16(ids)); {
		case id == apdu.MasterFile:
			paths = append(paths, id.String())
		case len(paths) == 0:
			return ""
		default:
			paths[len(paths)-1] += "/" + id.String()
		}
	}
	if len(v)%2 == 0 || len(paths) != int(v[0]) {
		return ""
	}
	return strings.Join(paths, ", ")
}

// location reads the network, area and cell of GSM, UTRAN, E-UTRAN and NG-RAN (TS 31.111, 8.19).
func location(v []byte) string {
	const plmnLen, fplmnLen = 3, 12
	areaLen := map[int]int{7: 2, 9: 2, 11: 3}[len(v)]
	if areaLen == 0 {
		return ""
	}
	list := bytes.Repeat([]byte{erased}, fplmnLen)
	copy(list, v[:plmnLen])
	networks, err := ef.FPLMN.Decode(list)
	if err != nil || len(networks) == 0 {
		return ""
	}
	return fmt.Sprintf("network %v, area %X, cell %X", networks[0], v[plmnLen:plmnLen+areaLen], v[plmnLen+areaLen:])
}

// semiOctets returns the digits of v, the low half of each byte first.
func semiOctets(v []byte) string {
	var digits []byte
	for _, b := range v {
		digits = fmt.Appendf(digits, "%X%X", b&0x0F, b>>4)
	}
	return string(digits)
}

// equipmentIdentity reads a mobile identity, whose first half byte is its type (TS 24.008, 10.5.1.4).
func equipmentIdentity(v []byte) string { return strings.TrimSuffix(semiOctets(v)[1:], "F") }

func clock(v []byte) string {
	return semiOctets(v[:1]) + ":" + semiOctets(v[1:2]) + ":" + semiOctets(v[2:3])
}

// dateAndTime reads a time stamp of TS 23.040, 9.2.3.11, which has no century.
func dateAndTime(v []byte) string {
	const unknownZone, west = 0xFF, 0x08
	text := semiOctets(v[:1]) + "-" + semiOctets(v[1:2]) + "-" + semiOctets(v[2:3]) + " " + clock(v[3:6])
	zone, sign := v[6], '+'
	if zone == unknownZone {
		return text
	}
	if zone&west != 0 {
		sign = '-'
	}
	quarters := zone&0x07*10 + zone>>4
	return fmt.Sprintf("%s %c%02d:%02d", text, sign, quarters/4, quarters%4*15)
}

func ipAddress(v []byte) string {
	const ipv4, ipv6 = 0x21, 0x57
	address, _ := netip.AddrFromSlice(v[1:])
	if v[0] == ipv4 && address.Is4() || v[0] == ipv6 && address.Is6() {
		return address.String()
	}
	return ""
}

// accessName reads labels, each after its length (TS 23.003, 9.1).
func accessName(v []byte) string {
	var labels []string
	for len(v) > 0 {
		end := 1 + int(v[0])
		if end > len(v) {
			return ""
		}
		labels, v = append(labels, string(v[1:end])), v[end:]
	}
	return strconv.Quote(strings.Join(labels, "."))
}
