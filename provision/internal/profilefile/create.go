package profilefile

import (
	"errors"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// readCreations notes the files that are to be created where a card lacks them.
func (p *Profile) readCreations(root *valuetree.Node) error {
	section := root.Get("create")
	if section == nil || section.Kind == valuetree.Null {
		return nil
	}
	if section.Kind != valuetree.Map {
		return errorAt(section.Line, "create takes a line for each file, such as EF.EHPLMN: {size: 12}")
	}
	var faults []error
	for i := 0; i < len(section.Keys) && len(faults) < maxFaults; i++ {
		if err := p.readCreation(section.Keys[i], section.Items[i]); err != nil {
			faults = append(faults, err)
		}
	}
	return errors.Join(faults...)
}

func (p *Profile) readCreation(key, v *valuetree.Node) error {
	path, err := ef.ParsePath(key.Text)
	if err != nil {
		return &Error{key.Line, err}
	}
	f := &File{Path: path, Entry: ef.ByPath(path), Line: key.Line}
	if i := slices.IndexFunc(p.Files, func(other *File) bool { return other.StandardPath() == f.StandardPath() }); i >= 0 {
		f = p.Files[i]
	} else {
		p.Files = append(p.Files, f)
	}
	switch {
	case f.Create != nil:
		return errorAt(key.Line, "%s is given twice under create", f.Name())
	case path.Depth() == 0:
		return errorAt(key.Line, "%s cannot be created: name a file or directory in it", f.Name())
	case f.Entry == ef.ICCID.Entry || f.Entry == ef.IMSI.Entry:
		return errorAt(key.Line, "%s says whose card this is, so a card must have it: use uicc create", f.Name())
	case v.Kind != valuetree.Map:
		return errorAt(key.Line, "%s takes its size, as in {size: 12} or {records: 4, record_length: 8}, or {} if its standard fixes that", f.Name())
	}
	if err := knownKeys(v, "size", "records", "record_length", "structure", "sfi", "read", "update", "rule_record"); err != nil {
		return err
	}
	f.Create = new(usim.NewFile)
	for i, setting := range v.Keys {
		if err := f.Create.Set(strings.ToLower(setting.Text), v.Items[i].Text); err != nil {
			return errorAt(setting.Line, "%s: %s: %w", f.Name(), setting.Text, err)
		}
	}
	return nil
}
