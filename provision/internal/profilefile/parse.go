// Package profilefile parses the text of a profile, in the format "uicc-profile/1".
// It checks what is wrong whatever values the variables get and whatever a card holds.
package profilefile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

const (
	formatName = "uicc-profile/1"
	// MaxBytes is the size of the largest profile.
	MaxBytes  = 1 << 20
	maxFaults = 10 // reported at once
)

// A Profile is what the text says.
type Profile struct {
	Files []*File
	Keys  *Keys // nil if it has none
	// AccessRules are those for the ARA-M, each a mapping.
	AccessRules []*valuetree.Node
	PINs        []*PIN
	Derivation  *Derivation // nil if it derives nothing
}

// A File is what a profile says of one file: Whole for a transparent one, or else Records.
// A file that is only to be activated or created has neither.
type File struct {
	Path    apdu.Path
	Entry   *ef.Entry // nil if the catalogue lacks the file
	Line    int
	Whole   *valuetree.Node
	Records map[int]*valuetree.Node // by number, from 1
	// IfPresent says that a card may lack the file.
	IfPresent bool
	// Activate says that a deactivated file is to be activated.
	Activate bool
	// Create, if not nil, describes the file for a card that lacks it.
	Create *usim.NewFile
}

// Name returns the name of the file, for messages.
func (f *File) Name() string {
	if f.Entry != nil && f.Entry.Maker() != "" {
		return f.Entry.Name()
	}
	return ef.Name(f.Path)
}

// StandardPath is the same for every spelling of a catalogued file's AID.
func (f *File) StandardPath() apdu.Path {
	if f.Entry != nil {
		return f.Entry.Path()
	}
	return f.Path
}

// Values returns the value of the file, or those of its records in order.
func (f *File) Values() []*valuetree.Node {
	if f.Whole != nil {
		return []*valuetree.Node{f.Whole}
	}
	var values []*valuetree.Node
	for _, n := range slices.Sorted(maps.Keys(f.Records)) {
		values = append(values, f.Records[n])
	}
	return values
}

// Keys are a subscriber's K, and OP or OPc.
type Keys struct {
	K, OP *valuetree.Node
	IsOPc bool
}

// An Error is a fault in one line.
type Error struct {
	Line int // from 1
	Err  error
}

func (e *Error) Error() string { return e.Err.Error() }

func errorAt(line int, format string, args ...any) error {
	return &Error{line, fmt.Errorf(format, args...)}
}

// Parse parses a profile. A fault is an [*Error], and several are joined.
func Parse(text string) (*Profile, error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("larger than the limit of %d bytes", MaxBytes)
	}
	root, err := parseYAML(text)
	if err != nil {
		return nil, err
	}
	p := &Profile{}
	if err := p.readRoot(root); err != nil {
		return nil, err
	}
	return p, nil
}

// knownKeys refuses a mapping with a key that is not among names.
func knownKeys(v *valuetree.Node, names ...string) error {
	for _, key := range v.Keys {
		if name, _, joined := strings.Cut(strings.ToLower(key.Text), ":"); joined && slices.Contains(names, name) {
			return errorAt(key.Line, "put a space after the colon of %s", name)
		} else if joined || !slices.Contains(names, name) {
			hint := suggest.Hint(key.Text, slices.Values(names))
			if hint == "" {
				hint = "; the keys here are " + strings.Join(names, ", ")
			}
			return errorAt(key.Line, "unknown key %s%s", QuoteName(key.Text), hint)
		}
	}
	return nil
}

func (p *Profile) readRoot(root *valuetree.Node) (err error) {
	format := root.Get("format")
	if format != nil && !strings.EqualFold(format.Text, formatName) {
		return errorAt(format.Line, "the format is %s, and this version reads %s", QuoteName(format.Text), formatName)
	}
	if err := knownKeys(root, "format", "files", "if_present", "keys", "aram", "derive", "activate", "create", "pins"); err != nil {
		return err
	}
	if format == nil {
		return errorAt(root.Line, "a profile starts with format: %s", formatName)
	}
	if err := p.readFiles(root, "files"); err != nil {
		return err
	}
	if err := p.readFiles(root, "if_present"); err != nil {
		return err
	}
	if err := errors.Join(p.readDerivation(root), p.readActivations(root), p.readCreations(root), p.readPINs(root)); err != nil {
		return err
	}
	if err := p.readAccessRules(root); err != nil {
		return err
	}
	if keys := root.Get("keys"); keys != nil {
		p.Keys, err = readKeys(keys)
		return err
	}
	if len(p.AccessRules) == 0 && len(p.Files) == 0 && len(p.PINs) == 0 {
		return errorAt(root.Line, "the profile has neither files nor keys")
	}
	return nil
}

// readFiles adds the files of one section.
func (p *Profile) readFiles(root *valuetree.Node, section string) error {
	files := root.Get(section)
	if files == nil || files.Kind == valuetree.Null {
		return nil
	}
	if files.Kind != valuetree.Map {
		return errorAt(files.Line, "%s takes a line for each file, such as EF.SPN: {name: Example}", section)
	}
	lines := map[apdu.Path]int{}
	for _, f := range p.Files {
		lines[f.StandardPath()] = f.Line
	}
	var faults []error
	for i := 0; i < len(files.Keys) && len(faults) < maxFaults; i++ {
		f, err := readFile(files.Keys[i], files.Items[i])
		if err == nil {
			f.IfPresent = section == "if_present"
			err = f.checkAmong(lines)
		}
		if err != nil {
			faults = append(faults, err)
			continue
		}
		lines[f.StandardPath()] = f.Line
		p.Files = append(p.Files, f)
	}
	return errors.Join(faults...)
}

