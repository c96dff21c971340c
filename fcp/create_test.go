package fcp_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// The bytes follow figure 28 of the Stepping Stones.
func TestCreateCommand(t *testing.T) {
	rules := fcp.Security{Reference: fcp.Reference{File: 0x6F06, Record: 3}}
	const common = "83026F01 8A0105 8B036F0603"
	for _, c := range []struct {
		info fcp.FCP
		want string // the template, or a part of the error
	}{
		{fcp.FCP{Structure: fcp.Transparent, Size: 9, SFI: 7}, "6217 82020121" + common + "80020009 880138"},
		{fcp.FCP{Structure: fcp.Cyclic, RecordLength: 3, Records: 5, Shareable: true}, "6218 820446210003" + common + "8002000F 8800"},
		{fcp.FCP{Structure: fcp.BERTLV, Proprietary: fcp.Proprietary{ReservedSize: 16, MaxSize: 512}}, "621C 82023921" + common + "80020010 8800 A50486020200"},
		{fcp.FCP{Structure: fcp.Directory, PINs: []fcp.PINStatus{{Key: apdu.PIN1, Enabled: true}}}, "621C 82023821" + common + "81020000 C606900180830101"},
		{fcp.FCP{}, "structure is missing"},
		{fcp.FCP{Structure: fcp.Transparent, Size: 32769}, "at most 32768"},
		{fcp.FCP{Structure: fcp.Transparent, Format: fcp.FormatGSM}, "GSM format"},
		{fcp.FCP{Structure: fcp.LinearFixed, RecordLength: 3}, "not 0 of 3"},
		{fcp.FCP{Structure: fcp.LinearFixed, RecordLength: 256, Records: 1}, "not 1 of 256"},
		{fcp.FCP{Structure: fcp.LinearFixed, RecordLength: 3, Records: 2, Size: 7}, "7 bytes are not 2 records"},
	} {
		c.info.ID, c.info.Security = 0x6F01, rules
		create, err := c.info.CreateCommand()
		if err != nil && (!errors.Is(err, apdu.ErrArgument) || !strings.Contains(err.Error(), c.want)) ||
			err == nil && fmt.Sprintf("%X", create.Template) != strings.ReplaceAll(c.want, " ", "") {
			t.Errorf("got %X, %v; want %s", create.Template, err, c.want)
		}
	}
	if _, err := (&fcp.FCP{Structure: fcp.Transparent, ID: 0x6F01}).CreateCommand(); !errors.Is(err, apdu.ErrArgument) {
		t.Errorf("a file without access rules: %v", err)
	}
}
