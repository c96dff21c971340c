package selection

import (
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestResolve(t *testing.T) {
	const usim = "A0000000871002"
	for _, c := range []struct {
		dir  string
		by   apdu.Selection
		data string
		want any // a path, with "/" after a directory, or a status
	}{
		{"3F00/7F10/5F3A", apdu.ByID, "4F30", "3F00/7F10/5F3A/4F30"},
		{"3F00/7F10/5F3A", apdu.ByID, "5F50", "3F00/7F10/5F50/"},
		{"3F00/7F10", apdu.ByID, "A515", "3F00/A515/"},
		{"3F00/7F10", apdu.ByID, "", "3F00/"},
		{usim + "/5FC0", apdu.ByID, "7F20", "3F00/7F20/"},
		{"3F00", apdu.ByID, "7FFF", usim + "/"},
		{"3F00/7F10", apdu.ByPath, "7FFF5FC04F01", usim + "/5FC0/4F01"},
		{"3F00/7F10", apdu.ByRelativePath, "5F3A4F30", "3F00/7F10/5F3A/4F30"},
		{"3F00", apdu.ByChild, "1234", "3F00/1234/"},
		{usim, apdu.ByParent, "", "3F00/"},
		{"3F00", apdu.ByAID, "A0000000871004", "A0000000871004/"},
		{"3F00", apdu.ByParent, "", apdu.StatusFileNotFound},
		{"3F00", apdu.ByPath, strings.Repeat("7F10", 17), apdu.StatusFileNotFound},
		{"3F00", apdu.ByPath, "7FFF6F", apdu.StatusInconsistentLc},
		{"3F00", apdu.ByID, "7F106F3A", apdu.StatusInconsistentLc},
		{"3F00", apdu.ByAID, strings.Repeat("A0", 18), apdu.StatusInconsistentLc},
		{"3F00", 0x02, "6F07", apdu.StatusIncorrectP1P2},
	} {
		dir, err := apdu.ParsePath(c.dir)
		if err != nil {
			t.Fatal(err)
		}
		target, sw := Resolve(At(dir), At(apdu.ADF(testkit.Hex(usim))), c.by, testkit.Hex(c.data))
		var got any = target.Path().String()
		if sw != apdu.StatusOK {
			got = sw
		} else if !target.IsEF {
			got = target.Path().String() + "/"
		}
		if got != c.want {
			t.Errorf("in %s, P1 %02X and %s: got %v, want %v", c.dir, byte(c.by), c.data, got, c.want)
		}
	}
}
