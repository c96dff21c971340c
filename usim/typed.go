package usim

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// Read returns the value of a transparent file, such as ef.IMSI. Content that does not
// decode is an error that matches apdu.ErrMalformed.
//
// Here and in the other typed calls, the Decode and Encode of an ef.Definition run while
// the card is free, so they may use the Card.
func Read[T any](ctx context.Context, card *Card, file ef.Transparent[T]) (T, error) {
	var found apdu.Path
	data, err := readFileOrTwin(ctx, card, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		found = path
		data, err := s.readBinary(ctx, path, catalogue.ByPath(path))
		return data, s.explainRefusal(ctx, path, fcp.Read, err)
	})
	return decodeAfterRead(file, codedAs(file, found).Decode, data, err)
}

// Write stores a value in a transparent file. It reads the file first, to keep its
// size and reserved bits, and writes only from the first byte that differs to the last.
func Write[T any](ctx context.Context, card *Card, file ef.Transparent[T], value T) error {
	var found apdu.Path
	return card.rewrite(ctx, file.Entry, rewriting{
		read: func(s *session, path apdu.Path) ([]byte, error) {
			found = path
			current, err := s.readBinary(ctx, path, nil)
			if err == nil && len(current) == 0 {
				err = fmt.Errorf("%w: the file has a size of 0 bytes, so no value fits", apdu.ErrArgument)
			}
			return current, err
		},
		encode: func(current []byte) ([]byte, error) { return codedAs(file, found).Encode(value, current) },
		write: func(s *session, path apdu.Path, current, data []byte) error {
			first, end := differingSpan(current, data)
			return s.updateRange(ctx, path, first, data[first:end])
		},
	})
}

// ReadRecord returns the value of one record of a file such as ef.PNN.
func ReadRecord[T any](ctx context.Context, card *Card, file ef.Records[T], record int) (T, error) {
	data, err := readFileOrTwin(ctx, card, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		data, err := s.readRecord(ctx, path, record, nil)
		return data, s.explainRecordRefusal(ctx, path, record, fcp.Read, err)
	})
	return decodeAfterRead(file, file.Decode, data, err)
}

// ReadRecords returns the values of all records, the unused ones too, so that record
// n is at index n-1. It reads as [Card.ReadRecords] does.
func ReadRecords[T any](ctx context.Context, card *Card, file ef.Records[T]) ([]T, error) {
	records, err := readFileOrTwin(ctx, card, "read", file, func(s *session, path apdu.Path) ([][]byte, error) {
		records, err := s.readRecords(ctx, path)
		return records, s.explainRefusal(ctx, path, fcp.Read, err)
	})
	if err != nil {
		return nil, err
	}
	values := make([]T, len(records))
	for i, record := range records {
		if values[i], err = file.Decode(record); err != nil {
			return nil, &fileError{"read", file, fmt.Errorf("record %d: %w", i+1, asMalformed(err))}
		}
	}
	return values, nil
}

// WriteRecord stores a value in a numbered record, unless it is there already. With
// [PreviousRecord] it adds the value to a cyclic file.
func WriteRecord[T any](ctx context.Context, card *Card, file ef.Records[T], record int, value T) error {
	return card.rewrite(ctx, file.Entry, rewriting{
		read: func(s *session, path apdu.Path) ([]byte, error) {
			f, err := s.statAs(ctx, path, fcp.LinearFixed)
			switch {
			case err != nil:
				return nil, err
			case f.Structure == fcp.Cyclic && record == PreviousRecord:
				return s.readRecord(ctx, path, f.Records, nil) // the oldest, which is replaced
			case record < 1:
				return nil, fmt.Errorf("%w: a value needs a record number from 1", apdu.ErrArgument)
			}
			return s.readRecord(ctx, path, record, nil)
		},
		encode: func(current []byte) ([]byte, error) { return file.Encode(value, current) },
		write: func(s *session, path apdu.Path, current, data []byte) error {
			if record != PreviousRecord && bytes.Equal(data, current) {
				return nil
			}
			return s.updateRecord(ctx, path, record, data)
		},
	})
}

// A rewriting is the steps of storing a value over what a file or record holds.
type rewriting struct {
	read   func(*session, apdu.Path) ([]byte, error)
	encode func(current []byte) ([]byte, error)
	write  func(s *session, path apdu.Path, current, data []byte) error
}

// rewrite reads, encodes and writes, and loses no change that someone else makes meanwhile.
// With a coding of the catalogue it holds the card throughout. Any other coding may use the
// card, so it runs between two holds, and runs again if the file has changed by the second.
func (c *Card) rewrite(ctx context.Context, file *ef.Entry, steps rewriting) error {
	const maxEncodings = 16
	var current, data []byte
	var readAt stamp
	for range maxEncodings + 1 {
		written := false
		err := c.changeFile(ctx, "update", file, func(s *session, path apdu.Path) (err error) {
			if data == nil || s.shared || s.link.SilentResets || s.began != readAt {
				latest, err := steps.read(s, path)
				if err != nil {
					return s.explainRefusal(ctx, path, fcp.Read, err)
				}
				if !bytes.Equal(latest, current) {
					current, data = latest, nil
				}
			}
			if data == nil && !inCatalogue(file) {
				readAt = s.began
				readAt.epoch = s.lease.Epoch(apdu.BasicChannel)
				return nil
			}
			if data == nil {
				if data, err = steps.encode(current); err != nil {
					return err
				}
			}
			written = true
			return s.explainRefusal(ctx, path, fcp.Update, steps.write(s, path, current, data))
		})
		if err != nil || written {
			return err
		}
		if data, err = steps.encode(current); err != nil {
			return &fileError{"update", file, err}
		}
	}
	return &fileError{"update", file, errors.New("its content kept changing while the value was encoded, so nothing was written")}
}

// inCatalogue reports whether a file has a coding of the catalogue, which never uses a card.
// A file from an ef.Definition is told by its lack of a description, as ef.ByPath would
// make a program link every coding.
func inCatalogue(file *ef.Entry) bool { return file.Description() != "" }

// decodeAfterRead decodes what a read has returned, unless that has failed.
func decodeAfterRead[T any](file File, decode func([]byte) (T, error), data []byte, err error) (value T, _ error) {
	if err != nil {
		return value, err
	}
	if value, err = decode(data); err != nil {
		return value, &fileError{"read", file, asMalformed(err)}
	}
	return value, nil
}

// asMalformed makes the error of a Decode match apdu.ErrMalformed, unless the content is not
// at fault: the file has no coding, or the Decode could not read another file.
func asMalformed(err error) error {
	if _, ofAnotherFile := errors.AsType[*fileError](err); ofAnotherFile || errors.Is(err, ef.ErrUntyped) {
		return err
	}
	return malformedError{err}
}

// A malformedError is an error that also matches apdu.ErrMalformed.
type malformedError struct{ error }

func (e malformedError) Unwrap() []error { return []error{e.error, apdu.ErrMalformed} }
