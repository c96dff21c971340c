package provision

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/corefile"
	"github.com/uicc/uicc/provision/internal/sheet"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
)

// separationBit marks a challenge as one of LTE or 5G (TS 33.102, annex H).
const separationBit = 0x8000

var errNoSeparationBit = errors.New("a phone on LTE or 5G refuses an AMF below 8000")

// nextSQN returns the lowest sequence number that is fresh after a card's highest.
func nextSQN(highest uint64) uint64 { return attach.Proof{SQN: highest}.NextSQN() }

// An exporter makes subscribers of the rows of a list.
type exporter struct {
	table  *Table
	opts   ExportOptions
	cards  finishedCards
	report ExportResult

	dataNetworks map[string]bool // that some subscriber has, in lower case
}

// A subscriber is a row as a core gets it.
type subscriber struct {
	corefile.Subscriber
	card        *finishedCard // nil if none is known to have the row
	keysChanged bool          // since that card was finished
}

func newExporter(t *Table, opts ExportOptions) (_ *exporter, err error) {
	has, columns := t.sheet.Has, strings.Join(spelling.OfAll(t.Columns()), ", ")
	switch {
	case !has(column.IMSI) && !(has(column.MCC) && has(column.MNC) && has(column.MSIN)):
		return nil, fmt.Errorf("the list has no column imsi; its columns are %s", columns)
	case !has(column.K):
		return nil, fmt.Errorf("the list has no column ki; its columns are %s", columns)
	case has(column.OP) || has(column.OPc):
		opts.OP, opts.OPc = nil, nil
	case opts.OP == nil && opts.OPc == nil:
		return nil, ErrNoOP
	}
	e := &exporter{table: t, opts: opts, dataNetworks: map[string]bool{}}
	e.cards, err = readFinishedCards(opts.Batch, opts.OnlyDone)
	return e, err
}

// ErrNoOP means that a list cannot be exported without [ExportOptions.OP] or OPc.
var ErrNoOP = errors.New("the list has no column opc or op, and neither is given")

func (e *exporter) wants(s subscriber) bool {
	return !e.opts.OnlyDone || s.card != nil && !s.keysChanged
}

// checkRows fills in the report, and returns the K of each IMSI that is to be written.
func (e *exporter) checkRows() (map[string]aka.Key, error) {
	keys, addresses := make(map[string]aka.Key, e.table.Len()), map[netip.Addr]int{}
	var faults []error
	var changed, unchecked, ahead doubt
	for row := range e.table.Rows() {
		s, err := e.subscriber(row)
		changed.note(row.number, s.keysChanged)
		if !e.wants(s) {
			e.report.LeftOut++
			continue
		}
		if _, twice := keys[s.IMSI]; err == nil && twice {
			err = &TableError{row.number, column.MSIN, errors.New("another row has this IMSI")}
		} else if first := addresses[s.Address]; err == nil && first != 0 {
			err = &TableError{row.number, "ipalloc", sheet.DuplicateOf(first)}
		}
		if err != nil {
			if faults = append(faults, err); len(faults) == maxFaults {
				break
			}
			continue
		}
		if keys[s.IMSI] = s.K; s.Address.IsValid() {
			addresses[s.Address] = row.number
		}
		for _, name := range s.DataNetworks {
			e.dataNetworks[strings.ToLower(name)] = true
		}
		unchecked.note(row.number, e.opts.OnlyDone && s.card.keys.K == "")
		ahead.note(row.number, s.SQN > s.card.highestSQN()+attach.MaxSQNStep)
	}
	if faults != nil {
		return nil, errors.Join(faults...)
	}
	changed.warn(&e.report.Warnings, "has other keys than its card was given, so it is not done")
	unchecked.warn(&e.report.Warnings, "is done, but the journal does not tell whether its keys have changed since")
	ahead.warn(&e.report.Warnings, "has a sequence number that a new card refuses, as it is above 2^33")
	if e.report.Subscribers = len(keys); len(keys) == 0 {
		return nil, errors.New(strings.Join(append([]string{"no row is done, so nothing was written"}, e.report.Warnings...), ": "))
	}
	return keys, nil
}

