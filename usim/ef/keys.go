package ef

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// hidden stands for a key wherever a decoded value is shown.
const hidden = "(hidden)"

// A SecretKey is bytes that fmt, slog and JSON do not show: []byte(key) gives them.
type SecretKey []byte

// String returns "(hidden)", or "" if there is no key.
func (k SecretKey) String() string {
	if len(k) == 0 {
		return ""
	}
	return hidden
}

// Format prints String, whatever the verb.
func (k SecretKey) Format(f fmt.State, _ rune) { io.WriteString(f, k.String()) }

// LogValue returns String.
func (k SecretKey) LogValue() slog.Value { return slog.StringValue(k.String()) }

// MarshalText returns String.
func (k SecretKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

func (k *SecretKey) patch(n *valuetree.Node) error {
	switch {
	case n.Kind == valuetree.Null:
		*k = nil
	case n.Kind != valuetree.Scalar:
		return wrongKind(n, "a single value")
	case n.Text != hidden:
		return (*Hex)(k).UnmarshalText([]byte(n.Text))
	case len(*k) == 0:
		return contentDependentError{errors.New(hidden + " keeps a key, and there is none: give it in hexadecimal")}
	}
	return nil
}

// keyNumber is a key set identifier or sequence number, of which 7 means that there is no key.
func keyNumber() coding[int] { return clearingReservedBits(bitField[int](1, 0x07)) }

// anyKey is a key in a data object of its own length.
func anyKey() coding[SecretKey] {
	return convertedTo(wholeHex(),
		func(h Hex) (SecretKey, error) {
			if isBlank(h) {
				return nil, nil
			}
			return SecretKey(h), nil
		},
		func(k SecretKey) (Hex, error) { return Hex(k), nil })
}

// cipherKeys is the content of EF.Keys and EF.KeysPS (TS 31.102, 4.2.3).
type cipherKeys struct {
	KSI int       `json:"ksi"`
	CK  SecretKey `json:"ck,omitempty"`
	IK  SecretKey `json:"ik,omitempty"`
}

func sessionKeys() coding[cipherKeys] {
	return noKeyIfEmpty(layout(33, func(v *cipherKeys) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.KSI, keyNumber()),
			fieldAt(1, 17, &v.CK, hexField[SecretKey](16)),
			fieldAt(17, 33, &v.IK, hexField[SecretKey](16)),
		}
	}), cipherKeys{KSI: noKey})
}

// cipherKey is the content of EF.Kc and EF.KcGPRS (TS 31.102, 4.4.3.1).
type cipherKey struct {
	Kc       SecretKey `json:"kc,omitempty"`
	Sequence int       `json:"sequence"`
}

func gsmKey() coding[cipherKey] {
	return noKeyIfEmpty(layout(9, func(v *cipherKey) []fieldPlace {
		return []fieldPlace{fieldAt(0, 8, &v.Kc, hexField[SecretKey](8)), fieldAt(8, 9, &v.Sequence, keyNumber())}
	}), cipherKey{Sequence: noKey})
}

const noKey = 7

// noKeyIfEmpty makes c write none in place of the empty value, which would announce
// a valid key number 0.
func noKeyIfEmpty[T any](c coding[T], none T) coding[T] {
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) {
		if isEmpty(v) {
			v = none
		}
		return c.encode(v, old)
	}}
}

// nasContext is a record of EF.EPSNSC and the like (TS 31.102, 4.2.92 and 4.4.11.4).
type nasContext struct {
	KSI           int       `json:"ksi"`
	Key           SecretKey `json:"key,omitempty"`
	Uplink        uint32    `json:"uplink_count"`
	Downlink      uint32    `json:"downlink_count"`
	Algorithms    int       `json:"algorithms"`
	EPSAlgorithms *int      `json:"eps_algorithms,omitempty"` // only in 5G
	PLMN          PLMN      `json:"plmn,omitzero"`            // only in 5G
}

// securityContext gives a context without a key, such as a record of FF, the KSI
// that means "no key", since the standard counts all three as invalid.
func securityContext() coding[nasContext] {
	stored := securityObjects()
	return coding[nasContext]{
		decode: func(b []byte) (nasContext, error) {
			v, err := stored.decode(b)
			if len(v.Key) == 0 {
				v.KSI = noKey
			}
			return v, err
		},
		encode: func(v nasContext, old []byte) ([]byte, error) {
			if equal(v, nasContext{KSI: noKey}) {
				return nil, nil
			}
			return stored.encode(v, old)
		},
	}
}

func securityObjects() coding[nasContext] {
	return object(0xA0, template(func(v *nasContext) []objectField {
		return []objectField{
			requiredObject(0x80, &v.KSI, keyNumber()),
			requiredObject(0x81, &v.Key, anyKey()),
			requiredObject(0x82, &v.Uplink, fourByteNumber()),
			requiredObject(0x83, &v.Downlink, fourByteNumber()),
			requiredObject(0x84, &v.Algorithms, oneByteNumber()),
			optionalObject(0x85, &v.EPSAlgorithms, pointer(oneByteNumber())),
			optionalObject(0x86, &v.PLMN, plmn()),
		}
	}))
}

// authenticationKeys is the content of EF.5GAUTHKEYS (TS 31.102, 4.4.11.6).
type authenticationKeys struct {
	KAUSF         SecretKey `json:"kausf,omitempty"`
	KSEAF         SecretKey `json:"kseaf,omitempty"`
	KSEAFNon3GPP  SecretKey `json:"kseaf_non_3gpp,omitempty"`
	SORCounter    *int      `json:"sor_counter,omitempty"`
	UpdateCounter *int      `json:"parameter_update_counter,omitempty"`
}

