package usim

import (
	"bytes"
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// Read returns the value of a transparent file, such as ef.IMSI.
func Read[T any](ctx context.Context, card *Card, file ef.Transparent[T]) (T, error) {
	return onFile(ctx, card, "read", file, func(s *session, path apdu.Path) (T, error) {
		data, err := s.readBinary(ctx, path, ef.ByPath(path))
		return decoded(file.Decode, data, s.explainRefusal(ctx, path, fcp.Read, err))
	})
}

// Write stores a value in a transparent file. It reads the file first, to keep its
// size and reserved bits, and writes only from the first byte that differs to the last.
func Write[T any](ctx context.Context, card *Card, file ef.Transparent[T], value T) error {
	return card.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		current, err := s.readBinary(ctx, path, nil)
		if err != nil {
			return s.explainRefusal(ctx, path, fcp.Read, err)
		}
		data, err := file.Encode(value, current)
		if err != nil {
			return err
		}
		first, end := 0, len(data)
		for first < end && data[first] == current[first] {
			first++
		}
		for first < end && data[end-1] == current[end-1] {
			end--
		}
		return s.explainRefusal(ctx, path, fcp.Update, s.updateRange(ctx, path, first, data[first:end]))
	})
}

// ReadRecord returns the value of one record of a file such as ef.PNN.
func ReadRecord[T any](ctx context.Context, card *Card, file ef.Records[T], record int) (T, error) {
	return onFile(ctx, card, "read", file, func(s *session, path apdu.Path) (T, error) {
		data, err := s.readRecord(ctx, path, record, nil)
		return decoded(file.Decode, data, s.explainRecordRefusal(ctx, path, record, fcp.Read, err))
	})
}

// ReadRecords returns the values of all records, the unused ones too, so that record
// n is at index n-1. It reads as [Card.ReadRecords] does.
func ReadRecords[T any](ctx context.Context, card *Card, file ef.Records[T]) ([]T, error) {
	return onFile(ctx, card, "read", file, func(s *session, path apdu.Path) ([]T, error) {
		records, err := s.readRecords(ctx, path)
		if err != nil {
			return nil, s.explainRefusal(ctx, path, fcp.Read, err)
		}
		values := make([]T, len(records))
		for i, record := range records {
			if values[i], err = file.Decode(record); err != nil {
				return nil, fmt.Errorf("record %d: %w", i+1, err)
			}
		}
		return values, nil
	})
}

// WriteRecord stores a value in a numbered record, unless it is there already. With
// [PreviousRecord] it adds the value to a cyclic file.
func WriteRecord[T any](ctx context.Context, card *Card, file ef.Records[T], record int, value T) error {
	return card.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		f, err := s.statAs(ctx, path, fcp.LinearFixed)
		if err != nil {
			return err
		}
		replaced, adding := record, f.Structure == fcp.Cyclic && record == PreviousRecord
		if adding {
			replaced = f.Records
		} else if record < 1 {
			return fmt.Errorf("%w: a value needs a record number from 1", apdu.ErrArgument)
		}
		current, err := s.readRecord(ctx, path, replaced, nil)
		if err != nil {
			return s.explainRefusal(ctx, path, fcp.Read, err)
		}
		data, err := file.Encode(value, current)
		if err != nil || !adding && bytes.Equal(data, current) {
			return err
		}
		return s.explainRefusal(ctx, path, fcp.Update, s.updateRecord(ctx, path, record, data))
	})
}

func decoded[T any](decode func([]byte) (T, error), data []byte, err error) (T, error) {
	if err != nil {
		var none T
		return none, err
	}
	return decode(data)
}
