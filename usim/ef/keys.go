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

// A key is bytes that fmt, slog and JSON do not show. The way to a key is the
// file's own bytes.
type key []byte

func (k key) String() string {
	if len(k) == 0 {
		return ""
	}
	return hidden
}

func (k key) Format(f fmt.State, _ rune)   { io.WriteString(f, k.String()) }
func (k key) LogValue() slog.Value         { return slog.StringValue(k.String()) }
func (k key) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

func (k *key) patch(n *valuetree.Node) error {
	switch {
	case n.Kind == valuetree.Null:
		*k = nil
	case n.Kind != valuetree.Scalar:
		return wrongKind(n, "a single value")
	case n.Text != hidden:
		return (*Hex)(k).UnmarshalText([]byte(n.Text))
	case len(*k) == 0:
		return contextError{errors.New(hidden + " keeps a key, and there is none: give it in hexadecimal")}
	}
	return nil
}

// keyNumber is a key set identifier or sequence number, of which 7 means that there is no key.
var keyNumber = orClear(bitField[int](1, 0x07))

// anyKey is a key in a data object of its own length.
var anyKey = converted(wholeHex,
	func(h Hex) (key, error) {
		if isBlank(h) {
			return nil, nil
		}
		return key(h), nil
	},
	func(k key) (Hex, error) { return Hex(k), nil })

// cipherKeys is the content of EF.Keys and EF.KeysPS (TS 31.102, 4.2.3).
type cipherKeys struct {
	KSI int `json:"ksi"`
	CK  key `json:"ck,omitempty"`
	IK  key `json:"ik,omitempty"`
}

var sessionKeys = noKeyIfEmpty(layout(33, func(v *cipherKeys) []part {
	return []part{at(0, 1, &v.KSI, keyNumber), at(1, 17, &v.CK, hexField[key](16)), at(17, 33, &v.IK, hexField[key](16))}
}), cipherKeys{KSI: noKey})

// cipherKey is the content of EF.Kc and EF.KcGPRS (TS 31.102, 4.4.3.1).
type cipherKey struct {
	Kc       key `json:"kc,omitempty"`
	Sequence int `json:"sequence"`
}

var gsmKey = noKeyIfEmpty(layout(9, func(v *cipherKey) []part {
	return []part{at(0, 8, &v.Kc, hexField[key](8)), at(8, 9, &v.Sequence, keyNumber)}
}), cipherKey{Sequence: noKey})

const noKey = 7

// noKeyIfEmpty is c, writing none for the empty value, which would otherwise
// announce a valid key number 0.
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
	KSI           int    `json:"ksi"`
	Key           key    `json:"key,omitempty"`
	Uplink        uint32 `json:"uplink_count"`
	Downlink      uint32 `json:"downlink_count"`
	Algorithms    int    `json:"algorithms"`
	EPSAlgorithms *int   `json:"eps_algorithms,omitempty"` // only in 5G
	PLMN          PLMN   `json:"plmn,omitzero"`            // only in 5G
}

var securityContext = object(0xA0, template(func(v *nasContext) []member {
	return []member{
		must(0x80, &v.KSI, keyNumber),
		must(0x81, &v.Key, anyKey),
		must(0x82, &v.Uplink, fourByteNumber),
		must(0x83, &v.Downlink, fourByteNumber),
		must(0x84, &v.Algorithms, oneByteNumber),
		may(0x85, &v.EPSAlgorithms, pointer(oneByteNumber)),
		may(0x86, &v.PLMN, plmn),
	}
}))

// authenticationKeys is the content of EF.5GAUTHKEYS (TS 31.102, 4.4.11.6).
type authenticationKeys struct {
	KAUSF         key  `json:"kausf,omitempty"`
	KSEAF         key  `json:"kseaf,omitempty"`
	KSEAFNon3GPP  key  `json:"kseaf_non_3gpp,omitempty"`
	SORCounter    *int `json:"sor_counter,omitempty"`
	UpdateCounter *int `json:"parameter_update_counter,omitempty"`
}

