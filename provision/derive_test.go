package provision_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/provision"
)

const derivedNames = "files: {ADF.ISIM/EF.IMPI: '${mcc} ${mnc} ${mnc3} ${msin} ${plmn} ${mnc_length} ${ims_domain}'}\n"

func assignments(text string) map[string]string {
	values, _, _ := provision.ReadValues(strings.NewReader(strings.ReplaceAll(text, " ", "\n")), provision.ReadOptions{})
	return values
}

func TestDerivedVariables(t *testing.T) {
	const two, three = "262 01 001 1234567890 262-01 2 ims.mnc001.mcc262.3gppnetwork.org", "262 011 011 234567890 262-011 3 ims.mnc011.mcc262.3gppnetwork.org"
	for _, c := range []struct{ length, values, want, fault string }{
		{"", "mnc_length=2", two, ""},
		{"", "mnc=011", three, ""},
		{"", "plmn=262-01", two, ""},
		{", mnc_length: 3", "", three, ""},
		{", mnc_length: ${n}", "n=2", two, ""},
		{"", "mnc_length=2 mcc=999 ims_domain=example.org", "999 01 001 1234567890 262-01 2 example.org", ""},
		{"", "", "", "no value for ${mnc_length}"},
		{"", "mnc_length=4", "", "2 or 3"},
		{"", "plmn=001-01", "", "not of the network"},
		{"", "mnc=99", "", "not of the network"},
		{", mnc_length: 3", "mnc=01", "", "both 2 and 3"},
	} {
		card := newCard()
		p, err := profile("derive: {imsi: ${imsi}" + c.length + "}\n" + derivedNames).With(assignments("imsi=262011234567890 " + c.values))
		if err == nil {
			_, err = provision.Apply(ctx, insert(card), p, admin)
		}
		if c.fault != "" {
			wantError(t, err, c.fault)
		} else if got := bytesOf(card, "ADF.ISIM/EF.IMPI"); err != nil || !strings.HasPrefix(got[4:], fmt.Sprintf("%XFF", c.want)) {
			t.Errorf("%v: %s, %v", c, got, err)
		}
	}
}

func TestNothingIsDerivedUnasked(t *testing.T) {
	p := must(profile("files: {EF.IMSI: ${imsi}, EF.SPN: '${mcc}'}").With(assignments("imsi=262011234567890")))
	if got := p.Variables(); !slices.Equal(got, []string{"mcc"}) {
		t.Errorf("the open variables are %v", got)
	}
	if got := must(provision.ReadyLTE.Profile()).Variables(); !slices.Equal(got, []string{"imsi", "ki", "mnclength", "opc"}) {
		t.Errorf("the open variables are %v", got)
	}
}

func TestBatchDerivesForEachRow(t *testing.T) {
	p := profile("derive: {imsi: ${imsi}}\nkeys: {k: ${ki}, opc: ${opc}}\nfiles: {EF.IMSI: ${imsi}, EF.SPN: '${plmn} ${mnc3}'}")
	rows := table("imsi,mnc_length,mnc3,ki,op,opc\n262011234567890,2,," + testK + "," + testOP + ",\n310410123456789,3,own," + keyOf(2) + ",," + testOPc)
	b := must(provision.OpenBatch(p, rows, t.TempDir()+"/journal", admin))
	defer b.Close()
	for i, want := range []string{"262-01 001", "310-410 own"} {
		card := newCard()
		must(b.Provision(ctx, insert(card)))
		if got := bytesOf(card, "EF.SPN"); !strings.Contains(got, fmt.Sprintf("%XFF", want)) || !attaches(card, path("ADF.USIM"), []string{testK, keyOf(2)}[i], testOPc) {
			t.Errorf("card %d has %s, or other keys", i, got)
		}
	}
	wantError(t, profile("files: {EF.IMSI: ${imsi}, EF.EHPLMN: [${plmn}]}").Check(table("imsi,plmn\n262011234567890,262-01\n262011234567891,2")), "row 3")
	keys := "," + testK + "," + testOPc
	wantError(t, p.Check(table("imsi,ki,opc\n262011234567890"+keys)), "never guessed")
	wantError(t, p.Check(table("imsi,mnc_length,ki,opc\n262011234567890,"+keys)), "row 2, column mnc_length")
	wantError(t, p.Check(table("imsi,mnc,ki,opc\n262011234567890,02"+keys)), "row 2", "not of the network")
}