// subscriber reads a row. Even with an error, it says whether the row is done.
func (e *exporter) subscriber(row Row) (s subscriber, err error) {
	cell := func(name string) string {
		value, _ := row.lookup(name)
		return value
	}
	if s.IMSI = cell(column.IMSI); s.IMSI == "" && cell(column.MCC) != "" && cell(column.MNC) != "" && cell(column.MSIN) != "" {
		s.IMSI = cell(column.MCC) + cell(column.MNC) + cell(column.MSIN)
	}
	s.card = e.cards.find(s.IMSI, cell(column.ICCID))
	if s.K, s.OPc, err = row.keysUnder(e.opts.OP, e.opts.OPc); err != nil {
		return s, err
	}
	if s.card != nil || len(e.cards.elsewhere) > 0 {
		checks := checksOf(s.K[:], s.OPc[:])
		s.card = e.cards.withOtherPasses(s.card, s.IMSI, checks)
		s.keysChanged = s.card != nil && keysDiffer(s.card.keys, checks)
	}
	s.Name, s.SST, s.SD = "ue"+strconv.Itoa(row.number), cmp.Or(e.opts.SST, 1), strings.ToLower(e.opts.SD)
	if name := cell("name"); isPlain(name, "-_. ") && column.MayShow("name", name) {
		s.Name = name
	}
	for _, read := range [...]func(*subscriber, func(string) string) (string, error){e.readIdentity, e.readAMF, e.readSQN, e.readBearer} {
		if name, err := read(&s, cell); err != nil {
			return s, &TableError{row.number, name, err}
		}
	}
	return s, nil
}

// Each of the read methods returns the column that its error is about.

func (e *exporter) readIdentity(s *subscriber, cell func(string) string) (string, error) {
	if s.IMSI == "" || len(s.IMSI) > column.IMSIDigits {
		return column.IMSI, fmt.Errorf("a core needs an IMSI of at most %d digits", column.IMSIDigits)
	}
	if s.MSISDN = strings.TrimPrefix(cell(column.MSISDN), "+"); len(s.MSISDN) > column.MSISDNDigits {
		return column.MSISDN, fmt.Errorf("a telephone number has at most %d digits", column.MSISDNDigits)
	}
	return "", nil
}

func (e *exporter) readAMF(s *subscriber, cell func(string) string) (string, error) {
	const name, digits = "amf", 4
	text := cell(name)
	if s.AMF = cmp.Or(e.opts.AMF, separationBit); e.opts.AMF != 0 || text == "" {
		return "", nil
	}
	amf, ok := hexNumber(text, digits)
	if s.AMF = uint16(amf); !ok {
		return name, fmt.Errorf("takes %d hexadecimal digits, such as 8000", digits)
	} else if s.AMF&separationBit == 0 {
		return name, errNoSeparationBit
	}
	return "", nil
}

// readSQN starts above what the card has seen. The proof of a card's keys uses up no number.
func (e *exporter) readSQN(s *subscriber, cell func(string) string) (string, error) {
	const name, digits = "sqn", 12
	sqn, highest := e.opts.SQN, s.card.highestSQN()
	if sqn > highest+attach.MaxSQNStep {
		return "", fmt.Errorf("its card would refuse the sequence number %d, which is more than 2^33 above its own: take one up to %d", sqn, highest+attach.MaxSQNStep)
	}
	if text := cell(name); sqn == 0 && strings.Trim(text, "0") != "" {
		var ok bool
		if sqn, ok = hexNumber(text, digits); !ok {
			return name, fmt.Errorf("takes %d hexadecimal digits, as in a user_db.csv; or give one sequence number for all rows", digits)
		}
	}
	s.SQN = max(sqn, nextSQN(highest))
	return "", nil
}

// hexNumber reads a cell that has exactly so many hexadecimal digits.
func hexNumber(text string, digits int) (n uint64, ok bool) {
	bytes, err := apdu.ParseHex(text)
	for _, b := range bytes {
		n = n<<8 | uint64(b)
	}
	return n, err == nil && 2*len(bytes) == digits
}

func (e *exporter) readBearer(s *subscriber, cell func(string) string) (_ string, err error) {
	if s.QCI, err = strconv.Atoi(cmp.Or(cell("qci"), strconv.Itoa(corefile.DefaultQCI))); err != nil || s.QCI < 1 || s.QCI > 255 {
		return "qci", errors.New("takes a number from 1 to 255")
	}
	if text := cell("ipalloc"); text != "" && !strings.EqualFold(text, "dynamic") {
		if s.Address, err = netip.ParseAddr(text); err != nil || !s.Address.Is4() {
			return "ipalloc", errors.New("takes an IPv4 address, or the word dynamic")
		}
	}
	if s.DataNetworks = e.opts.DataNetworks; len(s.DataNetworks) > 0 {
		return "", nil
	}
	name := "dnn"
	if cell(name) == "" {
		name = "apn"
	}
	s.DataNetworks = []string{cmp.Or(cell(name), "internet")}
	return name, checkDataNetwork(s.DataNetworks[0])
}

func checkDataNetwork(name string) error {
	const longest = 99 // its coding has a byte more (TS 23.003, 9.1)
	if !isPlain(name, "-.") || len(name) > longest || strings.Contains("."+name+".", "..") {
		return fmt.Errorf("the name of a data network has up to %d letters, digits and hyphens, with dots between its parts", longest)
	}
	return nil
}

// isPlain reports whether text is not empty, and has only ASCII letters, digits and some marks.
func isPlain(text, marks string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return !('a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || strings.ContainsRune(marks, r))
	})
}
