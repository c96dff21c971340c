package profilefile

import (
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
)

// A PIN is what a profile says of PIN1 or PIN2.
type PIN struct {
	Key     apdu.KeyRef
	Line    int
	Value   *valuetree.Node // nil if it stays
	Enabled *bool           // nil if that stays
}

// readPINs quotes nothing in its errors, as a slip can make a PIN of any word here.
func (p *Profile) readPINs(root *valuetree.Node) error {
	v := root.Get("pins")
	if v == nil {
		return nil
	}
	for _, key := range []apdu.KeyRef{apdu.PIN1, apdu.PIN2} {
		if item := v.Get(key.String()); item != nil {
			pin, err := readPIN(key, item)
			if err != nil {
				return err
			}
			p.PINs = append(p.PINs, pin)
		}
	}
	if len(p.PINs) == 0 || len(p.PINs) != len(v.Keys) {
		return errorAt(v.Line, "pins takes pin1 and pin2, as in {pin1: {enabled: false}}")
	}
	return nil
}

func readPIN(key apdu.KeyRef, v *valuetree.Node) (*PIN, error) {
	pin := &PIN{Key: key, Line: v.Line}
	sound := len(v.Keys) > 0
	for i, name := range v.Keys {
		item := v.Items[i]
		switch column.Name(name.Text) {
		case "value":
			pin.Value, sound = item, sound && item.Kind == valuetree.Scalar
		case "enabled":
			enabled, known := map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}[strings.ToLower(item.Text)]
			pin.Enabled, sound = &enabled, sound && known
		default:
			sound = false
		}
	}
	if !sound {
		return nil, errorAt(v.Line, "%v takes a value, whether it is enabled, or both, as in {value: ${new_pin}, enabled: true}", key)
	}
	return pin, nil
}
