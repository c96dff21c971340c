package usim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// A NewFile describes a file to create. [Card.PlanFile] takes what is left zero from the
// catalogue of package ef.
type NewFile struct {
	Structure fcp.Structure
	// Size is that of a transparent file, the most that a BER-TLV file may hold, or the
	// memory to set aside for a directory.
	Size                  int
	RecordLength, Records int
	// SFI is the short file identifier. NoSFI leaves out the catalogue's.
	SFI   apdu.SFI
	NoSFI bool

	// Read and Update say what an EF's access rules are to ask for: by default PIN1 and
	// ADM1. The file gets a record of the nearest EF.ARR that says so, or rules of its
	// own if its directory has such.
	Read, Update *fcp.Condition
	// RuleRecord, in their place, names the record of the nearest EF.ARR. Without it, a
	// directory gets the rules of the one above it.
	RuleRecord int
}

// A FilePlan is how a file would be created.
type FilePlan struct {
	// FCP is for [Card.CreateFile].
	FCP *fcp.FCP
	// Rules are the access rules that the file would have.
	Rules fcp.Rules
}

// PlanFile works out the parameters of a new file, and changes nothing. The file's directory
// may be missing too. If the file exists, the error matches apdu.ErrFileExists.
func (c *Card) PlanFile(ctx context.Context, file File, n NewFile) (FilePlan, error) {
	return onFile(ctx, c, "create", file, func(s *session, path apdu.Path) (FilePlan, error) {
		s.forgetOutdated()
		s.secret = false // only EF.ARR is read
		if err := s.checkAbsent(ctx, path); err != nil {
			return FilePlan{}, err
		}
		info, err := n.shape(path)
		if err != nil {
			return FilePlan{}, fmt.Errorf("%w: %w", apdu.ErrArgument, err)
		}
		rules, err := s.chooseRules(ctx, path, n, info)
		if err == nil {
			_, err = info.CreateCommand()
		}
		return FilePlan{info, slices.Clone(rules)}, err
	})
}

// shape returns the parameters of the file at path, without its access rules.
func (n NewFile) shape(path apdu.Path) (*fcp.FCP, error) {
	entry := cmp.Or(ef.ByPath(path), new(ef.Entry))
	f := &fcp.FCP{ID: path.ID(), Structure: cmp.Or(n.Structure, entry.Structure()), Shareable: true, LifeCycle: fcp.Activated}
	hasRecords := n.Records != 0 || n.RecordLength != 0
	switch {
	case f.Structure != fcp.UnknownStructure:
	case hasRecords:
		f.Structure = fcp.LinearFixed
	case n.Size != 0:
		f.Structure = fcp.Transparent
	default:
		return nil, errors.New("the catalogue lacks this file, so give its size, its records or its structure")
	}
	if !n.NoSFI {
		f.SFI = cmp.Or(n.SFI, entry.SFI())
	}
	switch {
	case entry.Structure() != fcp.UnknownStructure && entry.Structure() != f.Structure:
		return nil, fmt.Errorf("its standard makes it %v, not %v", entry.Structure(), f.Structure)
	case n.SFI != 0 && (n.NoSFI || f.Structure == fcp.Directory):
		return nil, errors.New("it is to have no SFI, and one is given")
	case hasRecords && !f.Structure.HasRecords():
		return nil, fmt.Errorf("it is %v, so it has no records", f.Structure)
	case f.Structure == fcp.Directory:
		f.TotalSize = n.Size
	case f.Structure.HasRecords():
		f.Records, f.RecordLength = n.Records, cmp.Or(n.RecordLength, entry.Size())
		if f.Records == 0 || f.RecordLength == 0 {
			return nil, errors.New("give the number of its records, and their length unless its standard fixes that")
		}
		f.Size = cmp.Or(n.Size, f.Records*f.RecordLength)
	case cmp.Or(n.Size, entry.Size()) == 0:
		return nil, errors.New("give its size, which no standard fixes")
	case f.Structure == fcp.BERTLV:
		f.Proprietary.ReservedSize, f.Proprietary.MaxSize = n.Size, n.Size
	default:
		f.Size = cmp.Or(n.Size, entry.Size())
	}
	return f, nil
}

// chooseRules gives info its access rules, and a directory its PINs.
func (s *session) chooseRules(ctx context.Context, path apdu.Path, n NewFile, info *fcp.FCP) (fcp.Rules, error) {
	isDirectory := info.Structure == fcp.Directory
	if (n.Read != nil || n.Update != nil) && (isDirectory || n.RuleRecord != 0) {
		return nil, fmt.Errorf("%w: conditions to read and update go neither with a directory nor with a record of EF.ARR", apdu.ErrArgument)
	}
	above, aboveInfo, err := s.nearestDirectory(ctx, path.Parent())
	if err != nil {
		return nil, err
	}
	if isDirectory {
		info.PINs = slices.Clone(aboveInfo.PINs)
	}
	if isDirectory && n.RuleRecord == 0 {
		return s.inheritRules(ctx, above, aboveInfo, info)
	}
	read, update := *cmp.Or(n.Read, new(fcp.Key(apdu.PIN1))), *cmp.Or(n.Update, new(fcp.Key(apdu.ADM1)))
	if n.RuleRecord == 0 && aboveInfo.Security.Rules != nil {
		info.Security = ownRules(read, update, aboveInfo.Security.Compact)
		return info.Security.Rules, nil
	}
	arr, records, err := s.nearestRules(ctx, above)
	if err != nil {
		return nil, err
	}
	number := n.RuleRecord
	if number == 0 {
		number, err = bestRule(records, read, update)
	} else if number < 1 || number > len(records) || len(records[number-1]) == 0 {
		err = fmt.Errorf("has no rules in record %d", number)
	}
	if err != nil {
		return nil, rewordedError{fmt.Sprintf("%s %v", ef.DistinctName(arr), err), apdu.ErrArgument}
	}
	info.Security.Reference = fcp.Reference{File: arr.ID(), Record: number}
	return records[number-1], nil
}

