package ef

import "slices"

// mmsImplementations are the ways to send multimedia messages (TS 31.102, 4.2.67).
func mmsImplementations() coding[[]string] {
	return clearingReservedBits(flags("wap", "m_imap", "sip"))
}

// markedInUse is resetIfEmpty for a record whose first byte tells whether it is in
// use. A free record is empty whatever else it holds. Writing sets the bits of mark.
func markedInUse[T any](c coding[T], mark byte, isFree func(first byte) bool, start initialBytes) coding[T] {
	return resetIfEmpty(coding[T]{
		decode: func(b []byte) (v T, err error) {
			if isFree(b[0]) {
				return v, nil
			}
			return c.decode(b)
		},
		encode: func(v T, old []byte) ([]byte, error) {
			if isFree(old[0]) {
				old = start.bytes(len(old))
			}
			old = slices.Clone(old)
			old[0] |= mark
			return c.encode(v, old)
		},
	}, start)
}

// notification is a record of EF.MMSN (TS 31.102, 4.2.67).
type notification struct {
	Status          string   `json:"status,omitempty"` // of the message
	Read            bool     `json:"read,omitempty"`
	Implementations []string `json:"implementations,omitempty"`
	Notification    Hex      `json:"notification,omitempty"`
	ExtensionRecord int      `json:"extension_record,omitempty" ef:"of=notification"` // in EF.EXT8
}

func mmsNotification() coding[notification] {
	const used = 0x01
	return markedInUse(layout(4, func(v *notification) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Status, enum(0x0C, []string{"not_retrieved", "retrieved", "rejected", "forwarded"})),
			fieldAt(0, 1, &v.Read, bit(0x02)),
			fieldAt(2, 3, &v.Implementations, mmsImplementations()),
			fieldAt(3, -1, &v.Notification, paddedHex()),
			fieldAt(-1, toEnd, &v.ExtensionRecord, recordLink()),
		}
	}), used, func(status byte) bool { return status&used == 0 }, initialBytes{start: "\x00\x00\x00"})
}

// notificationPart is a record of EF.EXT8 (TS 31.102, 4.2.68).
type notificationPart struct {
	Data Hex `json:"data,omitempty" ef:"main"`
	Next int `json:"next_record,omitempty"`
}

func mmsExtension() coding[notificationPart] {
	const additionalData = 0x02
	return markedInUse(layout(3, func(v *notificationPart) []fieldPlace {
		return []fieldPlace{
			fieldAt(1, -1, &v.Data, lengthPrefixed(1, wholeHex())),
			fieldAt(-1, toEnd, &v.Next, recordLink()),
		}
	}), additionalData, func(kind byte) bool { return kind == 0 || kind == unused }, initialBytes{start: "\x00"})
}

// mmsConnection is an entry of EF.MMSICP and EF.MMSUCP (TS 31.102, 4.2.69).
type mmsConnection struct {
	Implementations []string `json:"implementations"`
	Server          string   `json:"server"`
	Authentication  Hex      `json:"authentication,omitempty"` // only for M-IMAP and SIP, as is User
	User            Hex      `json:"user,omitempty"`
	Bearers         []Hex    `json:"bearers,omitempty"` // these and Gateway are coded by TS 23.140
	Gateway         Hex      `json:"gateway,omitempty"`
}

func mmsConnections() coding[[]mmsConnection] {
	return objects(0xAB, template(func(v *mmsConnection) []objectField {
		return []objectField{
			requiredObject(0x80, &v.Implementations, mmsImplementations()),
			requiredObject(0x81, &v.Server, utf8Text()),
			optionalObject(0x84, &v.Authentication, wholeHex()),
			optionalObject(0x85, &v.User, wholeHex()),
			repeatedObject(0x82, &v.Bearers, wholeHex()),
			optionalObject(0x83, &v.Gateway, wholeHex()),
		}
	}))
}

// mmsProfile is a record of EF.MMSUP (TS 31.102, 4.2.70).
type mmsProfile struct {
	Implementations []string `json:"implementations,omitempty"`
	Name            string   `json:"name,omitempty"`
	Preferences     Hex      `json:"preferences,omitempty"` // coded by the implementation
}

func mmsPreferences() coding[mmsProfile] {
	return resetIfEmpty(template(func(v *mmsProfile) []objectField {
		return []objectField{
			requiredObject(0x80, &v.Implementations, mmsImplementations()),
			requiredObject(0x81, &v.Name, alphaOfAnySize()),
			requiredObject(0x82, &v.Preferences, wholeHex()),
		}
	}), initialBytes{})
}

// alphaOfAnySize is alpha in an object, whose old length sets no limit.
func alphaOfAnySize() coding[string] {
	c := alpha()
	return coding[string]{c.decode, func(name string, old []byte) ([]byte, error) {
		return c.encode(name, paddedCopy(old, 1+2*len(name)))
	}}
}
