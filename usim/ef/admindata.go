package ef

import (
	"fmt"
	"slices"
)

// An OperationMode says what a card is for (TS 31.102, 4.2.18). A value that
// has no name is its decimal number.
type OperationMode string

// The modes of operation. Only the "specific" ones heed the flags of AdminData.
const (
	ModeNormal               OperationMode = "normal"
	ModeNormalSpecific       OperationMode = "normal_specific"
	ModeMaintenance          OperationMode = "maintenance"
	ModeCellTest             OperationMode = "cell_test"
	ModeTypeApproval         OperationMode = "type_approval"
	ModeTypeApprovalSpecific OperationMode = "type_approval_specific"
)

// AdminData is the content of EF.AD (TS 31.102, 4.2.18). Of the flags, a 2G SIM
// has only CipheringIndicator.
type AdminData struct {
	Mode OperationMode `json:"mode"`

	// MNCLength is how many digits of the IMSI are the MNC: 2, 3, or 0 if the
	// card does not say.
	MNCLength int `json:"mnc_length,omitempty"`

	CipheringIndicator bool `json:"ciphering_indicator,omitempty"` // warn when a connection is not ciphered
	OperatorCSGsOnly   bool `json:"operator_csgs_only,omitempty"`  // show only the operator's closed subscriber groups
	ProSe              bool `json:"prose,omitempty"`               // proximity services for public safety
	ExtendedDRX        bool `json:"extended_drx,omitempty"`        // the card may be switched off in an extended idle cycle
	ProSe5G            bool `json:"prose_5g,omitempty"`            // operator-managed radio resources for 5G ProSe
}

// HomePLMN returns the network at the start of an IMSI. It reports false if the
// card does not say how long the MNC is, which cannot be told from the digits,
// or if imsi is no IMSI.
func (a AdminData) HomePLMN(imsi string) (PLMN, bool) {
	if a.MNCLength != 2 && a.MNCLength != 3 || len(imsi) < 3+a.MNCLength || !isDecimal(imsi) {
		return PLMN{}, false
	}
	return PLMN{MCC: imsi[:3], MNC: imsi[3:][:a.MNCLength]}, true
}

// Where the flags are in EF.AD, and their bits.
const (
	adFlagsAt      = 2
	adSpecificMode = 0x01 // in the first byte: the flags count
	adAllFlags     = 0x1F
	adCiphering    = 0x01
)

func adminFields() coding[AdminData] {
	return emptyIfBlank(layout(3, func(v *AdminData) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Mode, operationMode()),
			fieldAt(2, 3, &v.CipheringIndicator, bit(adCiphering)),
			fieldAt(2, 3, &v.OperatorCSGsOnly, bit(0x02)),
			fieldAt(2, 3, &v.ProSe, bit(0x04)),
			fieldAt(2, 3, &v.ExtendedDRX, bit(0x08)),
			fieldAt(2, 3, &v.ProSe5G, bit(0x10)),
			fieldAt(3, 4, &v.MNCLength, mncLength()),
		}
	}), initialBytes{start: "\x00\x00\x00"})
}

// adminData is EF.AD of the USIM.
func adminData() coding[AdminData] { return adminDataWith(adAllFlags) }

// gsmAdminData is EF.AD of a 2G SIM, whose only flag is the ciphering indicator
// (TS 51.011, 10.3.18).
func gsmAdminData() coding[AdminData] { return adminDataWith(adCiphering) }

// adminDataWith is EF.AD in which the bits of defined are flags. The other bits are
// reserved: they are not shown, and change only if the value sets one.
func adminDataWith(defined byte) coding[AdminData] {
	fields := adminFields()
	return coding[AdminData]{
		decode: func(b []byte) (AdminData, error) {
			if b = slices.Clone(b); len(b) > adFlagsAt && !isBlank(b) {
				if hasErasedFlags(b) {
					b[adFlagsAt] = 0
				}
				b[adFlagsAt] &= defined
			}
			return fields.decode(b)
		},
		encode: func(v AdminData, old []byte) ([]byte, error) {
			b, err := fields.encode(v, old)
			switch {
			case err != nil || len(old) <= adFlagsAt || isBlank(old):
				return b, err
			case hasErasedFlags(old) && b[0]&adSpecificMode == 0 && b[adFlagsAt]&adAllFlags == 0:
				b[adFlagsAt] = unused // nothing needs the byte
			case hasErasedFlags(old):
				b[adFlagsAt] &= adAllFlags
			default:
				b[adFlagsAt] |= old[adFlagsAt] &^ defined
				if hasErasedFlags(b) {
					b[adFlagsAt] = adAllFlags // so that they do not look erased
				}
			}
			return b, nil
		},
	}
}

// hasErasedFlags reports whether the byte of the flags is FF in a mode that does
// not use it, as in 00FFFF. That is padding, and not every flag.
func hasErasedFlags(b []byte) bool { return b[0]&adSpecificMode == 0 && b[adFlagsAt] == unused }

func operationMode() coding[OperationMode] {
	return enum(0xFF, []OperationMode{
		0x00: ModeNormal, 0x01: ModeNormalSpecific, 0x02: ModeMaintenance, 0x04: ModeCellTest,
		0x80: ModeTypeApproval, 0x81: ModeTypeApprovalSpecific,
	})
}

func mncLength() coding[int] {
	return clearingReservedBits(convertedTo(bitField[int](1, 0x0F),
		func(n int) (int, error) {
			if n != 2 && n != 3 {
				return 0, nil
			}
			return n, nil
		},
		func(n int) (int, error) {
			if n != 0 && n != 2 && n != 3 {
				return 0, fmt.Errorf("it must be 2 or 3, or 0 for none, not %d", n)
			}
			return n, nil
		}))
}
