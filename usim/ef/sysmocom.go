package ef

import (
	"fmt"
	"slices"
)

// The own files of a sysmoISIM-SJA2 or SJA5, which need the ADM key. Package usim refuses
// them on any other card, and through a link that gives no ATR; see [Entry.Maker].
var (
	SysmocomUSIMAuth   = Transparent[SysmocomAuth]{&Entry{fullName: "ADF.USIM/EF.USIM_AUTH_KEY", newCoding: sysmocomAuth}}
	SysmocomISIMAuth   = Transparent[SysmocomAuth]{&Entry{fullName: "ADF.ISIM/EF.ISIM_AUTH_KEY", newCoding: sysmocomAuth}}
	SysmocomUSIMAuth2G = Transparent[SysmocomAuth]{&Entry{fullName: "ADF.USIM/EF.USIM_AUTH_KEY_2G", newCoding: sysmocomAuth2G}}
	SysmocomISIMAuth2G = Transparent[SysmocomAuth]{&Entry{fullName: "ADF.ISIM/EF.ISIM_AUTH_KEY_2G", newCoding: sysmocomAuth2G}}
	SysmocomSIMAuth    = Transparent[SysmocomAuth]{&Entry{fullName: "DF.SYSTEM/EF.SIM_AUTH_KEY", newCoding: sysmocomAuth2G}}

	SysmocomUSIMSQN  = Transparent[SysmocomSQN]{&Entry{fullName: "ADF.USIM/EF.USIM_SQN", newCoding: sysmocomSQN}}
	SysmocomISIMSQN  = Transparent[SysmocomSQN]{&Entry{fullName: "ADF.ISIM/EF.ISIM_SQN", newCoding: sysmocomSQN}}
	SysmocomMilenage = Transparent[MilenageConstants]{&Entry{fullName: "DF.SYSTEM/EF.MILENAGE_CFG", newCoding: milenageConstants}}

	SysmocomOTAKeys       = Records[SysmocomOTAKey]{&Entry{fullName: "DF.SYSTEM/EF.0348_KEY", newCoding: sysmocomOTAKey}}
	SysmocomOTACounters   = Records[SysmocomCounter]{&Entry{fullName: "DF.SYSTEM/EF.0348_COUNT", newCoding: sysmocomOTACounter}}
	SysmocomSCP02Counters = Records[SysmocomCounter]{&Entry{fullName: "DF.SYSTEM/EF.GP_COUNT", newCoding: sysmocomSCP02Counter}}
)

func sysmocomVariables() []*Entry {
	return []*Entry{
		SysmocomUSIMAuth.Entry, SysmocomISIMAuth.Entry, SysmocomUSIMAuth2G.Entry, SysmocomISIMAuth2G.Entry, SysmocomSIMAuth.Entry,
		SysmocomUSIMSQN.Entry, SysmocomISIMSQN.Entry, SysmocomMilenage.Entry,
		SysmocomOTAKeys.Entry, SysmocomOTACounters.Entry, SysmocomSCP02Counters.Entry,
	}
}

// SysmocomSQN is how a sysmoISIM judges sequence numbers (TS 33.102, annex C), and those
// that it has accepted.
type SysmocomSQN struct {
	Check         bool   `json:"check"`           // without it, every number is accepted
	SkipNextCheck bool   `json:"skip_next_check"` // the card clears it after one challenge
	CheckDelta    bool   `json:"check_delta"`
	MaxDelta      uint64 `json:"max_delta"` // how far above the highest a number may be
	CheckAge      bool   `json:"check_age"`
	MaxAge        uint64 `json:"max_age"`    // how far below
	IndexBits     int    `json:"index_bits"` // the length of IND

	ConcealedInAUTN bool `json:"concealed_in_autn"`
	ConcealedInAUTS bool `json:"concealed_in_auts"`
	KeepAMFInAUTS   bool `json:"keep_amf_in_auts"` // MAC-S covers the challenge's AMF, and not zeros

	// Accepted is the last number for each IND from 0, without the zeros at the end.
	Accepted []uint64 `json:"accepted"`
}

const sqnBytes = 6

func sysmocomSQN() coding[SysmocomSQN] {
	number := unsigned[uint64](sqnBytes)
	return emptyIfBlankFromZeros(layout(14, func(v *SysmocomSQN) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.SkipNextCheck, bit(0x80)),
			fieldAt(0, 1, &v.CheckDelta, bit(0x40)),
			fieldAt(0, 1, &v.CheckAge, bit(0x20)),
			fieldAt(0, 1, &v.Check, bit(0x10)),
			fieldAt(0, 1, &v.IndexBits, bitField[int](1, 0x0F)),
			fieldAt(1, 2, &v.KeepAMFInAUTS, bit(0x04)),
			fieldAt(1, 2, &v.ConcealedInAUTS, bit(0x02)),
			fieldAt(1, 2, &v.ConcealedInAUTN, bit(0x01)),
			fieldAt(2, 8, &v.MaxDelta, number),
			fieldAt(8, 14, &v.MaxAge, number),
			fieldAt(14, toEnd, &v.Accepted, acceptedNumbers()),
		}
	}))
}

