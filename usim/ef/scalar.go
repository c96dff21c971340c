package ef

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/suggest"
)

func oneByteNumber() coding[int] { return unsigned[int](1) }

func twoByteNumber() coding[int] { return unsigned[int](2) }

func threeByteNumber() coding[int] { return unsigned[int](3) }

func fourByteNumber() coding[uint32] { return unsigned[uint32](4) }

func enabledBit() coding[bool] { return clearingReservedBits(bit(0x01)) }

// enabledByte is 01 for true and 00 for false.
func enabledByte() coding[bool] {
	return fixedSize(1,
		func(b []byte) (bool, error) { return b[0] == 1, nil },
		func(on bool, b []byte) error {
			b[0] = 0
			setBits(&b[0], 1, on)
			return nil
		})
}

// unsigned is a big-endian number of size bytes.
func unsigned[N int | uint32 | uint64](size int) coding[N] { return bitField[N](size, 1<<(8*size)-1) }

// bitField is a number in the bits that mask selects from size big-endian bytes.
func bitField[N int | uint32 | uint64](size int, mask uint64) coding[N] {
	shift := bits.TrailingZeros64(mask)
	load := func(b []byte) (n uint64) {
		for _, c := range b {
			n = n<<8 | uint64(c)
		}
		return n
	}
	return fixedSize(size,
		func(b []byte) (N, error) { return N(load(b) & mask >> shift), nil },
		func(v N, b []byte) error {
			if v < 0 || uint64(v) > mask>>shift {
				return fmt.Errorf("%d is not from 0 to %d", v, mask>>shift)
			}
			n := load(b)&^mask | uint64(v)<<shift
			for i := range b {
				b[i] = byte(n >> (8 * (size - 1 - i)))
			}
			return nil
		})
}

func setBits(b *byte, mask byte, on bool) {
	if *b &^= mask; on {
		*b |= mask
	}
}

// bit is true if the bit of mask is set.
func bit(mask byte) coding[bool] { return bitIs(mask, true) }

// bitIs is true if the bit of mask is set, or if it is clear.
func bitIs(mask byte, set bool) coding[bool] {
	return fixedSize(1,
		func(b []byte) (bool, error) { return b[0]&mask != 0 == set, nil },
		func(on bool, b []byte) error { setBits(&b[0], mask, on == set); return nil })
}

// clearingReservedBits wraps a coding of flags whose reserved bits have to be 0.
// When it writes over erased content, it first clears the first byte.
func clearingReservedBits[T any](c coding[T]) coding[T] {
	return coding[T]{c.decode, func(v T, old []byte) ([]byte, error) {
		if isBlank(old) {
			old = initialBytes{start: "\x00"}.bytes(len(old))
		}
		return c.encode(v, old)
	}}
}

// recordNumber points to a record. It is 0 for both 00 and FF, and none is the
// one of them that the file uses.
func recordNumber(none byte) coding[int] {
	return fixedSize(1,
		func(b []byte) (int, error) { return int(b[0]) % unused, nil },
		func(n int, b []byte) error {
			if n < 0 || n >= unused {
				return fmt.Errorf("%d is neither a record number, 1 to 254, nor 0 for none", n)
			}
			if b[0] = byte(n); n == 0 {
				b[0] = none
			}
			return nil
		})
}

// enum is the coding of a choice in the bits of mask, with the names listed by
// their values. A value without a name decodes as its decimal number, or as "" if
// all the bits are set. Encoding "" leaves the bits as they are.
func enum[S ~string](mask byte, names []S) coding[S] {
	number := bitField[int](1, uint64(mask))
	most := int(mask >> bits.TrailingZeros8(mask))
	return coding[S]{
		decode: func(b []byte) (S, error) {
			n, err := number.decode(b)
			switch {
			case err != nil:
				return "", err
			case n < len(names) && names[n] != "":
				return names[n], nil
			case n == most:
				return "", nil
			}
			return S(strconv.Itoa(n)), nil
		},
		encode: func(name S, old []byte) ([]byte, error) {
			if name == "" {
				return paddedCopy(old, 1), nil
			}
			n, isNumber, err := choiceNumber(string(name), names)
			if !isNumber {
				n, err = indexOf(name, names)
			}
			if err != nil {
				return nil, err
			}
			return number.encode(n, old)
		},
	}
}

// choice is an enum of a whole byte that is a value of its own, so that "" is FF.
func choice(names []string) coding[string] { return resetIfEmpty(enum(0xFF, names), initialBytes{}) }

// indexOf finds a name as a person might write it. An empty element is no name.
func indexOf[S ~string](name S, names []S) (int, error) {
	var known []string
	for i, n := range names {
		if n == "" {
			continue
		}
		if sameName(string(n), string(name)) {
			return i, nil
		}
		known = append(known, string(n))
	}
	return 0, fmt.Errorf("%s is not known%s", quote(string(name)), suggestChoices(string(name), known))
}

// suggestChoices ends a message about a wrong name with the likely one, or else with
// all of them if they are few.
func suggestChoices(typed string, known []string) string {
	const few = 16
	if hint := suggest.Hint(typed, slices.Values(known)); hint != "" || len(known) > few {
		return hint
	}
	return "; choose from " + strings.Join(known, ", ")
}

// quote shows a user's text in a message, cut short if it is long.
func quote(s string) string {
	const most = 64
	if len(s) > most {
		return strconv.Quote(s[:most]) + "..."
	}
	return strconv.Quote(s)
}

// flags is the names of the bits that are set in a byte, from the lowest.
func flags[S ~string](names ...S) coding[[]S] {
	return fixedSize(1,
		func(b []byte) ([]S, error) {
			set := []S{}
			for i, name := range names {
				if b[0]>>i&1 != 0 {
					set = append(set, name)
				}
			}
			return set, nil
		},
		func(set []S, b []byte) error {
			b[0] &= unused << len(names)
			for _, name := range set {
				i, err := indexOf(name, names)
				if err != nil {
					return err
				}
				b[0] |= 1 << i
			}
			return nil
		})
}

// numberSet is those numbers from first to last whose bit is set in size bytes.
// Place says where a number's bit is, with a mask of 0 if it has none.
func numberSet(size, first, last int, place func(n int) (index int, mask byte)) coding[[]int] {
	return fixedSize(size,
		func(b []byte) ([]int, error) {
			set := []int{}
			for n := first; n <= last; n++ {
				if i, mask := place(n); b[i]&mask != 0 {
					set = append(set, n)
				}
			}
			return set, nil
		},
		func(set []int, b []byte) error {
			for _, n := range set {
				if n < first || n > last {
					return fmt.Errorf("%d is not from %d to %d", n, first, last)
				}
				if _, mask := place(n); mask == 0 {
					return fmt.Errorf("%d is reserved", n)
				}
			}
			for n := first; n <= last; n++ {
				i, mask := place(n)
				setBits(&b[i], mask, slices.Contains(set, n))
			}
			return nil
		})
}
