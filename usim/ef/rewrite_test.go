package ef

import (
	"bytes"
	"testing"
)

func TestBytesAreNotMistakenForNumbers(t *testing.T) {
	checkPatches(t, []patchCase{
		{"EF.ACC", "0001", `"0008"`, "0008"},
		{"EF.ACC", "0001", `"0x0008"`, "0008"},
		{"EF.ACC", "0001", `"abce"`, "ABCE"},
		{"EF.ACC", "0001", `"0400"`, "0400"},
		{"EF.ACC", "0001", `1000`, "1000"},
		{"EF.ACC", "0001", `8`, "0100"},
		{"EF.ACC", "0001", `"0x0F"`, "8000"},
		{"EF.ACC", "00", `"0008"`, "error: needs at least 2"},
		{"EF.ACC", "0001", `["0x0008"]`, "error: as in [3] or 0008"},
		{"EF.ACC", "0001", `"008"`, "error: as in [3] or 0008"},
		{"EF.ACC", "0001", `"11,15"`, "error: could be numbers or bytes"},
		{"EF.VGCSS", "FF*7", `"0x00000000000001"`, "00000000000001"},
		{"EF.VGCSS", "FF*7", `"0x0001"`, "error: 14 hexadecimal digits"},
		{"EF.AD", "00000002", `{"mode":80}`, "error: write type_approval for the byte 80, or 0x50"},
		{"EF.AD", "00000002", `{"mode":"0x80"}`, "80000002"},
		{"EF.AD", "00000002", `{"mode":128}`, "80000002"},
		{"EF.AD", "50000002", `{"mode":"80","mnc_length":3}`, "50000003"},
		{"EF.LP", "FFFF", `"0001"`, "error: looks like bytes"},
		{"EF.UST", "FFFF", `["0008"]`, "error: looks like bytes"},
		{"EF.CPBCCH", "FFFF", `"0100"`, "error: but this is one number"},
		{"EF.ICCID", "", `"988812010000405600F8"`, "error: write 8988211000000465008"},
		{"EF.SUCI_Calc_Info", "FF*20", `{"schemes":["0x01"]}`, "error: key_index is 0"},
	})
	if err := ACC.Check([]byte(`"0008"`)); err != nil {
		t.Error(err)
	}
	if err := ACC.Check([]byte(`["0x0008"]`)); err == nil {
		t.Error("Check takes bytes in a list")
	}
}

func TestAWriteKeepsWhatItDoesNotChange(t *testing.T) {
	anchors := "8020 FF*32 8120 FF*32 8220 FF*32 "
	checkPatches(t, []patchCase{
		{"EF.DIR", "6109 4F02A000 7303010203", `{"discretionary":null}`, "6104 4F02A000 FF*5"},
		{"EF.DIR", "6109 4F02A000 7303010203", `{"discretionary":"04"}`, "6107 4F02A000 730104 FFFF"},
		{"EF.ACL", "01 DD020161 C00101 FF", `["b"]`, "01 DD020162 C00101 FF"},
		{"EF.5GAUTHKEYS", anchors + "8302FFFF 8402FFFF", `{"sor_counter":1}`, anchors + "83020001 8402FFFF"},
		{"EF.AD", "00FFFF02", `{"mnc_length":3}`, "00FFFF03"},
		{"EF.AD", "00FFFF02", `{"ciphering_indicator":true}`, "00FF0102"},
		{"DF.GSM/EF.AD", "00FFFF", `{"mode":"normal_specific"}`, "01FF00"},
		{"DF.GSM/EF.AD", "01001F", `{"ciphering_indicator":false}`, "01001E"},
		{"DF.GSM/EF.AD", "010000", `{"prose":true}`, "010004"},
		{"EF.EPSNSC", "A015 800101 8101AB 820400000001 830400000000 840100", `null`, "FF*23"},
	})
	record := unhex("6109 4F02A000 7303010203")
	if got, err := DIR.Encode(Application{AID: []byte{0xA0, 1}}, record); !bytes.Equal(got, unhex("6109 4F02A001 7303010203")) {
		t.Errorf("an Application without a template gives %X, %v", got, err)
	}
	app, _ := DIR.Decode(record)
	if got, err := DIR.Encode(app, blank(len(record))); !bytes.Equal(got, record) {
		t.Errorf("a copy of the record is %X, %v", got, err)
	}
}

func TestAWriteKeepsNothingThatDoesNotDecode(t *testing.T) {
	// The parameters are at the start of this record, where the name belongs.
	const misplaced, repaired = "E1 FF*12 0581005155F5 FF*6 000000 FF*14", "FF*14 FD FF*12 059151551000 FF*9"
	checkPatches(t, []patchCase{
		{"EF.SMSP", misplaced, `{"name":"","service_centre":"+15550100"}`, repaired},
		{"EF.SMSP", misplaced, `"+15550100"`, "error: must also give name"},
		{"EF.ADN", "E1 03B121F3 FF*8 0203", `{"name":"B"}`, "42 FF*14"},
	})
	if got, err := SMSP.Encode(SMSParameters{ServiceCentre: "+15550100"}, unhex(misplaced)); !bytes.Equal(got, unhex(repaired)) {
		t.Errorf("Encode gives %X, %v", got, err)
	}
	writeOnly := NewTransparent(Definition[byte]{Encode: func(v byte, current []byte) ([]byte, error) {
		return []byte{v, current[1]}, nil
	}})
	if got, err := writeOnly.Encode(1, []byte{2, 3}); !bytes.Equal(got, []byte{1, 3}) {
		t.Errorf("a user's Encode did not get the card's bytes: %X, %v", got, err)
	}
}

func TestNoCodingPanicsOnASmallFile(t *testing.T) {
	for _, x := range codingExamples(t) {
		for size := range min(len(x.data)+1, 40) {
			for _, current := range [][]byte{x.data[:size:size], blank(size), make([]byte, size), bytes.Repeat([]byte{1}, size)} {
				x.entry.Decode(current)
				if _, err := x.entry.anyCoding().(transferrer).transfer(x.data, current); err != nil && size > 0 {
					t.Errorf("%v: %v", x.entry, err)
				}
				for _, value := range []string{x.value, "null"} {
					got, err := x.entry.Patch(current, []byte(value))
					if err != nil {
						continue
					}
					if _, err := x.entry.Decode(got); err != nil || size > 0 && len(got) != size {
						t.Errorf("%v: %s over %X is %X: %v", x.entry, value, current, got, err)
					}
				}
			}
		}
	}
}