// ownRules returns rules for a file's own FCP, which leave all other changes to ADM1.
func ownRules(read, update fcp.Condition, compact bool) fcp.Security {
	adm := fcp.Key(apdu.ADM1)
	rules := fcp.Rules{
		{Operations: fcp.Read, Condition: read},
		{Operations: fcp.Update, Condition: update},
		{Operations: fcp.Deactivate | fcp.Activate | fcp.Delete, Condition: adm},
	}
	if !compact { // which cannot name a command by its instruction
		rules = append(rules, fcp.Rule{Operations: fcp.Resize, Condition: adm})
	}
	return fcp.Security{Rules: rules, Compact: compact}
}

// nearestDirectory returns dir, or the nearest directory above it that exists.
func (s *session) nearestDirectory(ctx context.Context, dir apdu.Path) (apdu.Path, *fcp.FCP, error) {
	info, err := s.stat(ctx, dir)
	switch {
	case errors.Is(err, apdu.ErrFileNotFound) && dir.Depth() > 0:
		return s.nearestDirectory(ctx, dir.Parent())
	case err == nil && info.Structure != fcp.Directory:
		err = rewordedError{ef.Name(dir) + " is not a directory", apdu.ErrWrongStructure}
	}
	return dir, info, err
}

// inheritRules gives a new directory the rules of the one above it.
func (s *session) inheritRules(ctx context.Context, above apdu.Path, aboveInfo, info *fcp.FCP) (fcp.Rules, error) {
	theirs, err := s.rulesOf(ctx, above)
	if err != nil {
		return nil, err
	}
	info.Security = aboveInfo.Clone().Security
	ours, err := s.rulesIn(ctx, above, info)
	if ignoreRefusal(err) != nil {
		return nil, err
	}
	if err != nil || ours.String() != theirs.String() { // the reference leads to another EF.ARR from here
		info.Security = fcp.Security{Rules: slices.Clone(theirs)}
	}
	return theirs, nil
}

// rulesIn returns the access rules that a file with the parameters in info would have in dir.
func (s *session) rulesIn(ctx context.Context, dir apdu.Path, info *fcp.FCP) (fcp.Rules, error) {
	return info.Rules(fcp.SE01, func(id apdu.FileID, record int) ([]byte, error) { return s.readRule(ctx, dir, id, record) })
}

// nearestRules reads the EF.ARR in a directory, or else the nearest one above it. A record
// that is free or makes no sense has no rules.
func (s *session) nearestRules(ctx context.Context, dir apdu.Path) (apdu.Path, []fcp.Rules, error) {
	arr := dir.Child(arrInDF)
	if dir == apdu.MF() {
		arr = dir.Child(arrInMF)
	}
	records, err := s.readRecords(ctx, arr)
	if errors.Is(err, apdu.ErrFileNotFound) && dir != apdu.MF() {
		return s.nearestRules(ctx, dir.Parent())
	}
	if err != nil {
		return arr, nil, fmt.Errorf("read the access rules in %s: %w", ef.DistinctName(arr), s.explainRefusal(ctx, arr, fcp.Read, err))
	}
	all := make([]fcp.Rules, len(records))
	for i, record := range records {
		if rules, err := fcp.ParseRules(record); err == nil {
			all[i] = rules
		}
	}
	return arr, all, nil
}

// bestRule returns the number of a record with two conditions. Of several it takes the first
// that leaves most ways to undo the creation, and opens none of them to everyone.
func bestRule(records []fcp.Rules, read, update fcp.Condition) (number int, err error) {
	var others []string
	best := -1
	for i, rules := range records {
		if len(rules) == 0 {
			continue
		}
		if !rules.Need(fcp.Read).Equal(read) || !rules.Need(fcp.Update).Equal(update) {
			others = append(others, fmt.Sprintf("read %v, update %v", rules.Need(fcp.Read), rules.Need(fcp.Update)))
			continue
		}
		score := 0
		for _, op := range []fcp.Operation{fcp.Delete, fcp.Resize} {
			if need := rules.Need(op); !need.IsNever() && !need.IsAlways() {
				score++
			}
		}
		if score > best {
			number, best = i+1, score
		}
	}
	if number == 0 {
		slices.Sort(others)
		return 0, fmt.Errorf("has no record that says read %v, update %v; it has: %s", read, update, strings.Join(slices.Compact(others), "; "))
	}
	return number, nil
}
