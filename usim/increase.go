package usim

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// gsmAmountLength is the only length of an amount that a 2G SIM takes (TS 51.011, 9.2.8).
const gsmAmountLength = 3

// IncreaseBy adds to the counter in the newest record of a cyclic file, such as EF.ACM,
// and returns the sum (TS 102 221, 11.1.8). If the sum would not fit the record, the card
// refuses with apdu.ErrMaxValueReached. For records of more than 8 bytes, use [Card.Increase].
func (c *Card) IncreaseBy(ctx context.Context, file File, amount uint64) (sum uint64, err error) {
	const uint64Length = 8
	return changeFileForResult(ctx, c, "increase", file, func(s *session, path apdu.Path) (uint64, error) {
		f, err := s.statAs(ctx, path, fcp.Cyclic)
		if err != nil {
			return 0, err
		}
		length := f.RecordLength
		if length > uint64Length {
			return 0, fmt.Errorf("%w: a record of %d bytes may not fit a uint64: use Increase", apdu.ErrArgument, length)
		}
		if s.gsm() {
			length = gsmAmountLength
		}
		if amount>>(8*length) != 0 {
			return 0, fmt.Errorf("%w: %d does not fit in %d bytes", apdu.ErrArgument, amount, length)
		}
		record, err := s.increase(ctx, path, binary.BigEndian.AppendUint64(nil, amount)[uint64Length-length:])
		return binary.BigEndian.Uint64(padLeft(record, uint64Length)), err
	})
}

// Increase is [Card.IncreaseBy] in bytes: it adds a big-endian value, and returns the
// new record.
func (c *Card) Increase(ctx context.Context, file File, value []byte) ([]byte, error) {
	return changeFileForResult(ctx, c, "increase", file, func(s *session, path apdu.Path) ([]byte, error) {
		return s.increase(ctx, path, value)
	})
}

func (s *session) increase(ctx context.Context, path apdu.Path, value []byte) ([]byte, error) {
	f, err := s.statAs(ctx, path, fcp.Cyclic)
	if err != nil {
		return nil, err
	}
	if s.gsm() && len(value) > 0 {
		value = padLeft(value, gsmAmountLength)
	}
	if n := f.RecordLength + len(value); n > s.link.MaxNe && len(value) <= f.RecordLength { // it would be done, and the sum lost
		return nil, tooLongForLink("the response", n, s.link.MaxNe)
	}
	if err := s.makeCurrent(ctx, path); err != nil {
		return nil, err
	}
	record, err := apdu.Do(ctx, s, apdu.Increase{Value: value})
	if err != nil {
		return nil, s.explainRefusal(ctx, path, fcp.Increase, err)
	}
	s.file.pointer = true
	if len(record) != f.RecordLength {
		return nil, fmt.Errorf("%w response: the card has increased the file, but gave a record of %d bytes instead of %d", apdu.ErrMalformed, len(record), f.RecordLength)
	}
	return record, nil
}

// padLeft returns a big-endian number with at least length bytes.
func padLeft(number []byte, length int) []byte {
	return append(make([]byte, max(0, length-len(number))), number...)
}