func anchorKeys() coding[authenticationKeys] {
	return resetIfEmpty(template(func(v *authenticationKeys) []objectField {
		anchor := hexField[SecretKey](32)
		counter := resetIfEmpty(pointer(twoByteNumber()), initialBytes{}) // FFFF is none
		return []objectField{
			requiredObject(0x80, &v.KAUSF, paddedTo(32, anchor)),
			requiredObject(0x81, &v.KSEAF, paddedTo(32, anchor)),
			optionalObject(0x82, &v.KSEAFNon3GPP, anchor),
			optionalObject(0x83, &v.SORCounter, counter),
			optionalObject(0x84, &v.UpdateCounter, counter),
		}
	}), initialBytes{})
}

// paddedTo makes c write at least size bytes, for an object that has them even when it is empty.
func paddedTo[T any](size int, c coding[T]) coding[T] {
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) { return c.encode(v, paddedCopy(old, size)) }}
}

// lockKeys is the content of EF.DCK (TS 31.102, 4.2.49).
type lockKeys struct {
	Network   SecretKey `json:"network,omitempty"`
	Subset    SecretKey `json:"subset,omitempty"`
	Provider  SecretKey `json:"provider,omitempty"`
	Corporate SecretKey `json:"corporate,omitempty"`
}

// hiddenKey is 8 digits, not swapped, with F for those that it lacks (TS 31.102, 4.2.42).
func hiddenKey() coding[SecretKey] { return hexField[SecretKey](4) }

func controlKeys() coding[lockKeys] {
	return layout(16, func(v *lockKeys) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 4, &v.Network, hiddenKey()),
			fieldAt(4, 8, &v.Subset, hiddenKey()),
			fieldAt(8, 12, &v.Provider, hiddenKey()),
			fieldAt(12, 16, &v.Corporate, hiddenKey()),
		}
	})
}

// fastIdentity is the content of EF.WRI (TS 31.102, 4.4.5.6).
type fastIdentity struct {
	Identity  string    `json:"identity,omitempty"`
	MasterKey SecretKey `json:"master_key,omitempty"`
	Counter   Hex       `json:"counter,omitempty"`
}

func reauthentication() coding[fastIdentity] {
	return resetIfEmpty(template(func(v *fastIdentity) []objectField {
		return []objectField{
			requiredObject(0x80, &v.Identity, utf8Text()),
			requiredObject(0x81, &v.MasterKey, anyKey()),
			requiredObject(0x82, &v.Counter, wholeHex()),
		}
	}), initialBytes{})
}

// Bootstrapping is the content of EF.GBABP (TS 31.102, 4.2.79).
type Bootstrapping struct {
	RAND     Hex    `json:"rand,omitempty"`     // of the last bootstrapping, which the card writes
	BTID     string `json:"btid,omitempty"`     // by which an application server asks for its key
	Lifetime string `json:"lifetime,omitempty"` // of the key, as the bootstrapping server gave it
}

func bootstrapParameters() coding[Bootstrapping] {
	return resetIfEmpty(coding[Bootstrapping]{
		decode: func(b []byte) (v Bootstrapping, err error) {
			var values [3][]byte
			for i := range values {
				if len(b) == 0 || len(b) <= int(b[0]) {
					return v, fmt.Errorf("field %d of 3 runs past the end", i+1)
				}
				values[i], b = b[1:][:b[0]], b[1+int(b[0]):]
			}
			v.RAND, _ = wholeHex().decode(values[0])
			v.BTID, v.Lifetime = string(values[1]), string(values[2])
			if err := checkUTF8(v.BTID + " " + v.Lifetime); err != nil {
				return Bootstrapping{}, err
			}
			return v, nil
		},
		encode: func(v Bootstrapping, _ []byte) (b []byte, err error) {
			for i, value := range [...]string{string(v.RAND), v.BTID, v.Lifetime} {
				if len(value) >= unused {
					return nil, fmt.Errorf("field %d of 3 has %d bytes, and the most is %d", i+1, len(value), unused-1)
				}
				b = append(append(b, byte(len(value))), value...)
			}
			return b, nil
		},
	}, initialBytes{})
}

// applicationFunction is a record of EF.GBANL (TS 31.102, 4.2.83).
type applicationFunction struct {
	NAFID Hex    `json:"naf_id,omitempty"`
	BTID  string `json:"btid,omitempty"`
}

func bootstrapFunction() coding[applicationFunction] {
	return resetIfEmpty(template(func(v *applicationFunction) []objectField {
		return []objectField{requiredObject(0x80, &v.NAFID, wholeHex()), requiredObject(0x81, &v.BTID, utf8Text())}
	}), initialBytes{})
}

// hyperframes is the content of EF.START-HFN (TS 31.102, 4.2.51).
type hyperframes struct {
	CS int `json:"cs"`
	PS int `json:"ps"`
}

// startValue is 20 bits after an unused half byte.
func startValue() coding[int] { return bitField[int](3, 0x0FFFFF) }

func startValues() coding[hyperframes] {
	return layout(6, func(v *hyperframes) []fieldPlace {
		return []fieldPlace{fieldAt(0, 3, &v.CS, startValue()), fieldAt(3, 6, &v.PS, startValue())}
	})
}
