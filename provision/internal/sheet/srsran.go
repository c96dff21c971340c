package sheet

import (
	"slices"
	"strings"

	"github.com/uicc/uicc/provision/internal/column"
)

// The user_db.csv of srsRAN has comments and no header. These are its columns.
var userDBHeadings = []string{"name", algorithm, column.IMSI, column.K, opType, opOrOPc, "amf", "sqn", "qci", "ipalloc"}

const (
	algorithm = "auth"   // "mil" or "xor"
	opType    = "optype" // "op" or "opc": what the next cell is
	opOrOPc   = "opopc"
)

// impliedUserDBHeader recognises a user_db.csv by its first card.
func impliedUserDBHeader(text string) (header, bool) {
	h := header{layout: layout{separator: ','}, cells: userDBHeadings, rest: text}
	for cells := range h.cards(1) {
		isOneOf := func(heading string, values ...string) bool {
			return slices.Contains(values, strings.ToLower(cells[slices.Index(h.cells, heading)]))
		}
		return h, len(cells) >= len(h.cells) && isOneOf(algorithm, "mil", "xor") && isOneOf(opType, column.OP, column.OPc)
	}
	return h, false
}

// splitOPColumn adds the columns op and opc, as far as rows have them, to a list
// that keeps both in one column and says in another which it is.
func (s *Sheet) splitOPColumn(h header) {
	if !s.Has(opType) || !s.Has(opOrOPc) {
		return
	}
	namedAt, index := s.Columns[s.find(opType)].index, s.Columns[s.find(opOrOPc)].index
	for cells := range h.cards(MaxRows) {
		for _, name := range []string{column.OP, column.OPc} {
			if namedAt > 0 && namedAt < len(cells) && strings.EqualFold(cells[namedAt], name) && !s.Has(name) {
				s.addColumn(Column{Name: name, index: index, namedAt: namedAt})
			}
		}
	}
}

// warnOfXOR names the first subscriber that the network would test with XOR.
func (s *Sheet) warnOfXOR() {
	if !s.Has(algorithm) {
		return
	}
	c := s.Columns[s.find(algorithm)]
	for i := range s.rows {
		if strings.EqualFold(s.Row(i)(c), "xor") {
			s.warnf("row %d, column %s: the network is to use xor, but a profile's keys set a card to Milenage: write mil", s.Number(i), c.Name)
			return
		}
	}
}
