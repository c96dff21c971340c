package globalplatform

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/text/codefmt"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// Info is what a security domain tells without a key. What it withholds is empty.
type Info struct {
	AID apdu.AID
	// Locked says that the card's life cycle state is CARD_LOCKED.
	Locked bool
	// Version is that of the Card Specification, such as "2.3.1".
	Version   string
	Protocols []Protocol
	Keys      []KeyInfo
	// IssuerNumber and ImageNumber identify the issuer and the card.
	IssuerNumber, ImageNumber []byte
}

// A Protocol is a secure channel protocol.
type Protocol struct {
	ID      byte // 2 for SCP02
	Options byte // the parameter "i"
}

// String returns "SCP02 i=55".
func (p Protocol) String() string { return fmt.Sprintf("SCP%02X i=%02X", p.ID, p.Options) }

// A KeyInfo describes a key, or the first component of one (11.3.3.1.1).
type KeyInfo struct {
	Version, ID byte
	Type        KeyType
	Size        int // in bytes
}

// A KeyType is the algorithm of a key (table 11-16).
type KeyType byte

// The types of the keys of SCP02 and SCP03.
const (
	DES KeyType = gpwire.KeyDES
	AES KeyType = gpwire.KeyAES
)

// String returns "des", "aes", or the code in hexadecimal.
func (t KeyType) String() string {
	switch t {
	case DES:
		return "des"
	case AES:
		return "aes"
	}
	return fmt.Sprintf("%02X", byte(t))
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (t KeyType) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, byte(t), t.String) }

// ReadInfo selects a security domain, or for a nil AID that of the issuer, and reads its
// card data and key information. It costs no attempt at authentication.
func ReadInfo(ctx context.Context, t apdu.Transmitter, aid apdu.AID) (*Info, error) {
	info, err := readInfo(ctx, t, aid)
	if err != nil {
		return nil, fmt.Errorf("read the card data: %w", err)
	}
	return info, nil
}

func readInfo(ctx context.Context, t apdu.Transmitter, aid apdu.AID) (*Info, error) {
	lease, err := apdu.Share(t).Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer lease.Release()
	d, err := selectDomain(ctx, lease, aid)
	if err != nil {
		return nil, err
	}
	values := map[tlv.Tag][]byte{}
	for _, tag := range []tlv.Tag{gpwire.TagCardData, gpwire.TagKeys, gpwire.TagIssuerNumber, gpwire.TagImageNumber} {
		if values[tag], err = getData(ctx, lease, tag); err != nil {
			return nil, err
		}
	}
	info := &Info{AID: d.aid, Locked: d.locked, IssuerNumber: values[gpwire.TagIssuerNumber], ImageNumber: values[gpwire.TagImageNumber]}
	info.Version, info.Protocols = parseCardData(values[gpwire.TagCardData])
	info.Keys, err = parseKeyInfo(values[gpwire.TagKeys])
	return info, err
}

// getData returns the value of a data object, or nil if the card does not give it.
func getData(ctx context.Context, t apdu.Transmitter, tag tlv.Tag) ([]byte, error) {
	r, err := gpwire.Exchange(ctx, t, gpwire.GetData(tag))
	switch {
	case err != nil && !apdu.Refused(err):
		return nil, err
	case !r.SW.OK():
		return nil, nil
	}
	if value, err := tlv.Find(r.Data, tag); err == nil {
		return value, nil
	}
	return r.Data, nil // some cards leave out the tag, as is right in class 00
}

// parseCardData reads both formats of H.2, and passes over what it does not know.
func parseCardData(data []byte) (version string, protocols []Protocol) {
	const management, secureChannel = "\x02", "\x04"
	recognition, _ := tlv.Find(data, gpwire.TagRecognition)
	for r := tlv.NewReader(recognition); r.Next(); {
		for oids := r.Enter(); oids.Next(); {
			if arcs, ok := bytes.CutPrefix(oids.Value(), []byte(gpwire.OID+management)); ok && r.Tag() == gpwire.TagManagement {
				version = dotted(arcs)
			}
			if arcs, ok := bytes.CutPrefix(oids.Value(), []byte(gpwire.OID+secureChannel)); ok && r.Tag() == gpwire.TagProtocol {
				if p, ok := parseProtocol(arcs); ok {
					protocols = append(protocols, p)
				}
			}
		}
	}
	return version, protocols
}

// parseProtocol reads two arcs of an object identifier. Cards code SCP80 as 8100, which is
// right, or as 80.
func parseProtocol(arcs []byte) (p Protocol, ok bool) {
	switch {
	case len(arcs) == 2:
		return Protocol{arcs[0], arcs[1]}, true
	case len(arcs) == 3 && arcs[0] == 0x81:
		return Protocol{0x80 | arcs[1], arcs[2]}, true
	}
	return p, false
}

func dotted(numbers []byte) string {
	parts := make([]string, len(numbers))
	for i, n := range numbers {
		parts[i] = strconv.Itoa(int(n))
	}
	return strings.Join(parts, ".")
}

// parseKeyInfo reads tables 11-28 and 11-29.
func parseKeyInfo(template []byte) (keys []KeyInfo, err error) {
	const basicSize, extendedSize, extended = 4, 6, 0xFF
	r := tlv.NewReader(template)
	for r.Next() {
		switch v := r.Value(); {
		case r.Tag() != gpwire.TagKey:
		case len(v) >= extendedSize && v[2] == extended:
			keys = append(keys, KeyInfo{ID: v[0], Version: v[1], Type: KeyType(v[3]), Size: int(binary.BigEndian.Uint16(v[4:]))})
		case len(v) >= basicSize:
			keys = append(keys, KeyInfo{ID: v[0], Version: v[1], Type: KeyType(v[2]), Size: int(v[3])})
		default:
			return nil, callerr.BadResponse("the information on a key has %d bytes", len(v))
		}
	}
	if r.Err() != nil {
		return nil, callerr.BadResponse("key information: %v", r.Err())
	}
	return keys, nil
}
