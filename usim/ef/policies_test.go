package ef

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// ruleWith returns a value of EF.URSP with one rule and one route.
func ruleWith(traffic, session string) string {
	return `[{"plmn":"262-01","rules":[{"precedence":7,"traffic":{` + traffic + `},"routes":[{"precedence":9,"session":{` + session + `}}]}]}]`
}

func TestPoliciesAgainstTshark(t *testing.T) {
	withLength := func(parts ...[]byte) []byte {
		b := slices.Concat(parts...)
		return append([]byte{byte(len(b) >> 8), byte(len(b))}, b...)
	}
	var messages []message
	// DL NAS TRANSPORT with a MANAGE UE POLICY COMMAND.
	add := func(traffic, session string, want ...string) {
		objects, err := lookup(t, "EF.URSP").PatchObjects(nil, []byte(ruleWith(traffic, session)))
		if err != nil {
			t.Fatal(err)
		}
		part := withLength(unhex("01"), objects[0][6:]) // after the tag, the PLMN and two lengths
		list := withLength(withLength(unhex("62F210"), withLength(unhex("0001"), part)))
		messages = append(messages, message{"nas-5gs", append(unhex("7E0068 05"), withLength(unhex("0101"), list)...),
			append(want, "Precedence: 7\n", "Precedence: 9\n")})
	}
	const anySession = `"ssc_mode":1`
	add(`"match_all":true`, `"ssc_mode":2,"slices":{"sst":1,"sd":"000102","mapped_sst":2,"mapped_sd":"000003"},"dnns":"a.org","type":"ethernet","preferred_access":"non_3gpp"`,
		"Match-all", "SSC mode 2", "(SD): 258", "Mapped HPLMN SST: 2", "Mapped HPLMN SD: 3", "DNN: a.org", "Ethernet (5)", "Non-3GPP access")
	add(`"dnns":"ims.example"`, `"multi_access":true`, "DNN: ims.example", "Multi-access preference")
	add(`"ipv4":{"address":"192.0.2.0","mask":"255.255.255.0"},"protocols":17`, `"non_3gpp_offload":true`, "192.0.2.0", "ffffff00", "UDP", "Non-seamless")
	add(`"os_apps":{"os":"97A498E3FC925C9489860333D06E4E47","app":"AB"}`, anySession, "97a498e3-fc92-5c94-8986-0333d06e4e47", "4142")
	// Of these tshark knows only the type.
	for traffic, name := range map[string]string{
		`"ipv6":{"address":"2001:db8::","prefix_length":32}`: "IPv6 remote", `"ports":1`: "Single remote port",
		`"port_ranges":{"first":1,"last":2}`: "Remote port range", `"security_parameter_indexes":1`: "Security parameter index",
		`"traffic_classes":"0102"`: "traffic class", `"flow_labels":1`: "Flow label", `"mac_addresses":"010203040506"`: "Destination MAC",
		`"c_tag_vids":1`: "C-TAG VID", `"s_tag_vids":1`: "S-TAG VID", `"c_tag_priorities":"01"`: "C-TAG PCP", `"s_tag_priorities":"01"`: "S-TAG PCP",
		`"ethertypes":"0800"`: "Ethertype", `"capabilities":"ims"`: "Connection capabilities", `"domains":"a.org"`: "Destination FQDN", `"apps":"a"`: "OS App Id type (160)",
	} {
		add(traffic, anySession, name)
	}

	// CONFIGURATION UPDATE COMMAND.
	groups, err := lookup(t, "EF.CAG").Patch(blank(20), []byte(`[{"plmn":"310-260","cag_only":true,"ids":["00000102","A0000003"]},{"plmn":"262-01"}]`))
	if err != nil {
		t.Fatal(err)
	}
	messages = append(messages, message{"nas-5gs", append(unhex("7E0054 75"), groups...),
		[]string{"(310)", "(260)", "1 = CAG only", "0x00000102", "0xa0000003", "(262)", "0 = CAG only"}})
	// ATTACH ACCEPT, whose periodic timer has the coding of a wait in EF.DRI.
	for seconds, text := range map[int]string{62: "62 sec", 120: "2 min", 3600: "60 min"} {
		b, err := lookup(t, "EF.DRI").Patch(blank(7), fmt.Appendf(nil, `{"return_wait":{"max_seconds":%d}}`, seconds))
		if err != nil {
			t.Fatal(err)
		}
		messages = append(messages, message{"gsm_a_dtap", slices.Concat(unhex("080201"), b[5:6], unhex("44 62F210000101")), []string{"GPRS Timer: " + text}})
	}
	checkWithTshark(t, messages)
}

