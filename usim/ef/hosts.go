package ef

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/uicc/uicc/tlv"
)

// The type of an address (TS 31.102, 4.2.103).
const (
	hostName = 0x00
	hostIPv4 = 0x01
	hostIPv6 = 0x02
)

// host is a domain name or an IP address, after its type.
func host() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) {
			if isBlank(b) {
				return "", nil
			}
			if b[0] == hostName {
				return utf8Text().decode(b[1:])
			}
			ip, _ := netip.AddrFromSlice(b[1:])
			if b[0] == hostIPv4 && ip.Is4() || b[0] == hostIPv6 && ip.Is6() {
				return ip.String(), nil
			}
			return "", fmt.Errorf("%d bytes of type %02X are neither a name nor an IP address", len(b)-1, b[0])
		},
		encode: func(name string, _ []byte) ([]byte, error) {
			switch ip, _ := netip.ParseAddr(name); {
			case ip.Is4():
				return append([]byte{hostIPv4}, ip.AsSlice()...), nil
			case ip.Is6() && ip.Zone() == "":
				return append([]byte{hostIPv6}, ip.AsSlice()...), nil
			case strings.ContainsAny(name, ":/ \t\r\n") || strings.Trim(name, decimalDigits+".") == "":
				return nil, fmt.Errorf("%s is neither a domain name nor an IP address", quote(name))
			}
			return append([]byte{hostName}, name...), checkUTF8(name)
		},
	}
}

func taggedHost() coding[string] { return object(0x80, host()) }

func hostList() coding[[]string] { return objects(0x80, host()) }

// An EPDGNetwork is an entry of EF.ePDGSelection (TS 31.102, 4.2.104): a network
// in which to look for a gateway for Wi-Fi calling.
type EPDGNetwork struct {
	PLMN          PLMN `json:"plmn"` // DDD-DDD is any network
	Priority      int  `json:"priority"`
	LocationBased bool `json:"location_based"` // name the gateway after the tracking area, not only the operator
}

func gatewayNetworks() coding[[]EPDGNetwork] {
	return emptyAsList(object(0x80, slotList(6, freeWithoutPLMN(layout(6, func(v *EPDGNetwork) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.PLMN, plmnPattern()),
			fieldAt(3, 5, &v.Priority, twoByteNumber()),
			fieldAt(5, 6, &v.LocationBased, enabledByte()),
		}
	}), initialBytes{end: "\x00"}))))
}

// accessPoints is the content of EF.ACL (TS 31.102, 4.2.48). The name "" is
// whichever the network provides.
func accessPoints() coding[[]string] { return countPrefixed(objects(0xDD, accessPointName())) }

// accessPointName is labels, each after its length (TS 23.003, 9.1).
func accessPointName() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) {
			var labels []string
			for len(b) > 0 {
				if len(b) <= int(b[0]) {
					return "", errors.New("a label runs past the end of the name")
				}
				labels, b = append(labels, string(b[1:][:b[0]])), b[1+int(b[0]):]
			}
			name := strings.Join(labels, ".")
			return name, checkUTF8(name)
		},
		encode: func(name string, _ []byte) (b []byte, err error) {
			if name == "" {
				return nil, nil
			}
			for label := range strings.SplitSeq(name, ".") {
				if len(label) < 1 || len(label) > 63 {
					return nil, fmt.Errorf("each label of %s must have 1 to 63 characters", quote(name))
				}
				b = append(append(b, byte(len(label))), label...)
			}
			return b, checkUTF8(name)
		},
	}
}

// servingNetworks is the content of EF.TN3GPPSNN (TS 31.102, 4.4.11.13).
func servingNetworks() coding[[]string] { return countPrefixed(objects(0x80, utf8Text())) }

// pseudonym is the content of EF.Pseudo (TS 31.102, 4.4.5.1).
func pseudonym() coding[string] { return lengthPrefixed(2, utf8Text()) }

// wlanName is a record of EF.UWSIDL and the like (TS 31.102, 4.4.5.4).
func wlanName() coding[string] { return lengthPrefixed(1, utf8Text()) }

// dialURI is a record of EF.FDNURI and the like (TS 31.102, 4.2.97).
type dialURI struct {
	URI  string `json:"uri,omitempty" ef:"main"`
	Name string `json:"name,omitempty"`
}

func namedURI() coding[dialURI] {
	return resetIfEmpty(coding[dialURI]{
		decode: func(b []byte) (v dialURI, err error) {
			size := len(b)
			if r := tlv.NewReader(b); r.Next() {
				size = r.Offset() + len(r.Raw())
			}
			if v.URI, err = taggedText().decode(b[:size]); err != nil {
				return v, err
			}
			name := b[size:]
			if i := slices.IndexFunc(name, func(c byte) bool { return c != unused }); i >= 0 {
				v.Name, err = alpha().decode(name[i:]) // the URI may be padded
			}
			return v, err
		},
		encode: func(v dialURI, old []byte) ([]byte, error) {
			b := tlv.Append(nil, 0x80, []byte(v.URI))
			name, err := alpha().encode(v.Name, blank(max(0, len(old)-len(b))))
			return append(b, name...), errors.Join(checkUTF8(v.URI), err)
		},
	}, initialBytes{})
}
