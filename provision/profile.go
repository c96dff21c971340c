package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/text/spelling"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A Profile says what a card should hold. It comes from [ReadProfile] or
// [ImageProfile], never changes, and prints without its values.
type Profile struct {
	files      []*fileSpec
	keys       *keySpec // nil if the profile has no keys
	aram       aramSpec
	pins       []*pinSpec
	derivation *profilefile.Derivation // nil if the profile derives nothing
	values     map[string]string
	columns    []string // in a batch, those of its table
	row        Row      // in a batch, gives the values that are left
	warnings   []string
	backupOf   []string // the ICCIDs of the only card that a backup is for; else nil
}

// A ProfileError is a fault in a profile.
type ProfileError struct {
	Line int // from 1
	Err  error
}

func (e *ProfileError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *ProfileError) Unwrap() error { return e.Err }

func errorAt(line int, format string, args ...any) error {
	if line == 0 { // an image has no lines
		return fmt.Errorf(format, args...)
	}
	return &ProfileError{line, fmt.Errorf(format, args...)}
}

// ImageProfile returns the profile that restores every file whose content an
// image has without gaps. The PINs and keys of a virtual card's image are no part of it.
// The profile of a backup is for that backup's card alone; see [ErrOtherCard].
func ImageProfile(img *cardimage.Image) *Profile {
	p := &Profile{backupOf: append([]string(nil), img.BackupOf...), aram: savedRules(img)}
	for _, file := range img.Clone().Files {
		if file.Gaps { // whose FF would replace what the card has there
			p.warnings = append(p.warnings, fmt.Sprintf("%s is left alone, because the image knows only part of it", ef.Name(file.Path)))
			continue
		}
		_, hasLifeCycle := savedAsDeactivated(&file)
		if file.Data != nil || file.Records != nil || file.Objects != nil || file.Recreate || hasLifeCycle && p.backupOf != nil {
			p.files = append(p.files, &fileSpec{profilefile.File{Path: file.Path, Entry: ef.ByPath(file.Path)}, &file})
		}
	}
	return p
}

// Variables returns the names of the variables that have no value yet, sorted
// and spelled as [Table.Columns] spells them. In place of one that the profile
// derives, it has those that it is derived from.
func (p *Profile) Variables() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p.variableLines())), func(name string) bool { return p.lookup(name) != "" })
}

func (p *Profile) isSet(name string) bool { return p.given(name) != "" }

func (p *Profile) variables(use func(name string, line int)) {
	for _, f := range p.files {
		f.variables(use)
	}
	p.keys.variables(use)
	p.aram.variables(use)
	for _, pin := range p.pins {
		pin.variables(use)
	}
}

// variableNames returns the variables that the profile's values have, derived or not.
func (p *Profile) variableNames() (names []string) {
	p.variables(func(name string, _ int) { names = append(names, name) })
	slices.Sort(names)
	return slices.Compact(names)
}

// variableLines returns the first line of every variable that must be given.
func (p *Profile) variableLines() map[string]int {
	lines := map[string]int{}
	p.variables(func(name string, line int) {
		for _, input := range p.inputsOf(name) {
			lines[input] = cmp.Or(lines[input], line)
		}
	})
	return lines
}

// With returns a profile in which some variables have values. Names are spelled
// as freely as the headings of a [Table], and values are checked like its cells.
// A name that the profile does not use is an error, as it is likely a typo.
func (p *Profile) With(values map[string]string) (*Profile, error) {
	clean := map[string]string{}
	for _, given := range slices.Sorted(maps.Keys(values)) {
		name := column.Name(given)
		if !p.takes(name) {
			return nil, fmt.Errorf("the profile has no variable %s%s", profilefile.QuoteName(given), suggest.Hint(name, slices.Values(spelling.OfAll(p.Variables()))))
		}
		if _, twice := clean[name]; twice {
			return nil, fmt.Errorf("${%s} is given twice", spelling.Of(name))
		}
		value, err := column.CleanVariable(name, values[given])
		if err != nil {
			return nil, fmt.Errorf("${%s}: %w", spelling.Of(name), err)
		}
		clean[name] = value
	}
	q := *p
	q.values = clean
	for name, value := range p.values {
		q.values[name] = cmp.Or(clean[name], value)
	}
	if err := q.check(); err != nil {
		return nil, err
	}
	return &q, nil
}

