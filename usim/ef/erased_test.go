package ef

import (
	"bytes"
	"strings"
	"testing"
)

// What each coding makes of content that is all FF, by one of its files. The
// sizes are those of the examples in docs/values.md.
var erasedValues = map[string]string{
	// Nothing is stored.
	`""`: "EF.ICCID EF.IMSI EF.GID1 EF.Phase EF.SUME EF.WLRPLMN EF.EHPLMNPI EF.LRPLMNSI EF.WHPI EF.UWSIDL EF.HNBN EF.CCP " +
		"EF.Routing_Indicator EF.P-CSCF EF.IMPI EF.Pseudo EF.Hiddenkey",
	`[]`: "EF.ARR EF.PL EF.LP EF.FPLMN EF.PLMNwAcT EF.CNL EF.CPBCCH EF.EARFCNList EF.ACSGL EF.TN3GPPSNN EF.ACL EF.SPDI EF.IMG " +
		"DF.GSM/EF.ECC EF.VGCS EF.VGCSCA EF.CBMI EF.CBMIR EF.ePDGId EF.ePDGSelection " +
		"EF.URSP EF.CAG EF.SOR-CMCI EF.MMSICP EF.5MBSUECONFIG",
	`{}`: "EF.IPS EF.NID EF.SPNI EF.CSGT EF.NIA EF.CMI EF.ADN EF.BDN EF.EXT1 EF.ECC EF.FDNURI EF.MBI EF.MWIS EF.CFIS EF.ICI EF.OCI " +
		"EF.PBR EF.SMS EF.SMSP EF.SMSR EF.SUPI_NAI EF.NASCONFIG EF.5GAUTHKEYS EF.DCK EF.WRI EF.GBABP EF.GBANL " +
		"EF.MMSN EF.EXT8 EF.MMSUP EF.MSK EF.MUK EF.NCP-IP EF.IMSConfigData EF.MCS_CONFIG EF.V2X_CONFIG EF.V2XP_PC5 EF.V2XP_Uu " +
		"EF.5G_PROSE_DD EF.5G_PROSE_DC EF.5G_PROSE_U2NRU EF.5G_PROSE_RU EF.5G_PROSE_UIR EF.5G_PROSE_EU",
	`{"enabled":false}`:               "EF.DRI",
	`{"connections":[]}`:              "EF.XCAPConfigData",
	`false`:                           "EF.HPLMNDAI",
	`{"aid":""}`:                      "EF.DIR",
	`{"mode":""}`:                     "EF.AD DF.GSM/EF.AD",
	`{"full":""}`:                     "EF.PNN",
	`{"schemes":[]}`:                  "EF.SUCI_Calc_Info",
	`{"plmn":"","name_record":0}`:     "EF.OPL EF.OPL5G",
	`{"currency":"","price":""}`:      "EF.PUCT",
	`{"technologies":null,"cycle":0}`: "EF.5GSEDRX",
	`{"name":"","show_network_at_home":false,"hide_when_roaming":false}`:                          "EF.SPN",
	`{"max_milliamps":0,"timeout_seconds":0,"needs_more_idle_current":false,"can_suspend":false}`: "EF.UMPC",

	// No registration, and so not "updated".
	`{"lac":0,"status":""}`:         "EF.LOCI",
	`{"lac":0,"rac":0,"status":""}`: "EF.PSLOCI",
	`{"tac":0,"status":""}`:         "EF.EPSLOCI EF.5GS3GPPLOCI",

	// No key (TS 31.102, 4.2.3, 4.4.3.1, 4.2.92 and 4.4.11.4).
	`{"ksi":7}`:      "EF.Keys",
	`{"sequence":7}`: "EF.Kc",
	`{"ksi":7,"uplink_count":0,"downlink_count":0,"algorithms":0}`: "EF.EPSNSC",

	// Numbers and bits, for which the standard has no erased state.
	`255`: "EF.HPPLMN", `65535`: "EF.CC", `16777215`: "EF.ACM", `4294967295`: "EF.PSC", `1048575`: "EF.THRESHOLD",
	`true`: "EF.eAKA", `"FFFFFF"`: "EF.UFC",
	`{"cs":1048575,"ps":1048575}`:                      "EF.START-HFN",
	`{"last_reference":255,"memory_full":false}`:       "EF.SMSS",
	`[0,1,2,3,4,5,6,7,8,9,11,12,13,14,15]`:             "EF.ACC",
	`["A","B","0","1","2","3","4"]`:                    "EF.AAeM",
	`["ignore_at_home","ignore_when_roaming"]`:         "EF.PWS",
	`["multimedia_priority","mission_critical"]`:       "EF.UAC_AIC",
	`["in_limited_service","after_network_selection"]`: "EF.InvScan",
}

