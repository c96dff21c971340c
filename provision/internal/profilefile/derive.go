package profilefile

import "github.com/uicc/uicc/internal/value/valuetree"

// A Derivation says where the variables come from that a profile works out itself.
type Derivation struct {
	IMSI      *valuetree.Node
	MNCLength *valuetree.Node // nil if the profile leaves that to the variables
}

func (p *Profile) readDerivation(root *valuetree.Node) error {
	v := root.Get("derive")
	if v == nil {
		return nil
	}
	if err := knownKeys(v, "imsi", "mnc_length"); err != nil {
		return err
	}
	d := &Derivation{IMSI: v.Get("imsi"), MNCLength: v.Get("mnc_length")}
	if d.IMSI == nil || d.IMSI.Kind != valuetree.Scalar || d.MNCLength != nil && d.MNCLength.Kind != valuetree.Scalar {
		return errorAt(v.Line, "derive takes imsi, and perhaps mnc_length, as in {imsi: ${imsi}, mnc_length: 2}")
	}
	p.Derivation = d
	return nil
}
