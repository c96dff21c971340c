package ef

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The corpus gives each content with its source's own decoding. This file
// rewrites those values into our JSON form, and compares the whole.

type obj = map[string]any

// A foreign value is JSON as a source wrote it.
type foreign struct{ v any }

// at follows keys. In a list, a key is looked for in each element.
func (f foreign) at(keys ...string) foreign {
	for _, key := range keys {
		found := f.each(key)
		if f = (foreign{}); len(found) > 0 {
			f = found[0]
		}
	}
	return f
}

func (f foreign) each(key string) (found []foreign) {
	if v, ok := f.v.(obj); ok && v[key] != nil {
		return []foreign{{v[key]}}
	}
	for _, element := range f.list() {
		found = append(found, element.each(key)...)
	}
	return found
}

func (f foreign) list() (elements []foreign) {
	l, _ := f.v.([]any)
	for _, v := range l {
		if v != nil {
			elements = append(elements, foreign{v})
		}
	}
	return elements
}

func (f foreign) text() string { s, _ := f.v.(string); return s }
func (f foreign) number() int  { n, _ := f.v.(float64); return int(n) }
func (f foreign) record() int  { return f.number() % 255 }
func (f foreign) hexNumber() int {
	n, _ := strconv.ParseInt(f.text(), 16, 32)
	return int(n)
}

// bytes is hexadecimal in upper case, or "" for FF only.
func (f foreign) bytes() string {
	if strings.Trim(f.text(), "fF") == "" {
		return ""
	}
	return strings.ToUpper(f.text())
}

// set returns our name for each of the source's keys that is true; names alternate.
func (f foreign) set(names ...string) (set []string) {
	for pair := range slices.Chunk(names, 2) {
		if f.at(pair[0]).v == true {
			set = append(set, pair[1])
		}
	}
	return set
}

func mapped(elements []foreign, to func(foreign) any) (values []any) {
	for _, element := range elements {
		values = append(values, to(element))
	}
	return values
}

func whole(f foreign) any { return f.v }

func under(keys ...string) func(foreign) any {
	return func(f foreign) any { return f.at(keys...).v }
}

func foreignPLMN(f foreign) any { return f.at("mcc").text() + "-" + f.at("mnc").text() }

func foreignNumber(f foreign, key string) string {
	if f.at("ton_npi", "type_of_number").text() == "international" {
		return "+" + f.at(key).text()
	}
	return f.at(key).text()
}

func foreignLevels(f foreign) any {
	return f.set("A", "A", "B", "B", "zero", "0", "one", "1", "two", "2", "three", "3", "four", "4")
}

// foreignArea takes apart an area identity that the source leaves as bytes.
func foreignArea(digits string, v obj) obj {
	if digits[:2] != "ff" {
		v["plmn"] = strings.TrimSuffix(string([]byte{digits[1], digits[0], digits[3], '-', digits[5], digits[4], digits[2]}), "f")
	}
	return v
}

func foreignStatus(f foreign) any {
	if f.text() != "" {
		return f.v
	}
	return []string{"updated", "not_updated", "plmn_not_allowed", "area_not_allowed"}[f.number()]
}

func foreignServices(names []string) func(foreign) any {
	return func(f foreign) any {
		var on []string
		for n := range len(f.v.(obj)) + 1 {
			if f.at(strconv.Itoa(n), "activated").v == true {
				on = append(on, Services{names: &names}.name(n))
			}
		}
		return on
	}
}

