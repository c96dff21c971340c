package cardimage

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
)

// An Applet is what an applet of a virtual card keeps between sessions. An image
// holds no code: the state waits for the applet that is installed under its AID.
type Applet struct {
	AID apdu.AID
	// State holds values by names of the applet's choice: 1 to 64 ASCII characters
	// without spaces. Any value may be a key, so none is printed.
	State map[string]Secret
}

const (
	maxApplets     = 256
	maxStateValues = 1024 // of one applet
	maxStateName   = 64
	maxStateBytes  = 2 << 20 // of all applets together
)

func parseApplet(v value) (a Applet) {
	v.object(fields{
		"aid":   func(v value) { a.AID = v.hex() },
		"state": func(v value) { a.State = parseState(v) },
	}, "aid")
	v.check(a.validate())
	return a
}

func parseState(v value) map[string]Secret {
	state := map[string]Secret{}
	for key, member := range v.members() {
		switch _, repeated := state[member.key]; {
		case repeated:
			key.fail("the key %q is given twice", member.key)
		case len(state) == maxStateValues:
			v.fail("more than %d values", maxStateValues)
		default:
			key.check(validateStateName(member.key))
			state[member.key] = NewSecret(member.hex())
		}
	}
	return state
}

type wireApplet struct {
	AID   hexBytes            `json:"aid"`
	State map[string]hexBytes `json:"state,omitempty"` // encoding/json sorts the names
}

func (a Applet) wire() wireApplet {
	w := wireApplet{AID: hexBytes(a.AID), State: map[string]hexBytes{}}
	for name, value := range a.State {
		w.State[name] = value.Bytes()
	}
	return w
}

func validateStateName(name string) error {
	if name == "" || len(name) > maxStateName || !printable([]byte(name)) {
		return fmt.Errorf("the name %.70q is not 1 to %d ASCII characters without spaces", name, maxStateName)
	}
	return nil
}

func (a Applet) validate() error {
	if err := validateWholeAID(a.AID); err != nil {
		return err
	}
	if len(a.State) > maxStateValues {
		return fmt.Errorf("more than %d values", maxStateValues)
	}
	for _, name := range slices.Sorted(maps.Keys(a.State)) {
		if err := validateStateName(name); err != nil {
			return err
		}
	}
	return nil
}

func validateApplets(applets []Applet) error {
	if len(applets) > maxApplets {
		return fmt.Errorf("more than %d applets", maxApplets)
	}
	size := 0
	for i, a := range applets {
		if err := a.validate(); err != nil {
			return fmt.Errorf("applet %d: %w", i, err)
		}
		if slices.ContainsFunc(applets[:i], func(o Applet) bool { return bytes.Equal(o.AID, a.AID) }) {
			return fmt.Errorf("the applet %v is given twice", a.AID)
		}
		for name, value := range a.State {
			size += len(name) + value.Len()
		}
	}
	if size > maxStateBytes {
		return fmt.Errorf("the applets keep more than %d MiB", maxStateBytes>>20)
	}
	return nil
}