// checkAmong checks f against the files before it, whose lines are given.
func (f *File) checkAmong(lines map[apdu.Path]int) error {
	if other := lines[f.StandardPath()]; other != 0 {
		return errorAt(max(f.Line, other), "%s is given twice, first in line %d", f.Name(), min(f.Line, other))
	}
	// A card that skipped its identity would be called done without being the subscriber's.
	isIdentity := f.Entry == ef.ICCID.Entry || f.Entry == ef.IMSI.Entry || f.Entry == ef.IMSI.Twin() && lines[ef.IMSI.Path()] == 0
	if f.IfPresent && isIdentity {
		return errorAt(f.Line, "%s says whose card this is, so it belongs under files", f.Name())
	}
	return nil
}

func readFile(key, v *valuetree.Node) (*File, error) {
	path, err := ef.ParsePath(key.Text)
	if err != nil {
		return nil, &Error{key.Line, err}
	}
	f := &File{Path: path, Entry: entryFor(key.Text, path, v), Line: key.Line}
	numbered := len(v.Keys) > 0 && column.IsDigits(v.Keys[0].Text)
	hasRecords := numbered || v.Kind == valuetree.List
	if f.Entry != nil {
		hasRecords = f.Entry.Structure().HasRecords()
	}
	switch {
	case path.Depth() == 0 || f.Entry != nil && f.Entry.Structure() == fcp.Directory:
		return nil, errorAt(f.Line, "%s is a directory: name a file in it, as in ADF.USIM/EF.IMSI", f.Name())
	case f.Entry != nil && f.Entry.Structure() == fcp.BERTLV && !f.Entry.Typed():
		return nil, errorAt(f.Line, "%s is a BER-TLV file, which only an image can restore", f.Name())
	case v.IsLeftOut():
		return nil, errorAt(f.Line, "%s has no value; to empty the file, write null", f.Name())
	case !hasRecords:
		f.Whole = v
	case v.Kind == valuetree.List && len(v.Items) > 0 && len(v.Items) <= apdu.MaxRecord:
		f.Records = map[int]*valuetree.Node{}
		for i, item := range v.Items {
			f.Records[i+1] = item
		}
	case numbered:
		f.Records = map[int]*valuetree.Node{}
		for i, key := range v.Keys {
			n, err := strconv.Atoi(key.Text)
			if err != nil || n < 1 || n > apdu.MaxRecord || f.Records[n] != nil {
				return nil, errorAt(key.Line, "%s: records are numbered from 1 to %d, once each", f.Name(), apdu.MaxRecord)
			}
			f.Records[n] = v.Items[i]
		}
	default:
		return nil, errorAt(f.Line, "%s has records: give a list of 1 to %d, as in [first, second], or their numbers, as in {2: second}",
			f.Name(), apdu.MaxRecord)
	}
	for _, v := range f.Values() {
		if err := f.checkForm(v); err != nil {
			return nil, err
		}
	}
	return f, f.takeACCAsBytes()
}

// entryFor returns the entry of a file, or nil. Bytes for a path of identifiers suit any
// card, so only a name or a value means a maker's own file.
func entryFor(name string, path apdu.Path, v *valuetree.Node) *ef.Entry {
	if entry, err := ef.Lookup(name); err == nil {
		return entry
	}
	if IsRaw(v) || len(v.Items) > 0 && !slices.ContainsFunc(v.Items, func(record *valuetree.Node) bool { return !IsRaw(record) }) {
		return nil
	}
	return ef.MakersFile(path)
}

// checkForm checks what is wrong with a value whatever its variables are.
func (f *File) checkForm(v *valuetree.Node) error {
	switch {
	case IsRaw(v):
		return knownKeys(v, "hex", "fill")
	case f.Entry == nil || !f.Entry.Typed():
		return errorAt(v.Line, `no coding is known for %s: give its bytes, as in {hex: "0002"}`, f.Name())
	}
	return noneMissing(v, f.Name())
}

// noneMissing refuses a key or list item with nothing after it, which YAML takes
// for null. That would erase what somebody forgot to fill in.
func noneMissing(v *valuetree.Node, name string) error {
	if v.IsLeftOut() {
		return errorAt(v.Line, "%s: a value is missing; for an empty one, write null", name)
	}
	for _, item := range v.Items {
		if err := noneMissing(item, name); err != nil {
			return err
		}
	}
	return nil
}

func readKeys(v *valuetree.Node) (*Keys, error) {
	if err := knownKeys(v, "k", "ki", "op", "opc"); err != nil {
		return nil, err
	}
	keys := &Keys{K: v.Get("k"), OP: v.Get("opc"), IsOPc: true}
	if keys.K == nil {
		keys.K = v.Get("ki")
	}
	if keys.OP == nil {
		keys.OP, keys.IsOPc = v.Get("op"), false
	}
	if len(v.Keys) != 2 || keys.K == nil || keys.OP == nil {
		return nil, errorAt(v.Line, "keys takes k with one of op and opc, as in {k: ${ki}, opc: ${opc}}")
	}
	return keys, nil
}