// translations is keyed by the names of the files that each serves.
var translations = map[string]func(foreign) any{
	"AAeM": func(f foreign) any { return foreignLevels(f.at("auto_answer_prio_levels")) },
	"eMLPP": func(f foreign) any {
		return obj{"levels": foreignLevels(f.at("levels")), "fast_set_up": foreignLevels(f.at("fast_call_setup_cond"))}
	},
	"ACC": func(f foreign) any {
		var classes []int
		for n := range 16 {
			if f.at(fmt.Sprint("ACC", n)).v == true {
				classes = append(classes, n)
			}
		}
		return classes
	},
	"ACMmax": under("acm_max"),
	"0348_COUNT GP_COUNT": func(f foreign) any {
		return obj{"security_domain": f.at("sec_domain").v, "key_set": f.at("key_set_version").v, "counter": f.at("counter").number() + f.at("counter").hexNumber()}
	},
	"MILENAGE_CFG": func(f foreign) any { return f.v },
	"USIM_SQN": func(f foreign) any {
		first, second := f.at("flag1"), f.at("flag2")
		return obj{
			"check": first.at("sqn_check").v, "skip_next_check": first.at("skip_next_sqn_check").v, "index_bits": first.at("ind_len").v,
			"check_delta": first.at("delta_max_check").v, "max_delta": f.at("delta_max").v,
			"check_age": first.at("age_limit_check").v, "max_age": f.at("age_limit").v,
			"concealed_in_autn": second.at("autn_concealed").v, "concealed_in_auts": second.at("aus_concealed").v,
			"keep_amf_in_auts": second.at("dont_clear_amf_for_macs").v, "accepted": []int{},
		}
	},
	"ACSGL OCSGL": func(f foreign) any {
		f = foreign{slices.Collect(maps.Values(f.v.(obj)))} // the one list, whatever its key
		display := f.at("csg_display_indicator").text()
		v := obj{"plmn": f.at("plmn").v, "show_operator_groups_only": display != "" && display != "all_available_csg_ids"}
		v["groups"] = []obj{{"id": f.at("csg_information", "csg_id", "id").v}}
		return []obj{v}
	},
	"AD": func(f foreign) any {
		info := f.at("additional_info")
		v := obj{
			"mode":       strings.Replace(f.at("ms_operation_mode").text(), "and_specific_facilities", "specific", 1),
			"mnc_length": f.at("mnc_len").v, "ciphering_indicator": info.at("ciphering_indicator").v,
			"operator_csgs_only": info.at("csg_display_control").v, "prose": info.at("prose_services").v, "extended_drx": info.at("extended_drx").v,
		}
		// The 2G rows have "ofm" in the mode "normal", where the standard gives that bit no meaning.
		return v
	},
	"ADN FDN SDN MSISDN": func(f foreign) any {
		if f.at("alphaTag").v != nil {
			return obj{"name": f.at("alphaTag").v, "number": f.at("number").v}
		}
		v := obj{"name": f.at("alpha_id").v, "number": foreignNumber(f, "dialing_nr")}
		if kind := f.at("ton_npi", "type_of_number").text(); kind == "network_specific" {
			v["type"] = kind
		}
		return v
	},
	"CBMI CBMID CBMIR": func(f foreign) any {
		return slices.DeleteFunc(f.list(), func(entry foreign) bool {
			return entry.list()[0].number() == 0xFFFF || entry.at("lower").number() == 0xFFFF
		})
	},
	"CFIS": func(f foreign) any {
		return obj{"profile": f.at("msp_number").v, "number": f.at("dialing_nr").v,
			"active": f.at("cfu_indicator_status").set("voice", "voice", "fax", "fax", "data", "data")}
	},
	"CSGT": func(f foreign) any {
		return obj{"text": f.at("text_csg_type").v, "uris": mapped(f.each("graphics_csg_type_uri"), func(f foreign) any { return obj{"uri": f.v} })}
	},
	"DIR": func(f foreign) any {
		f = f.at("application_template")
		return obj{"aid": f.at("application_id").bytes(), "label": f.at("application_label").v,
			"discretionary": f.at("discretionary_template").bytes()}
	},
	"DOMAIN": under("domain"), "IMPI": under("nai"), "IMPU": under("impu"), "NAFKCA": under("naf_key_centre_address"),
	"P-CSCF": under("pcscf_address", "address"), "HNBN": under("hnb_name"), "ICCID": under("iccid"),
	"EARFCNList": func(f foreign) any {
		return mapped(f.each("earfcn_list_tlv"), func(f foreign) any {
			return obj{"earfcn": f.at("earfcn").v, "polygons": mapped(f.each("geographical_area"), whole)}
		})
	},
	"ECC": func(f foreign) any {
		var names []string
		for _, name := range strings.Fields("police ambulance fire_brigade marine_guard mountain_rescue manual_ecall automatic_ecall") {
			names = append(names, name, name)
		}
		return obj{"number": f.at("call_code").v, "categories": f.at("service_category").set(names...)}
	},
	"EHPLMN FPLMN PLMNsel": func(f foreign) any { return mapped(f.list(), foreignPLMN) },
	"EHPLMNPI":             func(f foreign) any { return strings.TrimPrefix(f.at("presentation_ind").text(), "display_") },
	"EPSLOCI": func(f foreign) any {
		tai := f.at("last_visited_registered_tai").text()
		return foreignArea(tai, obj{"tac": foreign{tai[6:]}.hexNumber(), "status": f.at("eps_update_status").v})
	},
	"EPSNSC": func(f foreign) any {
		f = f.at("eps_nas__security__context")
		return obj{"ksi": f.at("ksi_asme").v, "key": f.at("k_asme").bytes(), "uplink_count": f.at("uplink_nas_count").v,
			"downlink_count": f.at("downlink_nas_count").v, "algorithms": f.at("i_dof_nas_algorithms").hexNumber()}
	},
	"EST": foreignServices(enabledServiceNames), "IST": foreignServices(isimServiceNames), "UST": foreignServices(usimServiceNames),
	"PLMNwAcT OPLMNwAcT HPLMNwAcT xPLMNwAcT": func(f foreign) any {
		return mapped(f.list(), func(f foreign) any {
			act := obj{}
			for _, name := range f.at("act").list() {
				act[name.text()] = true
			}
			act["both"] = act["E-UTRAN NB-S1"] == true && act["E-UTRAN WB-S1"] == true
			return obj{"plmn": foreignPLMN(f), "technologies": foreign{act}.set("UTRAN", "utran", "both", "eutran", "NG-RAN", "ngran",
				"GSM", "gsm", "EC-GSM-IoT", "ec_gsm_iot", "GSM COMPACT", "gsm_compact", "cdma2000 HRPD", "cdma_hrpd", "cdma2000 1xRTT", "cdma_1xrtt")}
		})
	},
	"HPPLMN":    whole,
	"IMSI":      func(f foreign) any { return f.at("imsi").text() + f.at("IMSI").text() },
	"Kc KcGPRS": func(f foreign) any { return obj{"kc": f.at("kc").bytes(), "sequence": f.at("cksn").v} },
	"Keys KeysPS": func(f foreign) any {
		return obj{"ksi": f.at("ksi").v, "ck": f.at("ck").bytes(), "ik": f.at("ik").bytes()}
	},
	"LI PL VGCS": func(f foreign) any { return mapped(f.list(), whole) },
	"LP":         func(f foreign) any { return mapped(f.list(), func(f foreign) any { return obj{"24": "is"}[f.text()] }) },
	"LOCI": func(f foreign) any {
		return obj{"tmsi": f.at("tmsi").bytes(), "plmn": strings.TrimPrefix(f.at("lai", "mcc_mnc").text(), "fff-ff"),
			"lac": f.at("lai", "lac").hexNumber(), "status": foreignStatus(f.at("lu_status"))}
	},
	"LOCIGPRS PSLOCI": func(f foreign) any {
		rai := f.at("rai").text()
		return foreignArea(rai, obj{"tmsi": f.at("ptmsi").bytes(), "signature": f.at("ptmsi_sig").bytes(),
			"lac": foreign{rai[6:10]}.hexNumber(), "rac": foreign{rai[10:]}.hexNumber(), "status": foreignStatus(f.at("rau_status"))})
	},
	"MBI": func(f foreign) any {
		return obj{"voicemail": f.at("mbi_voicemail").record(), "fax": f.at("mbi_fax").record(), "email": f.at("mbi_email").record(),
			"other": f.at("mbi_other").record(), "videomail": f.at("mbi_videocall").record()}
	},
	"MWIS": func(f foreign) any {
		v, active := obj{}, []string{}
		for _, kind := range strings.Fields("voicemail fax email other videomail") {
			v[kind], active = f.at("num_waiting_"+kind).v, append(active, f.at("mwi_status").set(kind, kind)...)
		}
		v["active"] = active
		return v
	},
	"OPL": func(f foreign) any {
		v := obj{"plmn": f.at("lai", "mcc_mnc").v, "name_record": f.at("pnn_record_id").v}
		if first, last := f.at("lai", "lac_min").hexNumber(), f.at("lai", "lac_max").hexNumber(); first != 0 || last != 0xFFFE {
			v["areas"] = obj{"first": first, "last": last}
		}
		return v
	},
	"PNN": func(f foreign) any { return obj{"full": f.at("longname").v} },
	"PWS": func(f foreign) any {
		return f.at("pws_configuration").set("ignore_pws_in_hplmn_and_equivalent", "ignore_at_home", "ignore_pws_in_vplmn", "ignore_when_roaming")
	},
	"SMSP": func(f foreign) any {
		v := obj{"name": f.at("alpha_id").v}
		for key, fields := range map[string]obj{
			"tp_dest_addr": {"destination": foreignNumber(f.at("tp_dest_addr"), "call_number")},
			"tp_sc_addr":   {"service_centre": foreignNumber(f.at("tp_sc_addr"), "call_number")},
			"tp_pid":       {"protocol": f.at("tp_pid").hexNumber()},
			"tp_dcs":       {"data_coding": f.at("tp_dcs").hexNumber()},
			"tp_vp":        {"validity_minutes": f.at("tp_vp_minutes").v},
		} {
			if f.at("parameter_indicators", key).v == true {
				maps.Copy(v, fields)
			}
		}
		return v
	},
	"SMSR": func(f foreign) any {
		return obj{"message_record": f.at("sms_record_id").record(), "pdu": f.at("sms_status_report").bytes()}
	},
	"SMSS": func(f foreign) any {
		return obj{"last_reference": f.at("last_used_tpmr").v, "memory_full": f.at("memory_capacity_exceeded").v}
	},
	"SPN": func(f foreign) any {
		return obj{"name": f.at("spn").text() + f.at("SPN").text(),
			"show_network_at_home": f.at("show_in_hplmn").v == true || f.at("Show in HPLMN").v == true,
			"hide_when_roaming":    f.at("hide_in_oplmn").v == true || f.at("Hide in OPLMN").v == true}
	},
	"START-HFN": func(f foreign) any { return obj{"cs": f.at("start_cs").v, "ps": f.at("start_ps").v} },
	"THRESHOLD": under("max_start"),
	"SUCI_Calc_Info": func(f foreign) any {
		return obj{
			"schemes": mapped(f.at("prot_scheme_id_list").list(), func(f foreign) any {
				return obj{"scheme": []string{"null", "profile_a", "profile_b"}[f.at("identifier").number()], "key_index": f.at("key_index").v}
			}),
			"keys": mapped(f.at("hnet_pubkey_list").list(), func(f foreign) any {
				return obj{"id": f.at("hnet_pubkey_identifier").v, "public_key": f.at("hnet_pubkey").bytes()}
			}),
		}
	},
	"UAC_AIC": func(f foreign) any {
		return f.at("uac_access_id_config").set("multimedia_priority_service", "multimedia_priority", "mission_critical_service", "mission_critical")
	},
	"UMPC": func(f foreign) any {
		return obj{"max_milliamps": f.at("max_current_mA").v, "timeout_seconds": f.at("t_op_s").v,
			"needs_more_idle_current": f.at("addl_info", "req_inc_idle_current").v, "can_suspend": f.at("addl_info", "support_uicc_suspend").v}
	},
	"VGCSS": func(f foreign) any {
		var active []int
		for i, flag := range f.at("flags").list() {
			if flag.number() == 1 {
				active = append(active, i+1)
			}
		}
		return active
	},
	"ePDGId": func(f foreign) any { return mapped(f.each("e_pdg_id"), under("ePDG_address")) },
	"ePDGSelection": func(f foreign) any {
		return mapped(f.at("e_pdg_selection").list(), func(f foreign) any {
			return obj{"plmn": f.at("plmn").v, "priority": f.at("epdg_priority").v, "location_based": f.at("epdg_fqdn_format").text() == "location_based"}
		})
	},
}

