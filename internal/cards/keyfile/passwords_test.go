package keyfile_test

import (
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/keyfile"
)

// EF.MMSICP and EF.MMSUCP (TS 31.102, annex J.2) and EF.NCP-IP hold logins. They are
// masked, and a dump keeps their content.
func TestConnectionSettingsAreSecret(t *testing.T) {
	const usim = "A0000000871002FF01"
	for _, text := range []string{usim + "/6FD0", usim + "/6FD2", usim + "/6FE2", "3F00/7F20/6FD0", "3F00/7F20/6FD2"} {
		if path, err := apdu.ParsePath(text); err != nil || !keyfile.Is(path) || keyfile.IsVendors(path) {
			t.Errorf("%s: secret %v, left out of dumps %v (%v)", text, keyfile.Is(path), keyfile.IsVendors(path), err)
		}
	}
}
