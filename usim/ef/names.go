package ef

import (
	"errors"
	"fmt"
	pathpkg "path"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// ErrUnknownFile is the error of a name or path that the catalogue does not have.
var ErrUnknownFile = errors.New("unknown file")

// maxPathText is far more than any real path has.
const maxPathText = 256

// Lookup returns the entry for whatever ParsePath takes. For a name that the
// catalogue lacks, the error matches ErrUnknownFile and suggests a close one.
// A maker's own file is found by its name, and not by its identifier.
func Lookup(name string) (*Entry, error) {
	path, err := ParsePath(name)
	if err != nil {
		return nil, err
	}
	e := ByPath(path)
	if _, isID := parseID(strings.TrimSpace(pathpkg.Base(name))); e == nil && !isID {
		e = MakersFile(path)
	}
	if e == nil {
		return nil, fmt.Errorf("%w %q", ErrUnknownFile, name)
	}
	return e, nil
}

// ParsePath reads a path of names, identifiers or both, in any letter case:
// "EF.IMSI", "ADF.USIM/EF.IMSI", "ADF.USIM/6F07", "3F00/2FE2". It may start with
// an AID. A name may lack its "EF." and its punctuation, and identifiers need
// not be in the catalogue.
//
// A path that does not start at the MF or an application is looked for in the
// MF, ADF.USIM, DF.TELECOM, ADF.ISIM and DF.GSM, in this order; a name also in
// their subdirectories. Of the two phone books, that in DF.TELECOM comes first.
func ParsePath(s string) (apdu.Path, error) {
	if len(s) > maxPathText {
		return apdu.Path{}, fmt.Errorf("a path has at most %d characters, not %d", maxPathText, len(s))
	}
	var path apdu.Path
	for i, step := range strings.Split(strings.Trim(strings.TrimSpace(s), "/"), "/") {
		step = strings.TrimSpace(step)
		var err error
		switch {
		case step == "":
			err = fmt.Errorf("path %q lacks a name or identifier", s)
		case i == 0:
			path, err = firstStep(step)
		default:
			path, err = nextStep(path, step)
		}
		if err != nil {
			return apdu.Path{}, err
		}
	}
	return path, nil
}

func firstStep(step string) (apdu.Path, error) {
	id, isID := parseID(step)
	switch {
	case !isID:
	case id == apdu.MasterFile:
		return apdu.MF(), nil
	default:
		for _, dir := range searchOrder() {
			if e := dir.Child(id); e != nil {
				return e.Path, nil
			}
		}
		return nextStep(apdu.MF(), step)
	}
	if e := byName(step); e != nil {
		return e.Path, nil
	}
	if own := makersRowBelow(apdu.MF(), step); own != nil {
		return own.Path, nil
	}
	if digits := hextext.Digits(step); len(digits) > 4 && strings.Trim(digits, hexDigits) == "" {
		if strings.HasPrefix(digits, "3F00") {
			return apdu.Path{}, fmt.Errorf("path %q needs a / between its identifiers, as in 3F00/2FE2", step)
		}
		return apdu.ParsePath(digits) // an AID
	}
	return apdu.Path{}, unknownName(step, nil)
}

func nextStep(path apdu.Path, step string) (apdu.Path, error) {
	dir := catalogue.ByPath(path)
	if dir != nil && dir.Structure != fcp.Directory {
		return path, fmt.Errorf("%s is not a directory, so it has no %q", dir.Name, step)
	}
	if id, ok := parseID(step); ok {
		return path.Child(id), nil
	}
	if own := makersRowBelow(path, step); own != nil {
		return withAIDOf(path, own.Path), nil
	}
	if dir == nil {
		return path, fmt.Errorf("%w %q in %s, whose files have no names: give its identifier", ErrUnknownFile, step, Name(path))
	}
	if root := rootNamed(step); dir == catalogue.MF() && root != nil && root != dir {
		return root.Path, nil // MF/ADF.USIM, as other tools write it
	}
	e := findBelow(dir, step)
	if e == nil {
		return path, unknownName(step, dir)
	}
	for _, id := range e.Path.IDs()[len(dir.Path.IDs()):] {
		path = path.Child(id)
	}
	return path, nil
}

func parseID(s string) (apdu.FileID, bool) {
	s = hextext.Digits(s)
	id, err := strconv.ParseUint(s, 16, 16)
	return apdu.FileID(id), err == nil && len(s) == 4
}

// searchOrder returns the directories in which a name or identifier alone is looked for.
func searchOrder() [5]*catalogue.File {
	return [...]*catalogue.File{catalogue.MF(), catalogue.USIM(), catalogue.Telecom(), catalogue.ISIM(), catalogue.GSM()}
}

func rootNamed(name string) *catalogue.File {
	for _, root := range [...]*catalogue.File{catalogue.MF(), catalogue.USIM(), catalogue.ISIM()} {
		if isCalled(root, name) {
			return root
		}
	}
	return nil
}

// byName finds a name that has no directory.
func byName(name string) *catalogue.File {
	if root := rootNamed(name); root != nil {
		return root
	}
	phoneBook := PhoneBook.row()
	if isCalled(phoneBook, name) {
		return phoneBook
	}
	if f := findIn(phoneBook, name); f != nil {
		return f
	}
	if f := findIn(catalogue.MF(), name); f != nil {
		return f
	}
	order := searchOrder()
	for _, dir := range order[1:] {
		if f := findBelow(dir, name); f != nil {
			return f
		}
	}
	return findBelow(catalogue.MF(), name)
}

// findIn returns the file of that name directly in dir, or nil.
func findIn(dir *catalogue.File, name string) *catalogue.File {
	for i := range dir.Children {
		if isCalled(&dir.Children[i], name) {
			return &dir.Children[i]
		}
	}
	return nil
}

// findBelow is findIn, and then looks in the subdirectories.
func findBelow(dir *catalogue.File, name string) *catalogue.File {
	found := findIn(dir, name)
	for i := 0; found == nil && i < len(dir.Children); i++ {
		found = findBelow(&dir.Children[i], name)
	}
	return found
}

// isCalled reports whether name is that of f, with or without its "EF." or "DF.".
func isCalled(f *catalogue.File, name string) bool {
	_, short, _ := strings.Cut(f.Name, ".")
	return sameName(f.Name, name) || short != "" && sameName(short, name)
}

// sameName compares two names without regard to letter case and punctuation.
func sameName(a, b string) bool {
	for {
		a, b = skipPunctuation(a), skipPunctuation(b)
		if a == "" || b == "" {
			return a == b
		}
		if !strings.EqualFold(a[:1], b[:1]) {
			return false
		}
		a, b = a[1:], b[1:]
	}
}

func skipPunctuation(s string) string {
	for s != "" && (s[0] == '.' || s[0] == '_' || s[0] == '-' || s[0] == ' ') {
		s = s[1:]
	}
	return s
}

// unknownName explains that dir, or the whole catalogue if dir is nil, lacks a name.
func unknownName(name string, dir *catalogue.File) error {
	in := ""
	if dir != nil {
		in = " in " + dir.FullName()
		if e := byName(name); e != nil {
			return fmt.Errorf("%w %q%s; did you mean %s?", ErrUnknownFile, name, in, e.FullName())
		}
	}
	typed := name
	if !strings.Contains(name, ".") {
		typed = "EF." + name
	}
	hint := suggest.Hint(typed, func(yield func(string) bool) {
		for _, f := range slices.Concat(catalogue.All(), catalogue.MakersRows()) {
			if (dir == nil || f.Parent == dir) && !yield(f.Name) {
				return
			}
		}
	})
	return fmt.Errorf("%w %q%s%s", ErrUnknownFile, name, in, hint)
}

// Name returns a short name that ParsePath takes for the same file: "EF.IMSI"
// for that of the USIM, "DF.GSM/EF.IMSI" for the other, and identifiers for
// what the catalogue lacks, as in "ADF.USIM/AF20".
func Name(path apdu.Path) string {
	e, rest := catalogue.Nearest(path)
	if e == nil || e == catalogue.MF() && len(rest) > 0 {
		return path.String()
	}
	if len(rest) == 0 && byName(e.Name) == e {
		return e.Name
	}
	name := e.FullName()
	for _, id := range rest {
		name += fmt.Sprintf("/%04X", uint16(id))
	}
	return name
}