// These are sets of bits too long to spell out. In each, all bits are set.
var erasedMeansAll = map[string]int{
	"EF.UST": 16, "EF.EST": 8, "EF.IST": 16, "EF.SST": 8, "EF.MExE-ST": 8, "EF.PST": 16, "EF.5G_PROSE_ST": 8,
	"EF.VGCSS": 50, "EF.eMLPP": 2 * 7, "EF.3GPPPSDATAOFF": 2 * 7, "EF.MST": 1 + 8, "EF.VST": 1 + 8, // a format, and the services
}

func TestErasedContentOfEveryCoding(t *testing.T) {
	erased := map[string]string{}
	for _, x := range codingExamples(t) {
		v, err := x.entry.Decode(blank(len(x.data)))
		if err != nil {
			t.Error(err)
		}
		erased[x.entry.row().Coding] = string(marshal(t, v))
	}
	take := func(file string) string {
		coding := lookup(t, file).row().Coding
		defer delete(erased, coding)
		return erased[coding]
	}
	for want, files := range erasedValues {
		for file := range strings.FieldsSeq(files) {
			if got := take(file); got != want {
				t.Errorf("%s of FF is %s, want %s", file, got, want)
			}
		}
	}
	for file, want := range erasedMeansAll {
		if got := take(file); strings.Count(got, ",")+1 != want {
			t.Errorf("%s of FF is %s, want %d values", file, got, want)
		}
	}
	for coding, got := range erased {
		t.Errorf("the table lacks the coding %s, for which FF is %s", coding, got)
	}
}

