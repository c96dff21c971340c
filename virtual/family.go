package virtual

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/cardtype"
)

// A family is a kind of programmable card whose key files an image may lack, because no
// dump finds them. The card is given them by its ATR.
type family struct {
	*cardtype.Type
	k, op  apdu.Path
	marked bool // op starts with a byte that says whether it is OPc
	// settings must be as given before the card uses k and op.
	settings []setting
	read     fcp.Condition // for all these files
}

// familyState is what a card keeps for its family.
type familyState struct {
	family *family // nil for most cards
	// presentedInGSM says that the ADM key was last presented in class A0, and on a Gialer
	// card that no directory but the MF has been selected since.
	presentedInGSM bool
	strayFailures  int // see strayADMCommand
}

// A setting is a file of a family with the content that makes it run Milenage: one
// item for a transparent file, and otherwise its records.
type setting struct {
	path    apdu.Path
	content []string // in hexadecimal
}

const (
	dfGrcard apdu.FileID = 0x7FF0

	dfSJS1Auth       apdu.FileID = 0x7FCC
	efSJS1Algorithms apdu.FileID = 0x6F00
)

// familyOf returns the family of a card, or nil.
func familyOf(atr []byte, mf *file) *family {
	const zeros = "000000000000000000000000000000"
	switch t := cardtype.ByATR(atr); {
	case t == cardtype.SJS1:
		return &family{Type: t, k: apdu.MF(dfGSM, efSJS1Key), op: apdu.MF(dfGSM, efSJS1OP), marked: true, read: fcp.Key(apdu.ADM1)}
	case t == cardtype.Fairwaves:
		return &family{Type: t, k: apdu.MF(dfGSM, 0xFF02), op: apdu.MF(dfGSM, 0xFF01), marked: true, read: fcp.Key(apdu.ADM1)}
	case t == cardtype.Gialer:
		return &family{Type: t, k: apdu.MF(0x0001), op: apdu.MF(0x6002), marked: true, read: fcp.Never(), settings: []setting{
			{apdu.MF(0x2FE5), []string{"081C2A0001"}},
			{apdu.MF(0x2FE6), []string{"40" + zeros + "00", "00" + zeros + "01", "20" + zeros + "02", "40" + zeros + "04", "60" + zeros + "08"}},
		}}
	case cardtype.Grcard.Admits(atr) && mf.find(dfGrcard) != nil: // an operator's card has that ATR too
		return &family{Type: cardtype.Grcard, k: apdu.MF(dfGrcard, 0xFF02), op: apdu.MF(dfGrcard, 0xFF01), read: fcp.Never(), settings: []setting{
			{apdu.MF(dfGrcard, 0xFF03), []string{"4000204060"}},
			{apdu.MF(dfGrcard, 0xFF04), []string{zeros + "00", zeros + "01", zeros + "02", zeros + "04", zeros + "08"}},
		}}
	}
	return nil
}

func (f *family) opLength() int {
	if f.marked {
		return 1 + keyLength
	}
	return keyLength
}

// loadFamily finds the card's family, and supplies those of its files that the image lacks.
func (c *Card) loadFamily() {
	if c.gsm {
		return
	}
	f := familyOf(c.source.ATR, c.mf)
	if c.family = f; f == nil {
		return
	}
	c.supply(f.k, f.read, 1, keyLength)
	c.supply(f.op, f.read, 1, f.opLength())
	for _, s := range f.settings {
		c.supply(s.path, f.read, len(s.content), len(s.content[0])/2)
	}
	if f.Type == cardtype.SJS1 {
		c.supply(apdu.MF(dfSJS1Auth, efSJS1Algorithms), f.read, 1, 2)
	}
}

// supply adds an erased file of one item or several records, with its directory. What
// the image has in their place stays.
func (c *Card) supply(path apdu.Path, read fcp.Condition, items, size int) {
	info := fcp.FCP{ID: path.ID(), Structure: fcp.Transparent, Size: items * size, Shareable: true, LifeCycle: fcp.Activated}
	if items > 1 {
		info.Structure, info.Records, info.RecordLength = fcp.LinearFixed, items, size
	}
	info.Security.Rules = fcp.Rules{{Operations: fcp.Read, Condition: read}, {Operations: fcp.Update, Condition: fcp.Key(apdu.ADM1)}}
	template, _ := info.MarshalBinary() // every field is within its range
	for _, entry := range []cardimage.File{{Path: path.Parent()}, {Path: path, FCP: template}} {
		if c.at(entry.Path) == nil && c.addFile(entry) == nil {
			added := c.at(entry.Path)
			added.supplied, added.written = true, false
		}
	}
}

// at returns the file at a path from the MF, or nil.
func (c *Card) at(path apdu.Path) *file { return c.mf.find(path.IDs()...) }

// familyKeyFiles returns the files of K and of OP or OPc, or nil if the card does not use them.
func (c *Card) familyKeyFiles() (k, op *file) {
	if c.family == nil {
		return nil, nil
	}
	k, op = sized(c.at(c.family.k), keyLength), sized(c.at(c.family.op), c.family.opLength())
	if k == nil || op == nil {
		return nil, nil
	}
	return k, op
}

// hasFamilySettings reports whether the family's settings have all been written.
func (c *Card) hasFamilySettings() bool {
	return !slices.ContainsFunc(c.family.settings, func(s setting) bool {
		var want []byte
		for _, item := range s.content {
			want = append(want, unhex(item)...)
		}
		return !bytes.HasPrefix(c.at(s.path).content(), want)
	})
}

// holds reports whether f is one of the family's files.
func (f *family) holds(ef *file) bool {
	return ef != nil && (ef.path == f.k || ef.path == f.op || slices.ContainsFunc(f.settings, func(s setting) bool { return s.path == ef.path }))
}
