package usim

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// Records are numbered from 1. In place of a number, these go by the card's record
// pointer (TS 102 221, 11.1.5.1). Start with [Card.Select] or [Card.Search]. The
// pointer lasts only while the file stays selected, so goroutines that use it need a
// logical channel each. Through a modem, which may reset the card unnoticed, they can
// read a record but not write one.
const (
	CurrentRecord  = -1
	NextRecord     = -2 // the first, if the pointer is not set
	PreviousRecord = -3 // the last, if the pointer is not set
)

// ErrRecordPointer means that a command by the record pointer was not sent, because
// the caller has not selected the file, or something else has used the channel since,
// or may have, as a modem or a program that shares the reader may.
var ErrRecordPointer = errors.New("the record pointer is lost: select the file first, or give a record number")

// checkPointer fails unless the record pointer is where the caller left it. Selecting the
// file again would make the card start from the first record, and nobody would notice.
func (s *session) checkPointer(path apdu.Path) error {
	if !s.file.is(path) || !s.file.pointer {
		return ErrRecordPointer
	}
	return nil
}

func recordMode(record int) (apdu.RecordMode, int) {
	switch record {
	case CurrentRecord:
		return apdu.Current, 0
	case NextRecord:
		return apdu.Next, 0
	case PreviousRecord:
		return apdu.Previous, 0
	}
	return apdu.Absolute, record
}

// ReadRecord returns one record of a linear fixed or cyclic file.
func (c *Card) ReadRecord(ctx context.Context, file File, record int) ([]byte, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		data, err := s.readRecord(ctx, path, record, nil)
		return data, s.explainRecordRefusal(ctx, path, record, fcp.Read, err)
	})
}

// A Record is a record with its number.
type Record struct {
	Number int
	Data   []byte
}

// Records reads a file a record at a time, and stops after an error. Between two
// records the loop's body may use the card. For a whole file, [Card.ReadRecords]
// takes fewer exchanges.
func (c *Card) Records(ctx context.Context, file File) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		count, err := onFile(ctx, c, "read", file, func(s *session, path apdu.Path) (int, error) {
			f, err := s.statAs(ctx, path, fcp.LinearFixed)
			if err != nil {
				return 0, err
			}
			return f.Records, nil
		})
		if err != nil {
			yield(Record{}, err)
		}
		for n := 1; n <= count; n++ {
			data, err := c.ReadRecord(ctx, file, n)
			if !yield(Record{n, data}, err) || err != nil {
				return
			}
		}
	}
}

// UpdateRecord replaces one whole record. A cyclic file takes only [PreviousRecord],
// which replaces its oldest record and makes that record 1, and needs no Select.
func (c *Card) UpdateRecord(ctx context.Context, file File, record int, data []byte) error {
	return c.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		return s.explainRecordRefusal(ctx, path, record, fcp.Update, s.updateRecord(ctx, path, record, data))
	})
}

// readRecord reads one record. A typed read gives its entry.
func (s *session) readRecord(ctx context.Context, path apdu.Path, record int, entry *catalogue.File) ([]byte, error) {
	mode, number := recordMode(record)
	command := func(sfi apdu.SFI, length int) ([]byte, error) {
		return apdu.Do(ctx, s, apdu.ReadRecord{SFI: sfi, Mode: mode, Record: number, Length: length})
	}
	if mode == apdu.Absolute {
		if data, err := s.readWithoutFCP(ctx, path, entry, command); data != nil || err != nil {
			return data, err
		}
	}
	f, err := s.statRecord(ctx, path, number)
	switch {
	case err != nil:
	case f.RecordLength > s.link.MaxNe: // no command reads part of a record
		err = tooLongForLink("a record", f.RecordLength, s.link.MaxNe)
	case mode != apdu.Absolute:
		err = s.checkPointer(path)
	}
	if err != nil {
		return nil, err
	}
	data, err := s.readSelectedOrBySFI(ctx, path, nil, func(sfi apdu.SFI) ([]byte, error) { return command(sfi, f.RecordLength) })
	if err == nil && len(data) != f.RecordLength {
		return nil, fmt.Errorf("%w response: a record of %d bytes instead of %d", apdu.ErrMalformed, len(data), f.RecordLength)
	}
	return data, err
}

// statRecord returns the FCP of a file that must have a certain record.
func (s *session) statRecord(ctx context.Context, path apdu.Path, number int) (*fcp.FCP, error) {
	f, err := s.statAs(ctx, path, fcp.LinearFixed)
	switch {
	case err != nil:
		return nil, err
	case f.RecordLength < 1 || f.RecordLength > apdu.MaxShortNe:
		return nil, fmt.Errorf("%w response: the FCP gives a record length of %d", apdu.ErrMalformed, f.RecordLength)
	case number > f.Records:
		return nil, rewordedError{fmt.Sprintf("no record %d: the file has %d", number, f.Records), apdu.ErrRecordNotFound}
	}
	return f, nil
}

func (s *session) updateRecord(ctx context.Context, path apdu.Path, record int, data []byte) error {
	mode, number := recordMode(record)
	f, err := s.statRecord(ctx, path, number)
	switch {
	case err != nil:
		return err
	case len(data) != f.RecordLength:
		return fmt.Errorf("%w: %d bytes for a record of %d", apdu.ErrArgument, len(data), f.RecordLength)
	case len(data) > s.link.MaxData: // no command writes part of a record
		return tooLongForLink("a record", len(data), s.link.MaxData)
	case f.Structure == fcp.Cyclic && mode != apdu.Previous:
		return rewordedError{"the file is cyclic, so only its oldest record can be replaced: use the previous mode", apdu.ErrWrongStructure}
	case f.Structure != fcp.Cyclic && mode != apdu.Absolute:
		err = s.checkPointer(path)
	default:
		err = s.makeCurrent(ctx, path)
	}
	if err != nil {
		return err
	}
	s.forgetContent(path)
	err = s.send(ctx, apdu.UpdateRecord{Mode: mode, Record: number, Data: data})
	s.file.pointer = s.file.pointer || err == nil && f.Structure == fcp.Cyclic
	return err
}
