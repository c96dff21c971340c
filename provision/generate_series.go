package provision

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/usim/ef"
)

const (
	imsiDigits   = 15
	msisdnDigits = 15 // at most (ITU-T E.164)
)

// A series is the consecutive identities of one column. Each is a prefix, a counter of
// fixed width, and for an ICCID a check digit.
type series struct {
	column string
	prefix string // the network of an IMSI, or the + of an MSISDN
	first  string // the counter of the first new row; empty until that is known
	count  int

	highest   string // the highest counter that is in use
	lacksLuhn bool   // an ICCID in use has no check digit
	clash     error  // a new identity is in use
	from      uint64 // first, as a number
}

// newSeries returns the series that the options ask for, by column.
func (o GenerateOptions) newSeries() (map[string]*series, error) {
	imsis := &series{column: column.IMSI, prefix: o.PLMN.MCC + o.PLMN.MNC}
	all := map[string]*series{column.IMSI: imsis}
	if width := imsiDigits - len(imsis.prefix); o.FirstMSIN != "" {
		if !column.IsDigits(o.FirstMSIN) || len(o.FirstMSIN) > width {
			return nil, badOption("the first MSIN is the part of an IMSI after %s, of at most %d digits", imsis.prefix, width)
		}
		imsis.first = strings.Repeat("0", width-len(o.FirstMSIN)) + o.FirstMSIN
	}
	if o.FirstICCID != "" {
		iccid, err := column.CleanVariable(column.ICCID, o.FirstICCID)
		if err != nil || !column.IsDigits(iccid) {
			return nil, badOption("the first ICCID has 18 to 20 digits, of which the last is a check digit")
		}
		if body := iccid[:len(iccid)-1]; !ef.ValidICCID(iccid) {
			return nil, badOption("the last digit of the first ICCID is not its check digit, which would be %s", withCheckDigit(body)[len(body):])
		}
		all[column.ICCID] = &series{column: column.ICCID, first: iccid[:len(iccid)-1]}
	}
	if o.FirstMSISDN != "" {
		// A spreadsheet drops a + or a zero in front, and nothing would show that it has.
		number, err := column.CleanVariable(column.MSISDN, o.FirstMSISDN)
		if number = strings.TrimPrefix(number, "+"); err != nil || number[0] == '0' || len(number) > msisdnDigits {
			return nil, badOption("the first MSISDN has at most %d digits and starts with its country code, not with 0", msisdnDigits)
		}
		all[column.MSISDN] = &series{column: column.MSISDN, first: number}
	}
	for _, s := range all {
		if s.first != "" {
			if err := s.start(o.Count); err != nil {
				return nil, optionError{err}
			}
		}
	}
	return all, nil
}

// withCheckDigit appends the Luhn digit to the rest of an ICCID.
func withCheckDigit(body string) string {
	iccid := []byte(body + "0")
	for last := &iccid[len(body)]; *last < '9' && !ef.ValidICCID(string(iccid)); {
		*last++
	}
	return string(iccid)
}

// avoid takes in an identity that is in use, and where it was found. s may be nil.
func (s *series) avoid(id, source string) {
	if s == nil || id == "" {
		return
	}
	counter := id
	switch s.column {
	case column.IMSI:
		var isOurs bool
		if counter, isOurs = strings.CutPrefix(id, s.prefix); !isOurs || len(id) != imsiDigits {
			return
		}
	case column.ICCID:
		s.checkClash(id, id, source) // as a list without check digits has it
		counter, s.lacksLuhn = id[:len(id)-1], s.lacksLuhn || !ef.ValidICCID(id)
	case column.MSISDN:
		if counter = strings.TrimPrefix(id, "+"); counter != id {
			s.prefix = "+"
		}
	}
	s.checkClash(counter, id, source)
	if column.IsDigits(counter) && cmp.Or(cmp.Compare(len(counter), len(s.highest)), strings.Compare(counter, s.highest)) > 0 {
		s.highest = counter
	}
}

func (s *series) checkClash(counter, id, source string) {
	if s.clash != nil || len(counter) != len(s.first) {
		return
	}
	if n, err := strconv.ParseUint(counter, 10, 64); err == nil && n >= s.from && n-s.from < uint64(s.count) {
		s.clash = fmt.Errorf("%s has the %s %s already: start after it", source, strings.ToUpper(s.column), id)
	}
}

// start settles the first counter, and sees that count of them are free.
func (s *series) start(count int) error {
	name := strings.ToUpper(s.column)
	if s.first == "" && s.lacksLuhn {
		return fmt.Errorf("an %s of the list has no check digit, so the next is not known: give the first", name)
	}
	var skip uint64
	if s.first == "" {
		s.first, skip = s.highest, 1
	}
	if s.first == "" { // only IMSIs start by themselves
		s.first = strings.Repeat("0", imsiDigits-len(s.prefix))
	}
	from, err := strconv.ParseUint(s.first, 10, 64)
	s.from, s.count = from+skip, count
	if err != nil || len(strconv.FormatUint(s.from+uint64(count-1), 10)) > len(s.first) {
		return fmt.Errorf("there is no room for %d more %ss: the last would need another digit", count, name)
	}
	return s.clash
}

// value returns the identity of the new row i.
func (s *series) value(i int) string {
	id := fmt.Sprintf("%s%0*d", s.prefix, len(s.first), s.from+uint64(i))
	if s.column == column.ICCID {
		return withCheckDigit(id)
	}
	return id
}
