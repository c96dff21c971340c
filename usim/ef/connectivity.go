package ef

import (
	"fmt"
	"net/netip"
)

// cardConnection is a record of EF.NCP-IP (TS 31.102, 4.2.90).
type cardConnection struct {
	Destinations string    `json:"destinations,omitempty"`
	APN          string    `json:"apn,omitempty"` // "" is the phone's default
	Login        Hex       `json:"login,omitempty"`
	Password     SecretKey `json:"password,omitempty"`
	Bearer       Hex       `json:"bearer,omitempty"` // the bearer description of TS 31.111
}

func cardConnectivity() coding[cardConnection] {
	return resetIfEmpty(template(func(v *cardConnection) []objectField {
		return []objectField{
			requiredObject(0x83, &v.Destinations, present(addressRange())),
			requiredObject(0x80, &v.APN, accessPointName()),
			optionalObject(0x81, &v.Login, wholeHex()),
			optionalObject(0x82, &v.Password, anyKey()),
			optionalObject(0x84, &v.Bearer, wholeHex()),
		}
	}), initialBytes{})
}

// addressRange is a type of address, the length of a prefix in bits, and the bytes of that prefix.
func addressRange() coding[string] {
	const rangeIPv4, rangeIPv6 = 0x21, 0x57
	return coding[string]{
		decode: func(b []byte) (string, error) {
			if len(b) < 2 {
				return "", tooShort(b, 2)
			}
			if need := 2 + (int(b[1])+7)/8; len(b) < need {
				return "", tooShort(b, need)
			}
			var address [16]byte
			copy(address[:], b[2:])
			ip := netip.AddrFrom16(address)
			if b[0] == rangeIPv4 {
				ip = netip.AddrFrom4([4]byte(address[:]))
			} else if b[0] != rangeIPv6 {
				return "", fmt.Errorf("type of address %02X is neither IPv4 (21) nor IPv6 (57)", b[0])
			}
			prefix, err := ip.Prefix(int(b[1]))
			if err != nil {
				return "", fmt.Errorf("a prefix of %d bits is longer than the address", b[1])
			}
			return prefix.String(), nil
		},
		encode: func(text string, _ []byte) ([]byte, error) {
			prefix, err := netip.ParsePrefix(text)
			if err != nil || prefix != prefix.Masked() {
				return nil, fmt.Errorf("%s is not a range of addresses such as 192.0.2.0/24", quote(text))
			}
			b := []byte{rangeIPv6, byte(prefix.Bits())}
			if prefix.Addr().Is4() {
				b[0] = rangeIPv4
			}
			return append(b, prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]...), nil
		},
	}
}

// ipAddress is an address of 4 or 16 bytes.
func ipAddress(size int) coding[string] {
	return fixedSize(size,
		func(b []byte) (string, error) {
			ip, _ := netip.AddrFromSlice(b)
			return ip.String(), nil
		},
		func(text string, b []byte) error {
			ip, err := netip.ParseAddr(text)
			if err != nil || ip.BitLen() != 8*size || ip.Zone() != "" {
				return fmt.Errorf("%s is not an IP address of %d bits", quote(text), 8*size)
			}
			copy(b, ip.AsSlice())
			return nil
		})
}
