package ef

import (
	"errors"
	"fmt"
	"slices"
)

// SysmocomAuth is the algorithm and the keys with which a sysmoISIM authenticates.
type SysmocomAuth struct {
	// Algorithm is "milenage", "sha1_aka", "tuak" or "xor". For 2G it is "milenage",
	// "comp128v1" to "comp128v3" or "xor".
	Algorithm string    `json:"algorithm" ef:"main"`
	K         SecretKey `json:"k"` // 16 bytes; for TUAK, 16 or 32
	// At most one of OP and OPc is set: 16 bytes, or for TUAK the 32 of TOP or TOPc.
	OP  SecretKey `json:"op,omitempty" ef:"of=opc"`
	OPc SecretKey `json:"opc,omitempty" ef:"of=op"`

	ShortRES bool `json:"short_res" ef:"of=algorithm"` // 4 bytes; not for TUAK
	// SRESFromStart takes the SRES of 2G from the start of RES, in place of an XOR of its
	// parts: function 2 of TS 55.205, 4.
	SRESFromStart bool          `json:"sres_from_start"`
	TUAK          *TUAKSettings `json:"tuak,omitempty" ef:"of=algorithm"`
}

// TUAKSettings are the parameters of TS 35.231. A length of 0 is one that is not known.
type TUAKSettings struct {
	RESBits    int `json:"res_bits"` // 32, 64, 128 or 256
	MACBits    int `json:"mac_bits"` // 64, 128 or 256
	KeyBits    int `json:"key_bits"` // of CK and IK: 128 or 256
	Iterations int `json:"iterations"`
}

// The first byte of the file.
const (
	authAlgorithm     = 0x0F
	authIsOPc         = 0x10
	authSRESFromStart = 0x20
	authShortRES      = 0x40
	authLongTUAKKey   = 0x40

	authTUAK = 0x06
)

func sysmocomAuth2G() coding[SysmocomAuth] {
	algorithm := enum(authAlgorithm, []string{1: "comp128v1", 2: "comp128v2", 3: "comp128v3", 4: "milenage", 14: "xor"})
	return emptyIfBlank(checked(shortKeysLayout(algorithm), refuseStrayAuthFields), initialBytes{start: "\x00"})
}

// sysmocomAuth has two layouts. A change from one to the other keeps no byte of the old.
func sysmocomAuth() coding[SysmocomAuth] {
	algorithm := enum(authAlgorithm, []string{4: "milenage", 5: "sha1_aka", authTUAK: "tuak", 15: "xor"})
	isTUAK := func(b []byte) bool { return len(b) > 0 && b[0]&authAlgorithm == authTUAK }
	return emptyIfBlank(coding[SysmocomAuth]{
		decode: func(b []byte) (SysmocomAuth, error) {
			if isTUAK(b) {
				return tuakLayout(algorithm, b[0]&authLongTUAKKey != 0).decode(b)
			}
			return shortKeysLayout(algorithm).decode(b)
		},
		encode: func(v SysmocomAuth, old []byte) ([]byte, error) {
			first, err := algorithm.encode(v.Algorithm, old)
			if err != nil {
				return nil, fieldError{"algorithm", err}
			}
			if !isTUAK(first) {
				if isTUAK(old) {
					old = initialBytes{start: "\x00"}.bytes(len(old))
				}
				return checked(shortKeysLayout(algorithm), refuseStrayAuthFields).encode(v, old)
			}
			switch {
			case v.TUAK == nil:
				return nil, contentDependentError{errors.New("tuak: the algorithm needs res_bits, mac_bits, key_bits and iterations")}
			case v.ShortRES:
				return nil, errors.New("short_res: TUAK has res_bits in its place")
			}
			start := []byte{authTUAK, 0, 0}
			if isTUAK(old) {
				copy(start, old)
			}
			longKey := len(v.K) > 16
			setBits(&start[0], authLongTUAKKey, longKey)
			return tuakLayout(algorithm, longKey).encode(v, start)
		},
	}, initialBytes{start: "\x00"})
}

func refuseStrayAuthFields(v SysmocomAuth) error {
	if v.TUAK != nil && v.Algorithm != "" {
		return errors.New("tuak: the algorithm is another")
	}
	return nil
}

