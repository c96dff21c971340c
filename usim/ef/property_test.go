package ef

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// transfer checks that the value of from, encoded over other bytes, is refused
// or reads back. It reports whether it was encoded.
func (c coding[T]) transfer(from, over []byte) (bool, error) {
	v, err := c.decode(from)
	if err != nil || len(from) == 0 {
		return false, nil
	}
	if same, err := c.encodeOver(v, from); err != nil || !bytes.Equal(same, from) {
		return false, fmt.Errorf("%X is %+v, and that is %X, %v", from, v, same, err)
	}
	b, err := c.encodeOver(v, over)
	if err != nil {
		return false, nil
	}
	back, err := c.decode(b)
	if location, ok := any(&v).(*PacketLocation); ok && isEmpty(v) && !isBlank(b) && !bytes.Equal(b, over) {
		location.RAC = unused // the empty value stands for the initial one
	}
	if err != nil || len(b) != len(over) || !agrees(reflect.ValueOf(v), reflect.ValueOf(back)) {
		return false, fmt.Errorf("%X is %+v, which over %X is %X, and that is %+v, %v", from, v, over, b, back, err)
	}
	return true, nil
}

// agrees is sameValue, except for the fields that a file cannot leave empty.
func agrees(wrote, read reflect.Value) bool {
	switch wrote.Kind() {
	case reflect.Struct:
		for i := range wrote.NumField() {
			if wrote.Field(i).IsZero() && slices.Contains(neverEmpty, wrote.Type().Field(i).Name) {
				continue
			}
			if !agrees(wrote.Field(i), read.Field(i)) {
				return false
			}
		}
		return true
	case reflect.Slice:
		equal := wrote.Len() == read.Len()
		for i := 0; equal && i < wrote.Len(); i++ {
			equal = agrees(wrote.Index(i), read.Index(i))
		}
		return equal
	}
	return equalValues(wrote, read)
}

var neverEmpty = []string{"Mode", "Status", "Format", "Use", "Scheme", "First", "Second", "Assignment", "Profile", "Price", "Discretionary"}

type transferrer interface {
	transfer(from, over []byte) (bool, error)
}

func checkCoding(t *testing.T, e *Entry, from, over []byte) bool {
	encoded, err := e.anyCoding().(transferrer).transfer(from, over)
	if err != nil {
		t.Fatalf("%v: %v", e, err)
	}
	if v, err := e.Decode(from); err == nil && len(from) > 0 {
		if again, err := e.Patch(from, marshal(t, v)); err != nil || !bytes.Equal(again, from) {
			t.Fatalf("%v: %X is %s, and that is %X, %v", e, from, marshal(t, v), again, err)
		}
	}
	return encoded
}

// codingExamples returns one example of each coding.
func codingExamples(t testing.TB) []example {
	seen := map[string]bool{}
	return slices.DeleteFunc(examples(t), func(x example) bool {
		defer func() { seen[x.entry.row().Coding] = true }()
		return seen[x.entry.row().Coding]
	})
}

func TestRoundTripsOfDamagedContent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	damaged := func(b []byte) []byte {
		b = slices.Clone(b)
		for range random.IntN(4) {
			b[random.IntN(len(b))] = []byte{0, 0xFF, byte(random.IntN(16)), byte(random.IntN(256))}[random.IntN(4)]
		}
		return b
	}
	for _, x := range codingExamples(t) {
		t.Run(x.entry.Name(), func(t *testing.T) {
			encoded := 0
			for range 80 {
				from, over := damaged(x.data), damaged(x.data)
				for _, over := range [][]byte{over, blank(len(over)), blank(len(over) + 30), make([]byte, len(over))} {
					if checkCoding(t, x.entry, from, over) {
						encoded++
					}
				}
				checkCoding(t, x.entry, from[:random.IntN(len(from))], over[:1+random.IntN(len(over))])
			}
			if encoded < 50 {
				t.Errorf("only %d values were encoded", encoded)
			}
		})
	}
}

func FuzzCodings(f *testing.F) {
	all := codingExamples(f)
	for i, x := range all {
		f.Add(uint8(i), x.data, blank(len(x.data)))
	}
	f.Fuzz(func(t *testing.T, i uint8, from, over []byte) {
		if len(over) > 0 {
			checkCoding(t, all[int(i)%len(all)].entry, from, over)
		}
	})
}

func FuzzPatch(f *testing.F) {
	all := codingExamples(f)
	for i, x := range all {
		f.Add(uint8(i), blank(len(x.data)), x.value)
	}
	f.Fuzz(func(t *testing.T, i uint8, current []byte, value string) {
		e := all[int(i)%len(all)].entry
		got, err := e.Patch(current, []byte(value))
		if err != nil {
			return
		}
		if err := e.Check([]byte(value)); err != nil && isBlank(current) {
			t.Fatalf("%s can be written, and yet: %v", value, err)
		}
		if _, err := e.Decode(got); err != nil || len(current) > 0 && len(got) != len(current) {
			t.Fatalf("%v: %s over %X is %X: %v", e, value, current, got, err)
		}
	})
}
