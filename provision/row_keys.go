package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/journal"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
)

// RowOf returns the row that has a card's ICCID, with or without its check digit, or
// its IMSI. For a card that matches no row, or two, the error matches [ErrNoRow]. It
// presents no PIN.
func (t *Table) RowOf(ctx context.Context, card *usim.Card) (Row, error) {
	if !t.sheet.Has(column.ICCID) && !t.sheet.Has(column.IMSI) {
		return Row{}, fmt.Errorf("%w: the list has neither an iccid nor an imsi column to tell it by", ErrNoRow)
	}
	iccid, err := t.readIfListed(ctx, card, column.ICCID, ef.ICCID)
	if err != nil {
		return Row{}, err
	}
	imsi, err := t.readIfListed(ctx, card, column.IMSI, ef.IMSI)
	if err != nil {
		return Row{}, err
	}
	var found []Row
	for row := range t.Rows() {
		if row.hasICCID(iccid) || row.has(column.IMSI, imsi) {
			found = append(found, row)
		}
	}
	if len(found) == 1 {
		return found[0], nil
	}
	identity := cmp.Or(journal.Identity{ICCID: iccid, IMSI: imsi}.Describe(), "an empty identity")
	if len(found) == 0 {
		return Row{}, fmt.Errorf("%w: it has %s, which is not in the list", ErrNoRow, identity)
	}
	return Row{}, fmt.Errorf("%w: it has %s, which match both row %d and row %d", ErrNoRow, identity, found[0].number, found[1].number)
}

// hasICCID reports whether the row has an ICCID, with or without its check digit.
func (r Row) hasICCID(iccid string) bool {
	return r.has(column.ICCID, iccid) || ef.ValidICCID(iccid) && r.has(column.ICCID, iccid[:len(iccid)-1])
}

// readIfListed returns one of a card's identities, or "" if the table has no column for
// it or the card has none.
func (t *Table) readIfListed(ctx context.Context, card *usim.Card, name string, file ef.Transparent[string]) (string, error) {
	if !t.sheet.Has(name) {
		return "", nil
	}
	return readIdentifier(ctx, card, file)
}

// has reports whether a cell holds a value that is not empty.
func (r Row) has(name, value string) bool {
	cell, _ := r.lookup(name)
	return value != "" && cell == value
}

// Keys returns the keys in the columns ki, and opc or op. A row that has both must have
// the OPc that follows from its OP. The error is a [*TableError].
func (r Row) Keys() (Keys, error) {
	k, opc, err := r.keysUnder(nil, nil)
	if err != nil {
		return Keys{}, err
	}
	return Keys{cardimage.NewSecret(k[:]), cardimage.NewSecret(opc[:])}, nil
}

// keysUnder is Keys with an OP or OPc, if not nil, in place of the row's.
func (r Row) keysUnder(op, opc *aka.Key) (_, _ aka.Key, err error) {
	key := func(name string) *aka.Key {
		cell, _ := r.lookup(name)
		if key, ok := keyOfCell(cell); ok {
			return &key
		}
		return nil
	}
	k := key(column.K)
	if op == nil && opc == nil {
		op, opc = key(column.OP), key(column.OPc)
	}
	switch {
	case k == nil:
		err = &TableError{r.number, column.K, errors.New("there is no key")}
	case op == nil && opc == nil:
		err = &TableError{r.number, column.OPc, errors.New("there is neither OPc nor OP")}
	case op == nil:
		return *k, *opc, nil
	case opc == nil || *opc == aka.OPc(*k, *op):
		return *k, aka.OPc(*k, *op), nil
	default:
		err = &TableError{r.number, column.OPc, errors.New("it does not follow from the row's ki and op")}
	}
	return aka.Key{}, aka.Key{}, err
}

// Milenage returns the algorithm under these keys, with the standard constants. The zero
// Keys are all zeros.
func (k Keys) Milenage() *aka.Milenage {
	var key, opc aka.Key
	copy(key[:], k.K())
	copy(opc[:], k.OPc())
	return aka.New(key, opc)
}
