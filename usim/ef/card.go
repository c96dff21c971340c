package ef

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// An Application is a record of EF.DIR (TS 102 221, 13.1). An unused record has no AID.
type Application struct {
	AID   apdu.AID `json:"aid"`
	Label string   `json:"label,omitempty"`

	// Discretionary is the content of the discretionary template '73', such as the
	// EAP parameters of a USIM. When it is written, nil keeps the record's
	// template, and an empty Hex that is not nil removes it.
	Discretionary Hex `json:"discretionary,omitempty"`
}

func application() coding[Application] {
	return object(0x61, template(func(v *Application) []objectField {
		return []objectField{
			requiredObject(0x4F, &v.AID, applicationID()),
			optionalObject(0x50, &v.Label, applicationLabel()),
			opaqueObject(0x73, &v.Discretionary),
		}
	}))
}

func applicationID() coding[apdu.AID] {
	return coding[apdu.AID]{
		decode: func(b []byte) (apdu.AID, error) { return slices.Clone(b), checkAID(b) },
		encode: func(aid apdu.AID, _ []byte) ([]byte, error) { return aid, checkAID(aid) },
	}
}

func checkAID(aid []byte) error {
	if len(aid) == 0 {
		return contentDependentError{errors.New("it is missing")}
	}
	if len(aid) > 16 {
		return fmt.Errorf("it has %d bytes, and the most is 16", len(aid))
	}
	return nil
}

// applicationLabel reads what it can of a label in another character set, as
// the application has to be found whatever it is called.
func applicationLabel() coding[string] {
	return coding[string]{
		decode: func(b []byte) (string, error) {
			if label, err := alpha().decode(b); err == nil {
				return label, nil
			}
			return strings.ToValidUTF8(string(trimPadding(b)), "\uFFFD"), nil
		},
		encode: alpha().encode,
	}
}

func accessRules() coding[fcp.Rules] {
	return coding[fcp.Rules]{
		decode: func(b []byte) (fcp.Rules, error) {
			rules, err := fcp.ParseRules(slices.Clone(b))
			return append(fcp.Rules{}, rules...), err
		},
		encode: func(rules fcp.Rules, _ []byte) ([]byte, error) { return rules.MarshalBinary() },
	}
}

// powerNeeds is the content of EF.UMPC (TS 102 221, 13.6).
type powerNeeds struct {
	Milliamps   int  `json:"max_milliamps"`
	Timeout     int  `json:"timeout_seconds"`
	IdleCurrent bool `json:"needs_more_idle_current"`
	Suspend     bool `json:"can_suspend"`
}

func powerConsumption() coding[powerNeeds] {
	return emptyIfBlank(layout(3, func(v *powerNeeds) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Milliamps, bitField[int](1, 0x7F)),
			fieldAt(1, 2, &v.Timeout, oneByteNumber()),
			fieldAt(2, 3, &v.IdleCurrent, bit(0x01)),
			fieldAt(2, 3, &v.Suspend, bit(0x02)),
		}
	}), initialBytes{start: "\x00\x00\x00"})
}
