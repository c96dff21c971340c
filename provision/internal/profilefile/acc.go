package profilefile

import (
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/usim/ef"
)

// takeACCAsBytes makes "EF.ACC: ${acc}" mean the two bytes of the file, which is what
// vendors' ACC columns hold. As a number, their 0008 for class 3 would be class 8.
func (f *File) takeACCAsBytes() error {
	if f.Entry == nil || f.Entry.Name() != ef.ACC.Name() || IsRaw(f.Whole) {
		return nil
	}
	v, usesACC := f.Whole, false
	EachVariable(v, func(name string, _ int) { usesACC = usesACC || name == column.ACC })
	if !usesACC {
		return nil
	}
	if v.Text != variableStart+column.ACC+variableEnd {
		return errorAt(v.Line, "%s: ${acc} is the file's two bytes, and not the number of a class: write %[1]s: ${acc}", f.Name())
	}
	hex := &valuetree.Node{Kind: valuetree.Scalar, Text: "hex"}
	f.Whole = &valuetree.Node{Kind: valuetree.Map, Line: v.Line, Keys: []*valuetree.Node{hex}, Items: []*valuetree.Node{v}}
	return nil
}
