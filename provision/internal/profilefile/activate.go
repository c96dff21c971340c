package profilefile

import (
	"slices"

	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/ef"
)

// readActivations marks the files that are to be active, and adds those that have no value.
func (p *Profile) readActivations(root *valuetree.Node) error {
	v := root.Get("activate")
	if v == nil {
		return nil
	}
	names := []*valuetree.Node{v}
	if v.Kind == valuetree.List {
		names = v.Items
	}
	for _, name := range names {
		hasVariable := false
		EachVariable(name, func(string, int) { hasVariable = true })
		if name.Kind != valuetree.Scalar || hasVariable {
			return errorAt(name.Line, "activate takes a list of files, as in [ADF.USIM/EF.EHPLMN]")
		}
		path, err := ef.ParsePath(name.Text)
		if err != nil {
			return &Error{name.Line, err}
		}
		f := &File{Path: path, Entry: ef.ByPath(path), Line: name.Line}
		if path.Depth() == 0 || f.Entry != nil && f.Entry.Structure() == fcp.Directory {
			return errorAt(f.Line, "%s is a directory: only a file can be activated", f.Name())
		}
		if i := slices.IndexFunc(p.Files, func(other *File) bool { return other.StandardPath() == f.StandardPath() }); i >= 0 {
			f = p.Files[i]
		} else {
			p.Files = append(p.Files, f)
		}
		f.Activate = true
	}
	return nil
}