// A disagreement is a row whose source the standard contradicts. Ours is our
// value, or a part of our error.
type disagreement struct{ file, hexStart, clause, ours string }

var disagreements = []disagreement{
	{"ADN", "566f696365204d61696c0f", "TS 31.102, 4.4.2.3: the length is at most 11", "length byte is 15"},
	{"MSISDN", "ff0791942143658709", "TS 31.102, 4.2.26: the number is in the last 14 bytes", "{}<nil>"},
	{"CSGT", "8906810300666f6f80", "TS 31.102, 4.4.6.3: a qualifier comes before the URI", `"uri":"ttps://`},
	{"START-HFN", "f00000", "TS 31.102, 4.2.51: unused nibbles are F", `{"cs":0,"ps":0}`},
	{"THRESHOLD", "f01000", "TS 31.102, 4.2.52: unused nibbles are F", "4096"},
	{"THRESHOLD", "ffffff", "TS 31.102, 4.2.52: unused nibbles are F", "1048575"},
	{"*PLMNwAcT", "00f110ffff", "TS 31.102, 4.2.5: the low bits of the first byte are satellite access",
		`[{"plmn":"001-01","technologies":["utran","eutran","ngran","satellite_ngran","satellite_eutran_wb","satellite_eutran_nb","gsm","ec_gsm_iot","gsm_compact","cdma_hrpd","cdma_1xrtt"]}]`},
}

