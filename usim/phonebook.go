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
	_, err := onFile(ctx, c, "read", book, func(s *session, dir apdu.Path) (_ struct{}, err error) {
		source := &sessionSource{ctx: ctx, s: s}
		contacts, err = ef.ReadContacts(source, dir)
		return struct{}{}, source.blame(err)
	})
	return contacts, err
}

// SaveContact stores an entry of a phone book, and returns it with its place. One
// without a Record takes the first free place, and one with nothing but its place is
// deleted. If it does not fit, nothing is written.
func (c *Card) SaveContact(ctx context.Context, book File, contact ef.Contact) (ef.Contact, error) {
	return changeFileForResult(ctx, c, "update", book, func(s *session, dir apdu.Path) (ef.Contact, error) {
		source := &sessionSource{ctx: ctx, s: s}
		plan, placed, err := ef.PlanContact(source, dir, contact)
		if err != nil {
			return placed, err
		}
		return placed, source.writePlan(plan)
	})
}

// ReadNumber returns a record of a file of dialling numbers, such as ef.FDN, with the
// digits from its extension records joined on (TS 31.102, 4.4.2.4).
func (c *Card) ReadNumber(ctx context.Context, file ef.Records[ef.DialNumber], record int) (ef.DialNumber, error) {
	if !inCatalogue(file.Entry) {
		number, err := ReadRecord(ctx, c, file, record)
		if err != nil {
			return number, err
		}
		return onFile(ctx, c, "read", file, func(s *session, _ apdu.Path) (ef.DialNumber, error) {
			return s.fullNumber(ctx, file, number)
		})
	}
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) (ef.DialNumber, error) {
		data, err := s.readRecord(ctx, path, record, nil)
		if err != nil {
			return ef.DialNumber{}, s.explainRecordRefusal(ctx, path, record, fcp.Read, err)
		}
		number, err := file.Decode(data)
		if err != nil {
			return number, asMalformed(err)
		}
		return s.fullNumber(ctx, file, number)
	})
}

func (s *session) fullNumber(ctx context.Context, file ef.Records[ef.DialNumber], number ef.DialNumber) (ef.DialNumber, error) {
	source := &sessionSource{ctx: ctx, s: s}
	number, err := ef.FullNumber(source, file, number)
	return number, source.blame(err)
}

// WriteNumber stores a dialling number of any length in a numbered record, taking and
// freeing extension records as needed. The zero number frees the record.
func (c *Card) WriteNumber(ctx context.Context, file ef.Records[ef.DialNumber], record int, number ef.DialNumber) error {
	if !inCatalogue(file.Entry) { // its coding may use the card, which must then be free
		// This changes nothing, but makes the reads below as careful as those of a write.
		if err := c.changeFile(ctx, "update", file, func(*session, apdu.Path) error { return nil }); err != nil {
			return err
		}
		plan, err := ef.PlanNumber(cardSource{ctx, c, file}, file, record, number)
		if err != nil {
			return &fileError{"update", file, err}
		}
		return c.changeFile(ctx, "update", file, func(s *session, _ apdu.Path) error {
			return (&sessionSource{ctx: ctx, s: s}).writePlan(plan)
		})
	}
	return c.changeFile(ctx, "update", file, func(s *session, _ apdu.Path) error {
		source := &sessionSource{ctx: ctx, s: s}
		plan, err := ef.PlanNumber(source, file, record, number)
		if err != nil {
			return err
		}
		return source.writePlan(plan)
	})
}

// A cardSource is an ef.Source that holds the card only during each read.
type cardSource struct {
	ctx  context.Context
	card *Card
	file File // the one that the caller has named, which knows whether it is secret
}

func (src cardSource) named(path apdu.Path) File {
	if path == src.file.Path() {
		return src.file
	}
	return path
}

func (src cardSource) Read(path apdu.Path, record int) ([]byte, error) {
	if record == 0 {
		return src.card.ReadBinary(src.ctx, src.named(path))
	}
	return src.card.ReadRecord(src.ctx, src.named(path), record)
}

func (src cardSource) ReadAll(path apdu.Path) ([][]byte, error) {
	return src.card.ReadRecords(src.ctx, src.named(path))
}

// A sessionSource is an ef.Source for the length of one call.
type sessionSource struct {
	ctx     context.Context
	s       *session
	lastErr error // of the card or the link
}

// blame makes the error of a read match apdu.ErrMalformed if the fault lies in what was read.
func (src *sessionSource) blame(err error) error {
	if err == nil || apdu.Refused(err) || src.lastErr != nil && !apdu.Refused(src.lastErr) {
		return err
	}
	return asMalformed(err)
}

// onFile runs f on a file's path on this card, and names the file in an error.
func (src *sessionSource) onFile(file apdu.Path, op fcp.Operation, f func(apdu.Path) error) error {
	path, err := src.s.resolve(src.ctx, file)
	if err == nil {
		err = src.s.explainRefusal(src.ctx, path, op, f(path))
	}
	if err != nil {
		src.lastErr = err
		return fmt.Errorf("%s: %w", ef.Name(file), err)
	}
	return nil
}

func (src *sessionSource) Read(file apdu.Path, record int) (data []byte, err error) {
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

func (src *sessionSource) ReadAll(file apdu.Path) (records [][]byte, err error) {
	err = src.onFile(file, fcp.Read, func(path apdu.Path) (err error) {
		records, err = src.s.readRecords(src.ctx, path)
		return err
	})
	return records, err
}

func (src *sessionSource) writePlan(plan []ef.Update) error {
	for _, step := range plan {
		if limit := src.s.link.MaxData; step.Record != 0 && len(step.Data) > limit {
			return tooLongForLink("a record of "+ef.Name(step.File), len(step.Data), limit)
		}
	}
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
