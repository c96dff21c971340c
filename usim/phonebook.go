package usim

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// Contacts returns the entries of a phone book, ef.PhoneBook or ef.LocalPhoneBook,
// from the files that its EF.PBR names (TS 31.102, 4.4.2). On a 2G SIM they are those
// of EF.ADN. If some records do not decode, it returns the others with the error.
func (c *Card) Contacts(ctx context.Context, book File) ([]ef.Contact, error) {
	var contacts []ef.Contact
	err := c.changeFile(ctx, "read", book, func(s *session, dir apdu.Path) (err error) {
		contacts, err = ef.ReadContacts(sessionSource{ctx, s}, dir)
		return err
	})
	return contacts, err
}

// SaveContact stores an entry of a phone book, and returns it with its place. One
// without a Record takes the first free place, and one with nothing but its place is
// deleted. If it does not fit, nothing is written.
func (c *Card) SaveContact(ctx context.Context, book File, contact ef.Contact) (ef.Contact, error) {
	return onFile(ctx, c, "update", book, func(s *session, dir apdu.Path) (ef.Contact, error) {
		plan, placed, err := ef.PlanContact(sessionSource{ctx, s}, dir, contact)
		if err != nil {
			return placed, err
		}
		return placed, sessionSource{ctx, s}.writePlan(plan)
	})
}

// ReadNumber returns a record of a file of dialling numbers, such as ef.FDN, with the
// digits from its extension records joined on (TS 31.102, 4.4.2.4).
func (c *Card) ReadNumber(ctx context.Context, file ef.Records[ef.DialNumber], record int) (ef.DialNumber, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) (ef.DialNumber, error) {
		data, err := s.readRecord(ctx, path, record, nil)
		number, err := decoded(file.Decode, data, s.explainRecordRefusal(ctx, path, record, fcp.Read, err))
		if err != nil {
			return number, err
		}
		return ef.FullNumber(sessionSource{ctx, s}, file, number)
	})
}

// WriteNumber stores a dialling number of any length in a numbered record, taking and
// freeing extension records as needed. The zero number frees the record.
func (c *Card) WriteNumber(ctx context.Context, file ef.Records[ef.DialNumber], record int, number ef.DialNumber) error {
	return c.changeFile(ctx, "update", file, func(s *session, _ apdu.Path) error {
		plan, err := ef.PlanNumber(sessionSource{ctx, s}, file, record, number)
		if err != nil {
			return err
		}
		return sessionSource{ctx, s}.writePlan(plan)
	})
}

// A sessionSource is an ef.Source for the length of one call.
type sessionSource struct {
	ctx context.Context
	s   *session
}

// onFile runs f on a file's path on this card, and names the file in an error.
func (src sessionSource) onFile(file apdu.Path, op fcp.Operation, f func(apdu.Path) error) error {
	path, err := src.s.resolve(src.ctx, file)
	if err == nil {
		err = src.s.explainRefusal(src.ctx, path, op, f(path))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", ef.Name(file), err)
	}
	return nil
}

func (src sessionSource) Read(file apdu.Path, record int) (data []byte, err error) {
	err = src.onFile(file, fcp.Read, func(path apdu.Path) (err error) {
		if record == 0 {
			data, err = src.s.readBinary(src.ctx, path, nil)
		} else {
			data, err = src.s.readRecord(src.ctx, path, record, nil)
		}
		return err
	})
	return data, err
}

func (src sessionSource) ReadAll(file apdu.Path) (records [][]byte, err error) {
	err = src.onFile(file, fcp.Read, func(path apdu.Path) (err error) {
		records, err = src.s.readRecords(src.ctx, path)
		return err
	})
	return records, err
}

func (src sessionSource) writePlan(plan []ef.Update) error {
	for i, step := range plan {
		err := src.onFile(step.File, fcp.Update, func(path apdu.Path) error {
			if step.Record == 0 {
				return src.s.updateRange(src.ctx, path, 0, step.Data)
			}
			return src.s.updateRecord(src.ctx, path, step.Record, step.Data)
		})
		if err != nil {
			return fmt.Errorf("write %d of %d: %w", i+1, len(plan), err)
		}
	}
	return nil
}