// plain returns a value as JSON has it, without the keys that are empty.
func plain(t *testing.T, v any) any {
	var prune func(v any) any
	prune = func(v any) any {
		switch v := v.(type) {
		case obj:
			for key := range v {
				if v[key] = prune(v[key]); v[key] == nil {
					delete(v, key)
				}
			}
			if len(v) > 0 {
				return v
			}
		case []any:
			for i := range v {
				v[i] = prune(v[i])
			}
			if len(v) > 0 {
				return v
			}
		default:
			if v != "" && v != false && v != 0.0 {
				return v
			}
		}
		return nil
	}
	var decoded any
	if err := json.Unmarshal(marshal(t, v), &decoded); err != nil {
		t.Fatal(err)
	}
	return prune(decoded)
}

func TestCorpusValues(t *testing.T) {
	agreed, contradicted, untyped := 0, 0, 0
	for _, row := range testkit.Table(t, "ef.tsv") {
		name, data := strings.TrimPrefix(row["file"], "EF."), testkit.Hex(row["hex"])
		var source foreign
		if err := json.Unmarshal([]byte(row["expected"]), &source.v); err != nil {
			t.Fatal(err)
		}
		e, _ := Lookup(strings.Replace(row["file"], "xPLMN", "PLMN", 1))
		if name != "alpha" && (e == nil || !e.Typed()) {
			untyped++
			continue
		}
		t.Run(name, func(t *testing.T) {
			if checkSpecialRow(t, name, data, source) {
				agreed++
				return
			}
			v, err := e.Decode(data)
			if i := slices.IndexFunc(disagreements, func(d disagreement) bool {
				suffix, wild := strings.CutPrefix(d.file, "*")
				return (d.file == name || wild && strings.HasSuffix(name, suffix)) && strings.HasPrefix(row["hex"], d.hexStart)
			}); i >= 0 {
				if got := fmt.Sprint(string(marshal(t, v)), err); !strings.Contains(got, disagreements[i].ours) {
					t.Errorf("%X: got %s, want %s by %s", data, got, disagreements[i].ours, disagreements[i].clause)
				}
				contradicted++
				return
			}
			if err != nil {
				t.Fatalf("%X: %v", data, err)
			}
			var want any = "no translation"
			for names, translate := range translations {
				if slices.Contains(strings.Fields(names), name) {
					want = translate(source)
				}
			}
			if !reflect.DeepEqual(plain(t, v), plain(t, want)) {
				t.Errorf("%X:\n got %s\nwant %s", data, marshal(t, v), marshal(t, want))
			}
			if again, err := e.Patch(data, marshal(t, v)); err != nil || !bytes.Equal(again, data) {
				t.Errorf("%X encodes as %X, %v", data, again, err)
			}
			agreed++
		})
	}
	t.Logf("%d rows agree, the standard contradicts %d, and %d are of files that are not typed", agreed, contradicted, untyped)
}

