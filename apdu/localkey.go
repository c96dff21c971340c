package apdu

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/uicc/uicc/tlv"
)

// The data objects of local key establishment (TS 31.102, 7.1.2.6).
const (
	tagLocalKeyData    = 0x73
	tagLocalKeyControl = 0x80
	tagCounterLimit    = 0x81
	tagLocalKeyMAC     = 0x82
	tagLocalKeyID      = 0xA0

	modeDeriveKey, modeCheckKey, localKeySuccess = 0x01, 0x02, 0xDB
)

// A LocalKeyID names a Ks_local, the key that a terminal and a card share for a secure
// channel. TS 33.110 codes the fields, which here are only bytes. Each has 1 to 255.
type LocalKeyID struct {
	NAFID         []byte // of the NAF Key Centre
	TerminalID    []byte
	TerminalAppID []byte
	UICCAppID     []byte
	RANDx         []byte
}

func (id LocalKeyID) object() ([]byte, error) {
	var value []byte
	for _, f := range []struct {
		tag   tlv.Tag
		name  string
		value []byte
	}{
		{0x83, "NAF_ID", id.NAFID}, {0x84, "Terminal_ID", id.TerminalID}, {0x85, "Terminal_appli_ID", id.TerminalAppID},
		{0x86, "UICC_appli_ID", id.UICCAppID}, {0x87, "RANDx", id.RANDx},
	} {
		if err := shortData(f.name, f.value); err != nil {
			return nil, err
		}
		value = tlv.Append(value, f.tag, f.value)
	}
	return tlv.Append(nil, tagLocalKeyID, value), nil
}

// DeriveLocalKey is the key derivation mode of [LocalKeyContext] (TS 31.102, 7.1.1.11).
// CounterLimit and MAC have 1 to 255 bytes each, and are for the caller to make as
// TS 33.110 says.
type DeriveLocalKey struct {
	Key          LocalKeyID
	CounterLimit []byte
	MAC          []byte
}

// MarshalBinary returns the data object that [AuthenticateData] carries.
func (d DeriveLocalKey) MarshalBinary() ([]byte, error) {
	id, err := d.Key.object()
	if err = cmp.Or(err, shortData("the counter limit", d.CounterLimit), shortData("the MAC", d.MAC)); err != nil {
		return nil, err
	}
	return localKeyRequest(modeDeriveKey, tlv.Append(nil, tagCounterLimit, d.CounterLimit), tlv.Append(nil, tagLocalKeyMAC, d.MAC), id), nil
}

// ParseObject returns the card's MAC from the joined blocks of the response.
func (DeriveLocalKey) ParseObject(response []byte) (mac []byte, err error) {
	if err := localKeyOutcome(response); err != nil {
		return nil, err
	}
	if mac, _ = tlv.Find(response, tagLocalKeyData, tagLocalKeyMAC); len(mac) == 0 {
		return nil, badResponse("a local key was derived, but there is no response MAC")
	}
	return mac, nil
}

// CheckLocalKey is the key availability check mode of [LocalKeyContext] (TS 31.102,
// 7.1.1.12). A card that lacks the key refuses with [ErrDataNotFound].
type CheckLocalKey struct {
	Key LocalKeyID
}

// MarshalBinary returns the data object that [AuthenticateData] carries.
func (c CheckLocalKey) MarshalBinary() ([]byte, error) {
	id, err := c.Key.object()
	if err != nil {
		return nil, err
	}
	return localKeyRequest(modeCheckKey, id), nil
}

// ParseObject returns nil if the joined blocks of the response say that the card has the key.
func (CheckLocalKey) ParseObject(response []byte) error { return localKeyOutcome(response) }

func localKeyRequest(mode byte, objects ...[]byte) []byte {
	return tlv.Append(nil, tagLocalKeyData, append(tlv.Append(nil, tagLocalKeyControl, []byte{mode}), slices.Concat(objects...)...))
}

func localKeyOutcome(response []byte) error {
	if outcome, _ := tlv.Find(response, tagLocalKeyData, tagLocalKeyControl); !bytes.Equal(outcome, []byte{localKeySuccess}) {
		return badResponse("%d bytes that do not report a successful local key operation", len(response))
	}
	return nil
}
