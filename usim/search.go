package usim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// SearchAll returns the numbers of all the records that match a pattern. It is the simple
// search of [Card.Search], from the first record to the last.
func (c *Card) SearchAll(ctx context.Context, file File, pattern []byte) ([]int, error) {
	return c.Search(ctx, file, apdu.SearchRecord{From: 1, Pattern: pattern})
}

// Search returns the numbers of the records that match, and sets the record pointer
// to the first (TS 102 221, 11.1.7). No match is an empty result, but a From past the
// last record is an error. Leave SFI to the Card. With From 0 the search goes by the
// record pointer, as [CurrentRecord] does.
//
// A 2G SIM has only the simple search, for up to 16 bytes and from a numbered record,
// and leaves the pointer at the file's last match.
func (c *Card) Search(ctx context.Context, file File, search apdu.SearchRecord) ([]int, error) {
	return onFile(ctx, c, "search", file, func(s *session, path apdu.Path) ([]int, error) {
		if search.SFI != 0 {
			return nil, fmt.Errorf("%w: the file is named already, so SFI must be 0", apdu.ErrArgument)
		}
		found, err := s.search(ctx, path, search)
		s.file.pointer = s.file.pointer || err == nil && (len(found) > 0 || search.NoData)
		return found, s.explainRefusal(ctx, path, fcp.Read, err)
	})
}

func (s *session) search(ctx context.Context, path apdu.Path, search apdu.SearchRecord) ([]int, error) {
	if _, err := search.Command(); err != nil {
		return nil, err
	}
	f, err := s.statRecord(ctx, path, search.From)
	if err == nil {
		err = s.makeCurrent(ctx, path)
	}
	if err != nil {
		return nil, err
	}
	if s.gsm() {
		return s.seek(ctx, search)
	}
	if err := s.checkPointer(path); err != nil && search.From == 0 {
		return nil, err
	}
	found, err := apdu.Do(ctx, s, search)
	switch {
	case slices.ContainsFunc(found, func(n int) bool { return n > f.Records }):
		return nil, fmt.Errorf("%w response: the search found record %d of %d", apdu.ErrMalformed, slices.Max(found), f.Records)
	case len(found) >= s.link.MaxNe && len(found) < f.Records:
		return nil, rewordedError{fmt.Sprintf("more records may match than the %d that this link can report", len(found)), errors.ErrUnsupported}
	}
	return found, err
}

// ReadRecords returns every record of a linear fixed or cyclic file. Most records of
// a file are equal, so it finds those with one SEARCH RECORD, which loses the record
// pointer. Where a card refuses that or answers implausibly, it reads each.
func (c *Card) ReadRecords(ctx context.Context, file File) ([][]byte, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) ([][]byte, error) {
		records, err := s.readRecords(ctx, path)
		return records, s.explainRefusal(ctx, path, fcp.Read, err)
	})
}

// searchCost is the exchanges that a search takes under T=0.
const searchCost = 2

func (s *session) readRecords(ctx context.Context, path apdu.Path) ([][]byte, error) {
	f, err := s.statAs(ctx, path, fcp.LinearFixed)
	if err != nil {
		return nil, err
	}
	if f.Records > apdu.MaxRecord {
		return nil, fmt.Errorf("%w response: the FCP gives %d records", apdu.ErrMalformed, f.Records)
	}
	records := make([][]byte, f.Records)
	// A key must not go back over the wire as a pattern, nor steer what a trace shows.
	missing, searching := f.Records, !s.gsm() && !s.secret && f.RecordLength <= s.writeChunk()
	// Files fill from the front, so the unused records are at the back.
	for i := f.Records - 1; i >= 0; i-- {
		if records[i] != nil {
			continue
		}
		record, err := s.readRecord(ctx, path, i+1, nil)
		if err != nil {
			return nil, err
		}
		repeated := slices.ContainsFunc(records, func(r []byte) bool { return bytes.Equal(r, record) })
		records[i] = record
		missing--
		if !searching || s.searchUnusable || missing <= searchCost || !repeated && (i < f.Records-1 || !looksUnused(record)) {
			continue
		}
		equal, err := s.findEqual(ctx, path, records, i)
		if err != nil {
			return nil, err
		}
		searching = equal != nil
		for _, n := range equal {
			if records[n-1] == nil {
				records[n-1] = bytes.Clone(record)
				missing--
			}
		}
	}
	return records, nil
}

// looksUnused reports whether all but a few bytes of a record are filling.
func looksUnused(record []byte) bool {
	const few = 4
	return len(record)-bytes.Count(record, []byte{0xFF})-bytes.Count(record, []byte{0x00}) <= few
}

// findEqual returns the numbers of the records that equal records[i], or nil if the
// card's search is not to be believed.
func (s *session) findEqual(ctx context.Context, path apdu.Path, records [][]byte, i int) ([]int, error) {
	pattern := records[i]
	s.file.pointer = false
	found, err := s.search(ctx, path, apdu.SearchRecord{From: 1, Pattern: pattern})
	if err != nil {
		s.searchUnusable = errors.Is(err, apdu.ErrNotSupported) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, apdu.ErrMalformed)
		return nil, ignoreRefusal(err)
	}
	if !agreesWithRecords(found, records, pattern) {
		s.searchUnusable = true
		return nil, nil
	}
	if len(pattern) > s.longestProvenPattern {
		// A card that compares only the start of a pattern, or nothing, finds this one too.
		other := bytes.Clone(pattern)
		other[len(other)-1] ^= 0x5A
		wrong, err := s.search(ctx, path, apdu.SearchRecord{From: 1, Pattern: other})
		if err != nil || slices.Contains(wrong, i+1) {
			s.searchUnusable = true
			return nil, ignoreRefusal(err)
		}
		s.longestProvenPattern = len(pattern)
	}
	return found, nil
}

// agreesWithRecords checks a search result against the records that have been read.
func agreesWithRecords(found []int, records [][]byte, pattern []byte) bool {
	for i, n := range found {
		if i > 0 && n <= found[i-1] {
			return false
		}
	}
	for i, record := range records {
		if record == nil {
			continue
		}
		if _, listed := slices.BinarySearch(found, i+1); listed != bytes.Equal(record, pattern) {
			return false
		}
	}
	return true
}