// shortKeysLayout is the settings, K, and OP or OPc.
func shortKeysLayout(algorithm coding[string]) coding[SysmocomAuth] {
	return withOperatorKey(17, 16, layout(33, func(v *SysmocomAuth) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Algorithm, algorithm),
			fieldAt(0, 1, &v.ShortRES, bit(authShortRES)),
			fieldAt(0, 1, &v.SRESFromStart, bit(authSRESFromStart)),
			fieldAt(1, 17, &v.K, authKey(16)),
		}
	}))
}

// tuakLayout is three bytes of settings, TOP or TOPc, and K.
func tuakLayout(algorithm coding[string], longKey bool) coding[SysmocomAuth] {
	keySize := 16
	if longKey {
		keySize = 32
	}
	settings := layout(2, func(v *TUAKSettings) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.RESBits, lengthInBits(0x07, 32, 64, 128, 256)),
			fieldAt(0, 1, &v.MACBits, lengthInBits(0x38, 64, 128, 256)),
			fieldAt(0, 1, &v.KeyBits, lengthInBits(0x40, 128, 256)),
			fieldAt(1, 2, &v.Iterations, oneByteNumber()),
		}
	})
	return withOperatorKey(3, 32, layout(35+keySize, func(v *SysmocomAuth) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Algorithm, algorithm),
			fieldAt(0, 1, &v.SRESFromStart, bit(authSRESFromStart)),
			fieldAt(1, 3, &v.TUAK, pointer(settings)),
			fieldAt(35, 35+keySize, &v.K, authKey(keySize)),
		}
	}))
}

// withOperatorKey adds OP or OPc to c, as size bytes from an offset. A bit of the first
// byte says which it is.
func withOperatorKey(offset, size int, c coding[SysmocomAuth]) coding[SysmocomAuth] {
	stored := authKey(size)
	return coding[SysmocomAuth]{
		decode: func(b []byte) (SysmocomAuth, error) {
			v, err := c.decode(b)
			switch {
			case err != nil:
			case b[0]&authIsOPc != 0:
				v.OPc, err = stored.decode(b[offset:][:size])
			default:
				v.OP, err = stored.decode(b[offset:][:size])
			}
			return v, err
		},
		encode: func(v SysmocomAuth, old []byte) ([]byte, error) {
			b, err := c.encode(v, old)
			name, key := "opc", v.OPc
			switch {
			case err != nil:
				return nil, err
			case len(v.OP) > 0 && len(v.OPc) > 0:
				return nil, errors.New("give op or opc, not both")
			case len(v.OP) > 0:
				name, key = "op", v.OP
			}
			if len(key) > 0 {
				setBits(&b[0], authIsOPc, len(v.OPc) > 0)
			}
			if err := stored.overwrite(key, b[offset:][:size]); err != nil {
				return nil, fieldError{name, err}
			}
			return b, nil
		},
	}
}

// authKey is a key whose size depends on the algorithm, which only the card may know.
func authKey(size int) coding[SecretKey] {
	return checked(hexField[SecretKey](size), func(key SecretKey) error {
		if len(key) != 0 && len(key) != size {
			return contentDependentError{fmt.Errorf("under this algorithm it must have %d bytes, not %d", size, len(key))}
		}
		return nil
	})
}

// lengthInBits is one of some lengths, by its index in the bits of mask. Any other index
// decodes as 0, and encoding 0 leaves the bits as they are.
func lengthInBits(mask uint64, lengths ...int) coding[int] {
	index := bitField[int](1, mask)
	return coding[int]{
		decode: func(b []byte) (int, error) {
			i, err := index.decode(b)
			if err != nil || i >= len(lengths) {
				return 0, err
			}
			return lengths[i], nil
		},
		encode: func(length int, old []byte) ([]byte, error) {
			if i := slices.Index(lengths, length); i >= 0 {
				return index.encode(i, old)
			} else if length != 0 {
				return nil, fmt.Errorf("%d is not one of %v", length, lengths)
			}
			return paddedCopy(old, 1), nil
		},
	}
}
