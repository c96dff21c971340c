package projecttest

import (
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func TestCodesPrintAsNumbersUnderNumericVerbs(t *testing.T) {
	for _, code := range []fmt.Stringer{
		tlv.Tag(1), apdu.AuthOutcome(1), apdu.KeyRef(1), apdu.Instruction(1), apdu.FileID(1), apdu.AID{1},
		fcp.Format(1), fcp.Structure(1), fcp.LifeCycle(1), fcp.Clock(1), fcp.Characteristics(1), fcp.Operation(1), fcp.Usage(1),
		usim.ProactiveType(1), ef.Hex{1}, reader.Protocol(1), modem.Mode(1), conformance.Risk(1),
		securechannel.Agreement(1), securechannel.Cipher(1), securechannel.Integrity(1),
	} {
		want := fmt.Sprintf("01 %s %20[1]s %[1]q", code.String())
		if got := fmt.Sprintf("%02X %[1]v %20[1]s %[1]q", code); got != want {
			t.Errorf("%T prints %s, want %s", code, got, want)
		}
	}
}
