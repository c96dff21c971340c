package profilefile

import "github.com/uicc/uicc/internal/value/valuetree"

const maxAccessRules = 64

// readAccessRules reads the key "aram": a list of mappings of scalars.
func (p *Profile) readAccessRules(root *valuetree.Node) error {
	list := root.Get("aram")
	switch {
	case list == nil:
		return nil
	case list.Kind != valuetree.List || len(list.Items) == 0 || len(list.Items) > maxAccessRules:
		return errorAt(list.Line, "aram takes a list of 1 to %d rules, as in [{hash: ...}]", maxAccessRules)
	}
	for _, rule := range list.Items {
		if err := knownKeys(rule, "hash", "package", "aid", "apdu", "nfc", "permissions"); err != nil {
			return err
		}
		if rule.Get("hash") == nil {
			return errorAt(rule.Line, "an access rule needs the hash of the app's certificate, as in {hash: ...}")
		}
		for i, v := range rule.Items {
			if v.Kind != valuetree.Scalar || v.Text == "" {
				return errorAt(rule.Keys[i].Line, "%s takes one value", rule.Keys[i].Text)
			}
		}
	}
	p.AccessRules = list.Items
	return nil
}