// acceptedNumbers fills the slots that a list leaves out with 0. Padding would be the
// highest number there is, after which the card accepts none.
func acceptedNumbers() coding[[]uint64] {
	list := positionalList(sqnBytes, unsigned[uint64](sqnBytes))
	return coding[[]uint64]{list.decode, func(numbers []uint64, old []byte) ([]byte, error) {
		if room := len(old) / sqnBytes; len(numbers) > room {
			return nil, fmt.Errorf("there are %d numbers, and room for %d", len(numbers), room)
		}
		return list.encode(numbers, old)
	}}
}

// MilenageConstants are the rotations, in bits, and the constants of TS 35.206, 4.1.
type MilenageConstants struct {
	R1 int `json:"r1"`
	R2 int `json:"r2"`
	R3 int `json:"r3"`
	R4 int `json:"r4"`
	R5 int `json:"r5"`
	C1 Hex `json:"c1"`
	C2 Hex `json:"c2"`
	C3 Hex `json:"c3"`
	C4 Hex `json:"c4"`
	C5 Hex `json:"c5"`
}

func milenageConstants() coding[MilenageConstants] {
	const count, size = 5, 16
	rotation := checked(oneByteNumber(), func(bits int) error {
		if bits >= 8*size {
			return fmt.Errorf("%d is not from 0 to %d", bits, 8*size-1)
		}
		return nil
	})
	return emptyIfBlankFromZeros(layout(count+count*size, func(v *MilenageConstants) (places []fieldPlace) {
		for i, r := range [count]*int{&v.R1, &v.R2, &v.R3, &v.R4, &v.R5} {
			places = append(places, fieldAt(i, i+1, r, rotation))
		}
		for i, c := range [count]*Hex{&v.C1, &v.C2, &v.C3, &v.C4, &v.C5} {
			places = append(places, fieldAt(count+i*size, count+(i+1)*size, c, hexField[Hex](size)))
		}
		return places
	}))
}

// A SysmocomOTAKey is one key of a key set, for secured packets or for GlobalPlatform.
type SysmocomOTAKey struct {
	SecurityDomain int       `json:"security_domain"`
	KeySet         int       `json:"key_set"`   // its version number
	Use            string    `json:"use"`       // "kic", "kid", "kik" or "any"
	Algorithm      string    `json:"algorithm"` // "des" or "aes"
	ShortMAC       bool      `json:"short_mac"` // 4 bytes, and not 8
	Key            SecretKey `json:"key"`
}

func sysmocomOTAKey() coding[SysmocomOTAKey] {
	record := layout(3, func(v *SysmocomOTAKey) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.SecurityDomain, oneByteNumber()),
			fieldAt(1, 2, &v.KeySet, oneByteNumber()),
			fieldAt(2, 3, &v.ShortMAC, bit(0x80)),
			fieldAt(2, 3, &v.Algorithm, enum(0x40, []string{"des", "aes"})),
			fieldAt(2, 3, &v.Use, enum(0x03, []string{"kic", "kid", "kik", "any"})),
			fieldAt(2, toEnd, &v.Key, keyAfterItsLength()),
		}
	})
	return resetIfEmpty(coding[SysmocomOTAKey]{record.decode, func(v SysmocomOTAKey, old []byte) ([]byte, error) {
		if isBlank(old) {
			old = unusedThen(2, "\x00").bytes(len(old))
		}
		return record.encode(v, old)
	}}, initialBytes{})
}

// keyAfterItsLength is a key after a byte of which three bits count its blocks.
func keyAfterItsLength() coding[SecretKey] {
	const block, most = 8, 32
	blocks := bitField[int](1, 0x38)
	return coding[SecretKey]{
		decode: func(b []byte) (SecretKey, error) {
			n, err := blocks.decode(b)
			if err == nil && len(b) < 1+n*block {
				err = tooShort(b, 1+n*block)
			}
			if err != nil {
				return nil, err
			}
			return SecretKey(slices.Clone(b[1:][:n*block])), nil
		},
		encode: func(key SecretKey, old []byte) ([]byte, error) {
			if len(key)%block != 0 || len(key) > most {
				return nil, fmt.Errorf("it must have 8, 16, 24 or 32 bytes, not %d", len(key))
			}
			first, err := blocks.encode(len(key)/block, old[:1])
			return append(first, key...), err
		},
	}
}

// A SysmocomCounter is the counter of a key set, which keeps a message from being replayed.
type SysmocomCounter struct {
	SecurityDomain int    `json:"security_domain"`
	KeySet         int    `json:"key_set"`
	Counter        uint64 `json:"counter" ef:"main"`
}

func sysmocomOTACounter() coding[SysmocomCounter] { return keySetCounter(5) }

func sysmocomSCP02Counter() coding[SysmocomCounter] { return keySetCounter(2) }

// keySetCounter is the coding with a counter of size bytes.
func keySetCounter(size int) coding[SysmocomCounter] {
	return resetIfEmpty(layout(2+size, func(v *SysmocomCounter) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.SecurityDomain, oneByteNumber()),
			fieldAt(1, 2, &v.KeySet, oneByteNumber()),
			fieldAt(2, 2+size, &v.Counter, unsigned[uint64](size)),
		}
	}), initialBytes{})
}