// forRow returns a profile whose open variables are the cells of a row.
func (p *Profile) forRow(row Row) *Profile {
	q := *p
	q.row = row
	return &q
}

// Without returns a profile that leaves some files and directories alone, such
// as EF.ICCID when an image is restored to another card.
func (p *Profile) Without(files ...usim.File) *Profile {
	q := *p
	q.files = slices.DeleteFunc(slices.Clone(p.files), func(spec *fileSpec) bool {
		return slices.ContainsFunc(files, func(f usim.File) bool { return f.Path().Contains(spec.Path) })
	})
	if slices.ContainsFunc(files, func(f usim.File) bool { return f.Path().Contains(aramPath()) }) {
		q.aram = aramSpec{}
	}
	return &q
}

// Warnings returns what is doubtful about the profile without being wrong.
func (p *Profile) Warnings() []string { return slices.Clone(p.warnings) }

// Format prints a summary, whatever the verb: a profile may hold keys.
func (p Profile) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "profile of %d files", len(p.files))
	if p.keys != nil {
		_, _ = io.WriteString(f, " and keys")
	}
}

// lookup returns the value of a variable, which is empty only if it has none.
func (p *Profile) lookup(name string) string {
	value := p.given(name)
	isLeftToRow := p.row.cell == nil && slices.Contains(p.columns, name)
	if value == "" && p.derives(name) && !isLeftToRow {
		value, _ = p.derive(name) // checkDerived reports the error
	}
	return value
}

// given is lookup without what is derived.
func (p *Profile) given(name string) string {
	value, ok := p.values[name]
	if !ok {
		value, _ = p.row.lookup(name)
	}
	return value
}

// A template is a part of a profile that may have variables.
type template interface {
	variables(use func(name string, line int))
}

// uses reports whether t has a variable that satisfies match.
func uses(t template, match func(name string) bool) (found bool) {
	t.variables(func(name string, _ int) { found = found || match(name) })
	return found
}

// isOpen reports whether t has a variable without a value.
func (p *Profile) isOpen(t template) bool {
	return uses(t, func(name string) bool { return p.lookup(name) == "" })
}

// isSecretFile reports whether a file's content must stay out of all output.
func (p *Profile) isSecretFile(f *fileSpec) bool {
	if ef.IsSecret(f.Path) || f.image != nil && f.image.Secret {
		return true
	}
	return p.usesSecret(f)
}

// usesSecret reports whether a file is filled from a secret variable.
func (p *Profile) usesSecret(f *fileSpec) bool {
	return uses(f, func(name string) bool { return column.IsSecret(name, p.lookup(name)) })
}

// check finds the faults that show without a card, in all that has its values.
func (p *Profile) check() error {
	faults := []error{p.checkDerived(p.variableNames())}
	for _, pin := range p.pins {
		if !p.isOpen(pin) {
			_, err := pin.value(p)
			faults = append(faults, err)
		}
	}
	for _, f := range p.files {
		if !p.isOpen(f) {
			faults = append(faults, f.check(p))
		}
	}
	if p.keys != nil && !p.isOpen(p.keys) {
		_, err := p.keys.decode(p)
		faults = append(faults, err)
	}
	return errors.Join(append(faults, p.aram.check(p))...)
}

// complete reports the variables that still have no value.
func (p *Profile) complete() error {
	open := p.Variables()
	if len(open) == 0 {
		return nil
	}
	return errorAt(p.variableLines()[open[0]], "no value for ${%s}", strings.Join(spelling.OfAll(open), "}, ${"))
}
