// Package series counts up the IMSIs, ICCIDs and MSISDNs of new subscribers, past those in use.
package series

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/usim/ef"
)

// A Series is the consecutive identities of one column. Each is a prefix, a counter of
// fixed width, and for an ICCID a check digit.
type Series struct {
	column string
	prefix string // the network of an IMSI, or the + of an MSISDN
	first  string // the counter of the first new row; empty until that is known
	count  int

	highest   string // the highest counter that is in use
	lacksLuhn bool   // an ICCID in use has no check digit
	clash     error  // a new identity is in use
	from      uint64 // first, as a number
}

// After returns the series of a column of ICCIDs or MSISDNs that goes on from the highest in use.
func After(column string) *Series { return &Series{column: column} }

// IMSIs returns the series of a network from an MSIN, or if that is empty after the highest in use.
func IMSIs(network ef.PLMN, msin string, count int) (*Series, error) {
	s := &Series{column: column.IMSI, prefix: network.MCC + network.MNC}
	if msin == "" {
		return s, nil
	}
	width := column.IMSIDigits - len(s.prefix)
	if !column.IsDigits(msin) || len(msin) > width {
		return nil, fmt.Errorf("the first MSIN is the part of an IMSI after %s, of at most %d digits", s.prefix, width)
	}
	s.first = strings.Repeat("0", width-len(msin)) + msin
	return s, s.Start(count)
}

// ICCIDs returns the series from an ICCID with its check digit.
func ICCIDs(first string, count int) (*Series, error) {
	iccid, err := column.CleanVariable(column.ICCID, first)
	if err != nil || !column.IsDigits(iccid) {
		return nil, errors.New("the first ICCID has 18 to 20 digits, of which the last is a check digit")
	}
	body := iccid[:len(iccid)-1]
	if !ef.ValidICCID(iccid) {
		return nil, fmt.Errorf("the last digit of the first ICCID is not its check digit, which would be %s", withCheckDigit(body)[len(body):])
	}
	s := &Series{column: column.ICCID, first: body}
	return s, s.Start(count)
}

// MSISDNs returns the series from a number with its country code.
func MSISDNs(first string, count int) (*Series, error) {
	// A spreadsheet drops a + or a zero in front, and nothing would show that it has.
	number, err := column.CleanVariable(column.MSISDN, first)
	if number = strings.TrimPrefix(number, "+"); err != nil || number[0] == '0' || len(number) > column.MSISDNDigits {
		return nil, fmt.Errorf("the first MSISDN has at most %d digits and starts with its country code, not with 0", column.MSISDNDigits)
	}
	s := &Series{column: column.MSISDN, first: number}
	return s, s.Start(count)
}

// HasOrigin reports whether the series has a first identity, or one in use to go on from.
func (s *Series) HasOrigin() bool { return s.first != "" || s.highest != "" }

// SharesIssuer reports whether an ICCID is of the issuer of a series that has an origin.
func (s *Series) SharesIssuer(iccid string) bool {
	const issuerDigits = 7
	return strings.HasPrefix(iccid, cmp.Or(s.first, s.highest)[:issuerDigits])
}

// withCheckDigit appends the Luhn digit to the rest of an ICCID.
func withCheckDigit(body string) string {
	iccid := []byte(body + "0")
	for last := &iccid[len(body)]; *last < '9' && !ef.ValidICCID(string(iccid)); {
		*last++
	}
	return string(iccid)
}

// Avoid takes in an identity that is in use, and where it was found. s may be nil.
func (s *Series) Avoid(id, source string) {
	if s == nil || id == "" {
		return
	}
	counter := id
	switch s.column {
	case column.IMSI:
		var isOurs bool
		if counter, isOurs = strings.CutPrefix(id, s.prefix); !isOurs || len(id) != column.IMSIDigits {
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

func (s *Series) checkClash(counter, id, source string) {
	if s.clash != nil || len(counter) != len(s.first) {
		return
	}
	if n, err := strconv.ParseUint(counter, 10, 64); err == nil && n >= s.from && n-s.from < uint64(s.count) {
		s.clash = fmt.Errorf("%s has the %s %s already: start after it", source, strings.ToUpper(s.column), id)
	}
}

// Start settles the first counter, and sees that count of them are free.
func (s *Series) Start(count int) error {
	name := strings.ToUpper(s.column)
	if s.first == "" && s.lacksLuhn {
		return fmt.Errorf("an %s of the list has no check digit, so the next is not known: give the first", name)
	}
	var skip uint64
	if s.first == "" {
		s.first, skip = s.highest, 1
	}
	if s.first == "" { // only IMSIs start by themselves
		s.first = strings.Repeat("0", column.IMSIDigits-len(s.prefix))
	}
	from, err := strconv.ParseUint(s.first, 10, 64)
	s.from, s.count = from+skip, count
	if err != nil || len(strconv.FormatUint(s.from+uint64(count-1), 10)) > len(s.first) {
		return fmt.Errorf("there is no room for %d more %ss: the last would need another digit", count, name)
	}
	return s.clash
}

// Value returns the identity of the new row i.
func (s *Series) Value(i int) string {
	id := fmt.Sprintf("%s%0*d", s.prefix, len(s.first), s.from+uint64(i))
	if s.column == column.ICCID {
		return withCheckDigit(id)
	}
	return id
}
