package euicc_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// Each response of a physical eUICC goes through the call that reads its kind, and the
// call's request must be the recorded one.
func TestPhysicalEUICCs(t *testing.T) {
	const iccid = "89000123456789012341"
	type call func(context.Context, *euicc.Card) (any, error)
	info := func(ctx context.Context, c *euicc.Card) (any, error) {
		info, err := c.Info(ctx)
		if len(info.Problems) > 0 {
			err = info.Problems[0]
		}
		return info, err
	}
	calls := map[string]call{
		"SELECT ISD-R": info, "EUICCInfo2": info, "GetEuiccDataResponse": info, "EuiccConfiguredAddressesResponse": info,
		"ProfileInfoListResponse":  func(ctx context.Context, c *euicc.Card) (any, error) { return c.Profiles(ctx) },
		"ListNotificationResponse": func(ctx context.Context, c *euicc.Card) (any, error) { return c.Notifications(ctx) },
		"EnableProfileResponse": func(ctx context.Context, c *euicc.Card) (any, error) {
			return c.Enable(ctx, iccid, euicc.SwitchOptions{})
		},
		"DisableProfileResponse": func(ctx context.Context, c *euicc.Card) (any, error) {
			return c.Disable(ctx, iccid, euicc.SwitchOptions{})
		},
	}
	// Parts of the result as JSON, for each row of those kinds in turn.
	wants := []string{
		`"eid"`,
		`"firmware_version":"4.4.0" "free_non_volatile":518706,"free_volatile":5856 DAccreditationNbr" "rsp_capabilities":["additional_profile","test_profile"] "forbidden_rules":["update_control"] myPlatformLabel"`,
		`"eid":"89049032123451234512345678901235"`,
		`[]`,
		`"state":"enabled" "changed":true`,
		`"state":"disabled" "changed":true`,
		`[{"sequence":24,"event":"install","iccid":"` + iccid + `" {"sequence":28, "address":"127.0.0.1"}]`,
		`"eid":"89049032123451234512345678901235"`,
		`"root_smds":"testrootsmds.gsma.com"`,
		`"sgp22_version":"2.2.2" "free_non_volatile":162256,"free_volatile":2953 "category":"other" "capabilities":["usim","isim","csim","milenage","cave","tuak128","tuak256","gba_usim", "signing_keys":["81370F5125D0B1D408D4C3B232E6D25E795BEBFB"]`,
		`"sequence":0,"event":"install" "sequence":1,"event":"delete" "sequence":3,"event":"enable"`,
		`[{"iccid":"` + iccid + `","aid":"A0000005591010FFFFFFFF8900001200","state":"enabled","nickname":"","provider":"Saily","name":"WEBBING","class":"operational"}]`,
		`"firmware_version":"66.99.0" "category":"medium" "accreditation":"TS-PA-UP-0425-3"`,
		`"protection_version":"0.0.2" "accreditation":"TS-CA-UP-0821" "platform":"MultiSim_CE_4.2.4_Advanced`,
		`"root_smds":"testrootsmds.gsma.com"`,
		`"globalplatform_version":"2.3.0" "forbidden_rules":["update_control","ppr1"]`,
	}
	for _, row := range testkit.Table(t, "es10.tsv") {
		run, isRead := calls[row["message"]]
		if !isRead {
			continue
		}
		want, tag, r := wants[0], row["response"][:4], newRig()
		wants = wants[1:]
		r.quirk = func(command string) string {
			switch switched := len(r.requests(tag)) > 0; {
			case row["message"] == "SELECT ISD-R" && command[2:4] == "A4":
				must(r.Card.Exchange(t.Context(), testkit.Hex(command)))
				return row["response"] + "9000"
			case (tag == enable || tag == disable) && requestIn(command) == "BF2D00":
				return listOf("5A0A980010325476981032149F70010" + map[bool]string{false: "0", true: "1"}[switched == (tag == enable)])
			}
			return answering(tag, row["response"]+"9000")(command)
		}
		var commands string
		link := apdu.Wrap(r.connect(), apdu.Wrapper{Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
			onBasic := cmd
			onBasic.CLA = must(cmd.CLA.OnChannel(apdu.BasicChannel))
			commands += fmt.Sprintf(" %X ", must(onBasic.MarshalBinary()))
			return next.Transmit(ctx, cmd)
		}})
		value, err := run(t.Context(), euicc.New(link, euicc.Options{}))
		got := string(must(json.Marshal(value)))
		for part := range strings.FieldsSeq(want) {
			if err != nil || !strings.Contains(got, part) {
				t.Errorf("%s of %s: %s, %v\nlacks %s", row["message"], row["card"], got, err, part)
			}
		}
		if !strings.Contains(commands, " "+row["request"]+" ") {
			t.Errorf("%s: sent%s\nwant %s among them", row["message"], commands, row["request"])
		}
	}
	if len(wants) > 0 {
		t.Errorf("%d rows are missing", len(wants))
	}
}