// checkSpecialRow checks the rows that are not one value of one file.
func checkSpecialRow(t *testing.T, name string, data []byte, source foreign) bool {
	switch {
	case name == "alpha":
		if got, err := alpha().decode(data); got != source.text() || (err != nil) != (source.v == nil) {
			t.Errorf("%X is %q, %v; want %v", data, got, err, source.v)
		}
	case name == "ARR":
		checkRules(t, data, source)
	case name == "OPL" && source.at("matches").v != nil:
		v, err := OPL.Decode(data)
		yes, _ := ParsePLMN(source.at("matches").text())
		no, _ := ParsePLMN(source.at("not").text())
		if err != nil || !v.PLMN.Matches(yes) || v.PLMN.Matches(no) || v.NameRecord != source.at("pnn_record").number() {
			t.Errorf("%X is %+v, %v; want %v", data, v, err, source.v)
		}
	case name == "DIR" && len(source.list()) > 0: // records joined by a modem
		for _, want := range source.list() {
			data = data[bytes.IndexByte(data, 0x61):]
			record := data[:2+data[1]]
			v, err := DIR.Decode(record)
			if err != nil || v.AID.String() != want.at("aid").bytes() || v.Label != want.at("label").text() {
				t.Errorf("%X is %+v, %v; want %v", record, v, err, want.v)
			}
			data = data[len(record):]
		}
	case name == "ADN" && strings.Contains(source.at("number").text(), ","): // with its extension record
		v, err := ADN.Decode(data)
		if want := source.at("number").text(); err != nil || v.Name != source.at("alphaTag").text() || v.Number != want || v.ExtensionRecord != 1 {
			t.Errorf("%X is %+v, %v; want %v", data, v, err, source.v)
		}
	default:
		return false
	}
	return true
}