// The rows of TS 31.102, annex E, that are not all FF. Each is also what null
// writes over the file's example, unless the last column says otherwise.
func TestInitialContentOfAnnexE(t *testing.T) {
	used := map[string][]byte{}
	for _, x := range examples(t) {
		used[x.entry.row().Coding] = x.data
	}
	const notByNull = true
	for _, c := range []struct {
		file, data, want string
		notByNull        bool
	}{
		{"EF.Keys", "07 FF*32", `{"ksi":7}`, false},
		{"EF.Kc", "FF*8 07", `{"sequence":7}`, false},
		{"EF.IMG", "00 FF*9", `[]`, false},
		{"EF.ACL", "00 FF*17", `[]`, false},
		{"EF.SMS", "00 FF*175", `{}`, false},
		{"EF.SMSR", "00 FF*29", `{}`, false},
		{"EF.EXT2", "00 FF*12", `{}`, false},
		{"EF.MMSN", "000000 FF*4", `{}`, false},
		{"EF.EXT8", "00 FF*5", `{}`, false},
		{"EF.MWIS", "0000000000", `{}`, false},
		{"EF.CFIS", "0100 FF*14", `{"profile":1}`, false},
		{"EF.ICI", "FF*21 000000 00 01FFFF", `{}`, false},
		{"EF.OCI", "FF*21 000000 01FFFF", `{}`, false},
		{"EF.PUCT", "FFFFFF0000", `{"currency":"","price":"0"}`, false},
		{"EF.PLMNwAcT", "FFFFFF0000 FFFFFF0000", `[]`, notByNull}, // a slot that is unused stays as it is
		{"EF.START-HFN", "F00000 F00000", `{"cs":0,"ps":0}`, false},
		{"EF.ACMmax", "000000", `0`, false},
		{"EF.PSC", "00000000", `0`, false},
		{"EF.CC", "0000", `0`, false},
		{"EF.AAeM", "00", `[]`, false},
		{"EF.InvScan", "00", `[]`, false},
		{"EF.FromPreferred", "00", `false`, false},
		{"EF.LOCI", "FF*4 62F210 0000 FF 01", `{"plmn":"262-01","lac":0,"status":"not_updated"}`, notByNull},
		{"EF.PSLOCI", "FF*7 62F210 0000 FF 01", `{"plmn":"262-01","lac":0,"rac":255,"status":"not_updated"}`, notByNull},
		{"EF.EPSLOCI", "FF*12 62F210 0000 01", `{"plmn":"262-01","tac":0,"status":"not_updated"}`, notByNull},
		{"EF.5GS3GPPLOCI", "FF*13 62F210 000000 01", `{"plmn":"262-01","tac":0,"status":"not_updated"}`, notByNull},
		{"EF.Routing_Indicator", "F0FF0000", `"0"`, notByNull},
		{"EF.MST", "0000", `{"format":"xml","services":[]}`, notByNull},
		{"EF.Pseudo", "0000 FF*4", `""`, notByNull},
		{"EF.UWSIDL", "00 FF*4", `""`, notByNull},
		{"EF.SPNI", "00 FF*10", `{}`, notByNull},
		{"EF.VGCSCA", "0000", `[{"first":"none","second":"none"}]`, notByNull},
		{"EF.EHPLMNPI", "00", `"no_preference"`, notByNull},
		{"EF.LRPLMNSI", "00", `"last_registered"`, notByNull},
	} {
		e, data := lookup(t, c.file), unhex(c.data)
		if v, err := e.Decode(data); err != nil || string(marshal(t, v)) != c.want {
			t.Errorf("%s %s is %s, %v; want %s", c.file, c.data, marshal(t, v), err, c.want)
		}
		if got, err := e.Patch(used[e.row().Coding], []byte("null")); !c.notByNull && !bytes.Equal(got, data) {
			t.Errorf("%s: null writes %X, %v; want %s", c.file, got, err, c.data)
		}
	}
}

func TestUnusedPartsAreNoValues(t *testing.T) {
	anchors := "8020 FF*32 8120 FF*32 "
	for _, c := range []struct{ file, data, want string }{
		{"EF.EPSNSC", "A014 800100 8100 820400000001 830400000000 840100", `{"ksi":7,"uplink_count":1,"downlink_count":0,"algorithms":0}`},
		{"EF.5GAUTHKEYS", anchors + "8302FFFF 84020001", `{"parameter_update_counter":1}`},
		{"EF.CNL", "62F210FFFFFF FF*6 62F220FFFFFF", `[{"plmn":"262-01"}]`},
		{"DF.GSM/EF.AD", "00FFFF", `{"mode":"normal"}`},
		{"DF.GSM/EF.AD", "01FFFF", `{"mode":"normal_specific","ciphering_indicator":true}`},
		{"EF.AD", "80FFFF02", `{"mode":"type_approval","mnc_length":2}`},
		{"EF.AD", "00000102", `{"mode":"normal","mnc_length":2,"ciphering_indicator":true}`},
	} {
		if v, err := lookup(t, c.file).Decode(unhex(c.data)); err != nil || string(marshal(t, v)) != c.want {
			t.Errorf("%s %s is %s, %v; want %s", c.file, c.data, marshal(t, v), err, c.want)
		}
	}
	if v, err := AD.At(AD.Twin().Path()).Decode(unhex("01FFFF")); err != nil || v.ProSe || !v.CipheringIndicator {
		t.Errorf("EF.AD at the path of its twin is %+v, %v", v, err)
	}
}