func TestPatchObjects(t *testing.T) {
	const ursp = "8015 62F210 11 000F 07 0001 01 0009 0007 09 0004 0803 0101" // its components are not in the order of their types
	const xcap = "801C A01A 820102 A10B 8403613A62 850175 860170 A108 8403613A63 8C0171"
	for _, c := range []struct{ file, old, value, want, fault string }{
		{file: "EF.IMSConfigData", old: "9F2001AA 800100 810161", value: `{"document":"abc"}`, want: "800100 8103616263 9F2001AA"},
		{file: "EF.IMSConfigData", old: "9F2001AA 800100 810161", value: `null`, want: "9F2001AA"},
		{file: "EF.MCS_CONFIG", value: `{"mcvideo_service":"` + strings.Repeat("a", 300) + `"}`, want: "8A82012C" + strings.Repeat("61", 300)},
		{file: "EF.V2X_CONFIG", old: "800161", value: `{"data":"0001"}`, want: "80020001"},
		{file: "EF.URSP", old: ursp + "8101AA", value: ruleWith(`"match_all":true`, `"ssc_mode":1,"type":"ipv4v6"`), want: ursp + "8101AA"},
		{file: "EF.URSP", old: ursp, value: ruleWith(`"other":"EE01"`, `"ssc_mode":1,"type":"ipv4v6"`), want: "8016 62F210 12 0010 07 0002 EE01 0009 0007 09 0004 0803 0101"},
		{file: "EF.URSP", old: ursp + "8101AA", value: `[]`, want: "8101AA"},
		{file: "EF.URSP", value: ruleWith(``, `"ssc_mode":1`), fault: "traffic: it is missing"},
		{file: "EF.URSP", value: ruleWith(`"other":"01"`, `"ssc_mode":1`), fault: "has a key of its own"},
		{file: "EF.URSP", value: ruleWith(`"ip_3_tuples":"0C11"`, `"ssc_mode":1`), fault: "must have 4 bytes"},
		{file: "EF.URSP", value: ruleWith(`"match_all":true`, `"slices":{"sst":1,"mapped_sd":"000001"}`), fault: "needs sd"},
		{file: "EF.XCAPConfigData", old: xcap, value: `{"connections":{"uri":"a:b","user":"u","password":"(hidden)"}}`, want: "8012 A010 820101 A10B 8403613A62 850175 860170"},
		{file: "EF.XCAPConfigData", old: xcap, value: `{"connections":{"uri":"a:b","user":"u"}}`, want: "800F A00D 820101 A108 8403613A62 850175"},
		{file: "EF.XCAPConfigData", old: xcap, value: `{"connections":{"uri":"a:c","user":"u","password":"(hidden)"}}`, fault: "same uri"},
		{file: "EF.IMSI", value: `"001010000000001"`, fault: "not for data objects"},
		{file: "EF.MML", value: `null`, fault: ErrUntyped.Error()},
	} {
		got, err := lookup(t, c.file).PatchObjects([][]byte{unhex(c.old)}, []byte(c.value))
		if !bytes.Equal(slices.Concat(got...), unhex(c.want)) || (err != nil) != (c.fault != "") || !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%s: %s over %s is %X, %v", c.file, c.value, c.old, got, err)
		}
	}
}

func TestPolicyValues(t *testing.T) {
	for _, c := range []struct{ file, old, value, want, fault string }{
		{file: "EF.CAG", old: "0005 0462F21001", value: `null`, want: "0000 FF*5"},
		{file: "EF.CAG", old: "0005 0462F210F0", value: `{"plmn":"262-01","cag_only":true}`, want: "0005 0462F210F1"},
		{file: "EF.CAG", old: "FF*30", value: `{"plmn":"262-01","ids":"01"}`, fault: "must have 4 bytes"},
		{file: "EF.DRI", old: "01 F8 0522 0102 01", value: `{"roaming_wait":null}`, want: "01 F9 FFFF 0102 01"},
		{file: "EF.DRI", old: "FF*7", value: `{"return_wait":{"min_seconds":63}}`, fault: "times 2, 60 or 360"},
		{file: "EF.NCP-IP", old: "FF*10", value: `{"destinations":"2001:db8::/29"}`, want: "8306 571D20010DB8 8000"},
		{file: "EF.NCP-IP", old: "FF*20", value: `{"destinations":"192.0.2.1/24"}`, fault: "not a range"},
		{file: "EF.NCP-IP", old: "FF*20", value: `{"apn":"a"}`, fault: "destinations: it is missing"},
		{file: "EF.MMSN", old: "0E00 01 8C82 02", value: `{"notification":"01"}`, want: "0100 00 01FF FF"}, // the record was free
		{file: "EF.MMSUP", old: "800101 810141 8200 FF*4", value: `{"name":"家家"}`, want: "800101 8105805BB65BB6 8200"},
		{file: "EF.SOR-CMCI", old: "FF*20", value: `{"timer":"21","criterion":"match_all","dnn":"a"}`, fault: "takes a dnn"},
		{file: "EF.5G_PROSE_DD", old: "A006 9E01AA 800101", value: `{"served":"02"}`, want: "A006 800102 9E01AA"},
	} {
		got, err := lookup(t, c.file).Patch(unhex(c.old), []byte(c.value))
		if !bytes.Equal(got, unhex(c.want)) || (err != nil) != (c.fault != "") || !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%s: %s over %s is %X, %v", c.file, c.value, c.old, got, err)
		}
	}
}

func TestPasswordsAreHidden(t *testing.T) {
	const key = "C0FFEE"
	for file, value := range map[string]string{
		"EF.NCP-IP":         `{"destinations":"::/0","password":"` + key + `"}`,
		"EF.XCAPConfigData": `{"connections":{"password":"` + key + `","pdp_password":"` + key + `"}}`,
		"EF.5G_PROSE_U2NRU": `{"relay_services":"` + key + `"}`,
		"EF.5G_PROSE_RU":    `{"relay_services":"` + key + `"}`,
		"EF.5G_PROSE_EU":    `{"relay_services":"` + key + `"}`,
	} {
		e := lookup(t, file)
		b, err := e.Patch(blank(40), []byte(value))
		v, _ := e.Decode(b)
		if text := string(marshal(t, v)); err != nil || !e.Secret() || strings.Contains(text, key) || !strings.Contains(text, hidden) {
			t.Errorf("%s is %s, %v", file, text, err)
		}
	}
}