func checkRules(t *testing.T, data []byte, source foreign) {
	operations := map[string]fcp.Operation{
		"read_search_compare": fcp.Read, "update_erase": fcp.Update, "write_append": fcp.Write, "deactivate_file_or_record": fcp.Deactivate,
		"activate_file_or_record": fcp.Activate, "terminate_ef": fcp.Terminate, "delete_file": fcp.Delete,
	}
	rules, err := ARR.Decode(data)
	if err != nil || len(rules) != len(source.list()) {
		t.Fatalf("%X is %v, %v; want %v", data, rules, err, source.v)
	}
	for i, rule := range source.list() {
		var want fcp.Rule
		for _, mode := range rule.at("access_mode").list() {
			want.Operations |= operations[mode.text()]
		}
		if rule.at("command_header", "INS").number() == 0xD4 {
			want.Operations = fcp.Resize
		}
		if key, ok := map[string]apdu.KeyRef{"PIN1": apdu.PIN1, "ADM1": apdu.ADM1}[rule.at("control_reference_template").text()]; ok {
			want.Condition = fcp.Key(key)
		} else if _, always := rule.list()[1].v.(obj)["always"]; always {
			want.Condition = fcp.Always()
		}
		if rules[i].Operations != want.Operations || !rules[i].Condition.Equal(want.Condition) {
			t.Errorf("%X: rule %d is %v, want %v", data, i+1, rules[i], want)
		}
	}
}
