package provision

import (
	"bufio"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/provision/internal/corefile"
	"github.com/uicc/uicc/usim/aka"
)

// A Core is a core network whose file of subscribers [Export] writes.
type Core string

// The cores.
const (
	Open5GS Core = "open5gs" // a JSON document a line, for mongoimport
	SRSRAN  Core = "srsran"  // the user_db.csv of srsEPC
)

// ExportOptions say what a core is told beside the identities and keys. A field that is
// set wins over a column of the list.
type ExportOptions struct {
	// DataNetworks are up to four APNs or DNNs, of which the first is the default. Without
	// them, a row has that of its column dnn or apn, or else "internet".
	DataNetworks []string
	// SST and SD are the slice: a type from 1 to 255, or 0 for 1, and if it has one a
	// differentiator of 6 hexadecimal digits. Like DataNetworks, they are for Open5GS only.
	SST int
	SD  string

	// AMF is the authentication management field. If it is 0, a row has that of its column
	// amf, or else 0x8000.
	AMF uint16
	// SQN is the sequence number that the core starts at. If it is 0, a row has that of its
	// column sqn, or else 32. It is raised for a card that the journal knows to be further on.
	SQN uint64

	// OP or OPc is for a list that has neither column, as its cards got theirs from the profile.
	OP, OPc *aka.Key

	// Batch names the list's file, by which its journals are found. Without it, nothing is
	// known of the cards. If it names a journal, no other is read.
	Batch BatchFiles
	// OnlyDone leaves out each row that the journal does not have as finished with the
	// keys that the row has.
	OnlyDone bool

	// Replace allows the loss of an earlier export with subscribers or keys that this one lacks.
	Replace bool
}

// An ExportResult says what [Export] has written.
type ExportResult struct {
	Subscribers int      `json:"subscribers"`
	LeftOut     int      `json:"left_out"` // rows that are not done
	Warnings    []string `json:"warnings,omitempty"`
}

// Validate finds the faults that show without a list. Its error matches apdu.ErrArgument.
func (o ExportOptions) Validate(core Core) error {
	const mostDataNetworks, sdDigits = 4, 6 // the first is Open5GS's limit
	switch {
	case core != Open5GS && core != SRSRAN:
		return badOption("the core is %s or %s", Open5GS, SRSRAN)
	case core == SRSRAN && (o.DataNetworks != nil || o.SST != 0 || o.SD != ""):
		return badOption("a user_db.csv has no data network or slice")
	case len(o.DataNetworks) > mostDataNetworks:
		return badOption("a subscriber of Open5GS has at most %d data networks", mostDataNetworks)
	case o.SST < 0 || o.SST > 255:
		return badOption("the SST is from 1 to 255")
	case o.SD != "" && (len(o.SD) != sdDigits || !hextext.IsDigits(o.SD)):
		return badOption("the SD has %d hexadecimal digits, such as 000001", sdDigits)
	case o.AMF != 0 && o.AMF&separationBit == 0:
		return optionError{errNoSeparationBit}
	case o.SQN != 0 && (o.SQN < nextSQN(0) || o.SQN > aka.MaxSQN):
		return badOption("a sequence number that cards take for fresh is at least %d, and has 48 bits", nextSQN(0))
	case o.OP != nil && o.OPc != nil:
		return badOption("give OP or OPc, not both")
	case o.OnlyDone && o.Batch.Table == "" && o.Batch.Journal == "":
		return badOption("only a journal tells which rows are done: name it, or the list")
	}
	for i, name := range o.DataNetworks {
		if err := checkDataNetwork(name); err != nil {
			return optionError{err}
		}
		if slices.ContainsFunc(o.DataNetworks[:i], func(other string) bool { return strings.EqualFold(other, name) }) {
			return badOption("the data network %s is given twice", name)
		}
	}
	return nil
}

// Export writes the subscribers of a list in the form that a core loads, for Milenage and
// always with OPc. The file has mode 0600, and appears in one step after every row has been
// checked. A fault in a row is a [*TableError].
//
// An earlier export for this core is replaced. If it has a subscriber or key that the new one
// would lack, the error matches [fs.ErrExist]. Any other file with content is never replaced,
// as it may be a list: the error is then an [*fs.PathError].
func Export(name string, core Core, t *Table, opts ExportOptions) (*ExportResult, error) {
	if err := opts.Validate(core); err != nil {
		return nil, err
	}
	format := corefile.Open5GS()
	if core == SRSRAN {
		format = corefile.SRSRAN()
	}
	e, err := newExporter(t, opts)
	if err != nil {
		return nil, err
	}
	keys, err := e.checkRows()
	if err != nil {
		return nil, err
	}
	if err := e.checkEarlier(name, format, keys); err != nil {
		return nil, err
	}
	if err := atomicfile.WriteFunc(name, func(w io.Writer) error { return e.write(w, format) }); err != nil {
		return nil, err
	}
	return &e.report, nil
}

func (e *exporter) write(w io.Writer, format corefile.Format) error {
	const bufferSize = 64 << 10
	out := bufio.NewWriterSize(w, bufferSize)
	out.WriteString(format.Header)
	for row := range e.table.Rows() {
		if s, _ := e.subscriber(row); e.wants(s) { // checkRows has accepted it
			out.Write(format.Append(out.AvailableBuffer(), &s.Subscriber))
		}
	}
	return out.Flush()
}

// checkEarlier holds the file that is to be replaced against the new K of each IMSI.
func (e *exporter) checkEarlier(name string, format corefile.Format, keys map[string]aka.Key) error {
	if !isRegularFile(name) {
		return nil
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	earlier, err := format.Compare(file, keys)
	switch {
	case err != nil:
		return &fs.PathError{Op: "replace", Path: name, Err: err}
	case earlier.LostLine > 0 && !e.opts.Replace:
		return fmt.Errorf("%s: %w, and its line %d would be lost: that is no subscriber of this export, or has another key", name, fs.ErrExist, earlier.LostLine)
	}
	for _, network := range earlier.DataNetworks {
		if !e.dataNetworks[strings.ToLower(network)] {
			e.report.Warnings = append(e.report.Warnings, fmt.Sprintf("the earlier %s had the data network %q, and no subscriber of this export has it", name, network))
		}
	}
	return nil
}
