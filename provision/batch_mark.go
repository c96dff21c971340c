package provision

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/uicc/uicc/provision/internal/journal"
)

// Marks have the network 999-99, which is for tests inside a private network
// (ITU-T E.212), and then random digits.
const (
	imsiMarkPrefix, imsiMarkDigits   = "99999", 10
	iccidMarkPrefix, iccidMarkDigits = "89999", 14
)

// A markRecord knows the marks of a batch; see [Batch.newMark].
type markRecord struct {
	announced map[string]bool // before they were written
	rowOf     map[string]int  // those that are bound; -1 if the row has left the table
	// A journal may have tries that announce no mark. For each ICCID, this counts
	// those after which a card may have got a mark that was never bound.
	unannounced map[string]int
}

func newMarkRecord() markRecord {
	return markRecord{map[string]bool{}, map[string]int{}, map[string]int{}}
}

// note takes in an event about a row, which is -1 if the table lacks it.
func (r *markRecord) note(e journal.Event, row int) {
	switch {
	case e.Kind == journal.Try && e.Mark != "":
		r.announced[e.Mark] = true
	case e.Kind == journal.Try && e.Key.IsADM():
		r.unannounced[e.Card]++
	case e.Kind == journal.Refused && e.Key.IsADM(),
		e.Kind == journal.Bind && (!r.announced[e.Mark] || looksLikeMark(e.Blank) && !r.announced[e.Blank]):
		r.unannounced[e.Card] = max(r.unannounced[e.Card]-1, 0)
	}
	if e.Kind == journal.Bind && e.Mark != "" {
		r.rowOf[e.Mark] = row
	}
}

// mayHaveWritten reports whether this batch may have given a mark to a card with an ICCID.
func (r *markRecord) mayHaveWritten(mark, iccid string) bool {
	return r.announced[mark] || r.unannounced[iccid] > 0
}

// looksLikeMark reports whether an IMSI or ICCID has the form of a mark.
func looksLikeMark(id string) bool {
	has := func(prefix string, digits int) bool {
		return strings.HasPrefix(id, prefix) && len(id) == len(prefix)+digits
	}
	return has(imsiMarkPrefix, imsiMarkDigits) || has(iccidMarkPrefix, iccidMarkDigits)
}

// newMark returns a made-up IMSI, or ICCID if the profile writes no IMSI.
//
// Blank cards can be alike in every byte, and a card can be pulled between taking a
// write and answering it. So a card first gets a mark, which is nobody's identity.
// Only when that has been read back is the row bound to it, and the true identity
// replaces the mark last. At any moment a card either has nothing of a row, or has
// the row's mark, or has the whole row: none is in doubt, and no row is wasted.
//
// The journal has each mark before any card does, which tells a card that was pulled
// before it was bound from a card of another batch.
func (b *Batch) newMark() string {
	for {
		mark := fmt.Sprintf("%s%0*d", imsiMarkPrefix, imsiMarkDigits, rand.Int64N(1e10))
		if b.rows.imsiFile == nil {
			mark = fmt.Sprintf("%s%0*d", iccidMarkPrefix, iccidMarkDigits, rand.Int64N(1e14))
		}
		b.mu.Lock()
		_, isBound := b.marks.rowOf[mark]
		_, isIdentity := b.rows.byMarkFile()[mark]
		unused := !isBound && !isIdentity && !b.marks.announced[mark] && !b.blanks[mark]
		b.mu.Unlock()
		if unused {
			return mark
		}
	}
}

// tryEvent returns the event that precedes a key or a mark. The first of a visit
// chooses the mark that the card gets if it needs one.
func (v *visit) tryEvent() journal.Event {
	if v.mark == "" && v.batch.rows.markFile() != nil {
		v.mark = v.batch.newMark()
	}
	try := journal.Event{Kind: journal.Try, Card: v.iccid, Mark: v.mark}
	if v.job != nil && v.row >= 0 && !v.state.bound {
		try.Blank = v.held
	}
	return try
}