var anchorKeys = erasable(template(func(v *authenticationKeys) []member {
	anchor := hexField[key](32)
	return []member{
		must(0x80, &v.KAUSF, orSize(32, anchor)),
		must(0x81, &v.KSEAF, orSize(32, anchor)),
		may(0x82, &v.KSEAFNon3GPP, anchor),
		may(0x83, &v.SORCounter, pointer(twoByteNumber)),
		may(0x84, &v.UpdateCounter, pointer(twoByteNumber)),
	}
}), initial{})

// orSize is c in a data object that has size bytes even when it is empty.
func orSize[T any](size int, c coding[T]) coding[T] {
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) { return c.encode(v, grown(old, size)) }}
}

// lockKeys is the content of EF.DCK (TS 31.102, 4.2.49).
type lockKeys struct {
	Network   key `json:"network,omitempty"`
	Subset    key `json:"subset,omitempty"`
	Provider  key `json:"provider,omitempty"`
	Corporate key `json:"corporate,omitempty"`
}

// hiddenKey is 8 digits, not swapped, with F for those that it lacks (TS 31.102, 4.2.42).
var hiddenKey = hexField[key](4)

var controlKeys = layout(16, func(v *lockKeys) []part {
	return []part{at(0, 4, &v.Network, hiddenKey), at(4, 8, &v.Subset, hiddenKey), at(8, 12, &v.Provider, hiddenKey), at(12, 16, &v.Corporate, hiddenKey)}
})

// fastIdentity is the content of EF.WRI (TS 31.102, 4.4.5.6).
type fastIdentity struct {
	Identity  string `json:"identity,omitempty"`
	MasterKey key    `json:"master_key,omitempty"`
	Counter   Hex    `json:"counter,omitempty"`
}

var reauthentication = erasable(template(func(v *fastIdentity) []member {
	return []member{must(0x80, &v.Identity, utf8Text), must(0x81, &v.MasterKey, anyKey), must(0x82, &v.Counter, wholeHex)}
}), initial{})

// bootstrapping is the content of EF.GBABP (TS 31.102, 4.2.79).
type bootstrapping struct {
	RAND     Hex    `json:"rand,omitempty"`
	BTID     string `json:"btid,omitempty"`
	Lifetime string `json:"lifetime,omitempty"`
}

var bootstrapParameters = erasable(coding[bootstrapping]{
	decode: func(b []byte) (v bootstrapping, err error) {
		var values [3][]byte
		for i := range values {
			if len(b) == 0 || len(b) <= int(b[0]) {
				return v, fmt.Errorf("field %d of 3 runs past the end", i+1)
			}
			values[i], b = b[1:][:b[0]], b[1+int(b[0]):]
		}
		v.RAND, _ = wholeHex.decode(values[0])
		v.BTID, v.Lifetime = string(values[1]), string(values[2])
		if err := checkUTF8(v.BTID + " " + v.Lifetime); err != nil {
			return bootstrapping{}, err
		}
		return v, nil
	},
	encode: func(v bootstrapping, _ []byte) (b []byte, err error) {
		for i, value := range [...]string{string(v.RAND), v.BTID, v.Lifetime} {
			if len(value) >= unused {
				return nil, fmt.Errorf("field %d of 3 has %d bytes, and the most is %d", i+1, len(value), unused-1)
			}
			b = append(append(b, byte(len(value))), value...)
		}
		return b, nil
	},
}, initial{})

// applicationFunction is a record of EF.GBANL (TS 31.102, 4.2.83).
type applicationFunction struct {
	NAFID Hex    `json:"naf_id,omitempty"`
	BTID  string `json:"btid,omitempty"`
}

var bootstrapFunction = erasable(template(func(v *applicationFunction) []member {
	return []member{must(0x80, &v.NAFID, wholeHex), must(0x81, &v.BTID, utf8Text)}
}), initial{})

// hyperframes is the content of EF.START-HFN (TS 31.102, 4.2.51).
type hyperframes struct {
	CS int `json:"cs"`
	PS int `json:"ps"`
}

// startValue is 20 bits after an unused half byte.
var startValue = bitField[int](3, 0x0FFFFF)

var startValues = layout(6, func(v *hyperframes) []part {
	return []part{at(0, 3, &v.CS, startValue), at(3, 6, &v.PS, startValue)}
})
