package main

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// A patient is a card in card.json, on which command lines run as a user types them.
type patient struct {
	t     *testing.T
	flags string // of each check
}

func newPatient(t *testing.T, image *cardimage.Image) *patient {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_ADM", virtual.TestADM1)
	if err := image.WriteFile("card.json"); err != nil {
		t.Fatal(err)
	}
	return &patient{t: t}
}

func (p *patient) run(line string) (status int, stdout, stderr string) {
	var args []string
	for rest := strings.TrimPrefix(line, "uicc "); rest != ""; rest = strings.TrimSpace(rest) {
		word, after, err := cutWord(rest)
		if err != nil {
			p.t.Fatal(err)
		}
		args, rest = append(args, word), after
	}
	return runUICC(p.t.Context(), strings.NewReader(""), args...)
}

func (p *patient) mustRun(line string) {
	p.t.Helper()
	if status, _, stderr := p.run(line); status != exitDone {
		p.t.Fatalf("%s: %s", line, stderr)
	}
}

// check returns the findings, and each as "severity rule file".
func (p *patient) check() (findings []provision.Finding, names []string) {
	p.t.Helper()
	status, stdout, stderr := p.run("--json --reader virtual:card.json check " + p.flags)
	var result provision.CheckResult
	if err := json.Unmarshal([]byte(stdout), &result); err != nil || (status == exitFailed) != (result.ErrorCount() > 0) {
		p.t.Fatalf("status %d: %s%s", status, stdout, stderr)
	}
	for _, f := range result.Findings {
		names = append(names, string(f.Severity)+" "+f.Rule+" "+f.File)
	}
	return result.Findings, names
}

// cure follows one remedy after another, each of which must remove its finding, and returns
// the findings that have none.
func (p *patient) cure() (left []string) {
	p.t.Helper()
	findings, names := p.check()
	for range 20 {
		i := slices.IndexFunc(findings, func(f provision.Finding) bool { return f.Remedy != "" })
		if i < 0 {
			return names
		}
		treated := findings[i]
		p.mustRun(treated.Remedy)
		if findings, names = p.check(); slices.Contains(findings, treated) {
			p.t.Fatalf("the remedy leaves its finding: %+v", treated)
		}
	}
	p.t.Fatalf("the remedies do not end: %q", names)
	return nil
}

// builtInWithout returns the built-in card without some files.
func builtInWithout(t *testing.T, names string) *cardimage.Image {
	image := virtual.New(virtual.Options{}).Image()
	for name := range strings.FieldsSeq(names) {
		path, err := ef.ParsePath(name)
		if err != nil {
			t.Fatal(err)
		}
		image.Files = slices.DeleteFunc(image.Files, func(f cardimage.File) bool { return path.Contains(f.Path) })
	}
	return image
}

func usimIn(image *cardimage.Image) apdu.Path {
	i := slices.IndexFunc(image.Files, func(f cardimage.File) bool { return ef.USIM.Path().Contains(f.Path) })
	return image.Files[i].Path.Root()
}

func withSAIP(content string) func(*cardimage.Image) {
	return func(image *cardimage.Image) {
		image.Files = append(image.Files, cardimage.File{Path: usimIn(image).Child(0x5FD0).Child(0x4F01), Data: testkit.Hex(content)})
	}
}

// keepOnlyFiles drops the keys and PINs, which would bring their application back.
func keepOnlyFiles(image *cardimage.Image) { *image = cardimage.Image{Files: image.Files} }

func deactivateGSMAccess(image *cardimage.Image) {
	dir := image.File(usimIn(image).Child(0x5F3B))
	dir.FCP = bytes.Replace(dir.FCP, testkit.Hex("8A0105"), testkit.Hex("8A0104"), 1)
}

func TestEachFindingAndItsRemedy(t *testing.T) {
	const (
		byPhone = "write EF.UST '{suci_by_usim: false}';"
		domain  = "ims.mnc001.mcc001.3gppnetwork.org"
	)
	tests := []struct {
		name, without, damage, want string
		edit                        func(*cardimage.Image)
		incurable                   bool
	}{
		{name: "the built-in card"},
		{name: "no USIM", without: "ADF.USIM ADF.ISIM EF.DIR 3F00/2FE8 3F00/2FE9", edit: keepOnlyFiles, want: "error no_usim ADF.USIM; error missing_file DF.GSM/EF.FPLMN", incurable: true},
		{name: "no IMSI", damage: "write --hex EF.IMSI FFFFFFFFFFFFFFFFFF", want: "error no_imsi EF.IMSI", incurable: true},
		{name: "IMSI of DF.GSM", damage: "write DF.GSM/EF.IMSI 001010000000001", want: "warning imsi_differs DF.GSM/EF.IMSI"},
		{name: "no MNC length", damage: "write --hex EF.AD 000000FF", want: "error no_mnc_length EF.AD"},
		{name: "no MNC length at all", damage: "write --hex EF.AD FFFFFFFF; write --hex DF.GSM/EF.AD 00000000", want: "error no_mnc_length EF.AD"},
		{name: "no MNC length in DF.GSM", damage: "write --hex DF.GSM/EF.AD 00000000", want: "warning no_mnc_length DF.GSM/EF.AD"},
		{name: "two MNC lengths", damage: "write --hex DF.GSM/EF.AD 00000003", want: "error mnc_length_differs DF.GSM/EF.AD"},
		{name: "home forbidden", damage: "write --hex EF.FPLMN 62F210FFFFFF00F110130014", want: "error home_forbidden EF.FPLMN"},
		{name: "001-010 forbidden", damage: "write --hex EF.FPLMN 000110FFFFFFFFFFFFFFFFFF"},
		{name: "home not equivalent", damage: "write EF.EHPLMN [999-70]", want: "error home_not_equivalent EF.EHPLMN"},
		{name: "full EF.EHPLMN", damage: "write EF.EHPLMN [999-70,999-71,999-72,999-73]", want: "error home_not_equivalent EF.EHPLMN"},
		{name: "unused EF.EHPLMN", damage: "write EF.EHPLMN [999-70]; write EF.UST '{71: false}'", want: "warning home_not_equivalent EF.EHPLMN"},
		{name: "empty EF.EHPLMN", damage: "write EF.EHPLMN []"},
		{name: "no access class", damage: "write --hex EF.ACC 0000", want: "error no_access_class EF.ACC"},
		{name: "special access class", damage: "write --hex EF.ACC 8000", want: "warning no_access_class EF.ACC"},
		{name: "mandatory file", without: "EF.ACC", want: "error missing_file EF.ACC", incurable: true},
		{name: "file of LTE", without: "EF.EPSLOCI", want: "error missing_file EF.EPSLOCI"},
		{name: "file of several services", without: "EF.EST", want: "error missing_file EF.EST"},
		{name: "file of a feature", damage: "write EF.UST '{97: true}'", want: "warning missing_file EF.PWS"},
		{name: "one of two services", damage: "write EF.UST '{106: true}'"},
		{name: "file of the ISIM", damage: "write EF.IST '{8: true}'", want: "warning missing_file ADF.ISIM/EF.SMSP"},
		{name: "deactivated", damage: "deactivate EF.EHPLMN", want: "warning deactivated_file EF.EHPLMN"},
		{name: "deactivated IMSI", damage: "deactivate --force EF.IMSI", want: "error deactivated_file EF.IMSI"},
		{name: "empty name", damage: "write EF.SPN null", want: "warning empty_file EF.SPN"},
		{name: "empty P-CSCF", damage: "write EF.P-CSCF -n 1 null", want: "warning empty_file EF.P-CSCF"},
		{name: "empty routing indicator", damage: "write --hex EF.Routing_Indicator FFFFFFFF", want: "warning empty_file EF.Routing_Indicator"},
		{name: "bad routing indicator", damage: "write --hex EF.Routing_Indicator AAAA0000", want: "error undecodable EF.Routing_Indicator"},
		{name: "bad network", damage: "write --hex --offset 0 EF.FPLMN ABCDEF", want: "error undecodable EF.FPLMN"},
		{name: "bad record", damage: "write --hex --offset 0 EF.IMPU -n 2 80817F", want: "error undecodable EF.IMPU"},
		{name: "null scheme", damage: byPhone},
		{name: "no scheme", damage: byPhone + "write --hex --offset 0 EF.SUCI_Calc_Info A000FFFF", want: "warning no_suci_scheme EF.SUCI_Calc_Info"},
		{name: "no key", damage: byPhone + "write --hex --offset 0 EF.SUCI_Calc_Info A0020101", want: "error no_suci_key EF.SUCI_Calc_Info"},
		{name: "no key, then null", damage: byPhone + "write --hex --offset 0 EF.SUCI_Calc_Info A00401010000", want: "warning no_suci_key EF.SUCI_Calc_Info"},
		{name: "short key", damage: byPhone + "write --hex --offset 0 EF.SUCI_Calc_Info A0020101A106800101810155", want: "error no_suci_key EF.SUCI_Calc_Info"},
		{name: "own scheme", damage: byPhone + "write --hex --offset 0 EF.SUCI_Calc_Info A0020C01A106800101810155", want: "warning no_suci_key EF.SUCI_Calc_Info"},
		{name: "125 without 124", damage: "write EF.UST '{124: false}'", want: "warning suci_without_privacy EF.UST"},
		{name: "125 without DF.SAIP", without: "EF.SUCI_Calc_Info", want: "warning no_saip EF.UST"},
		{name: "125 with DF.SAIP", without: "EF.SUCI_Calc_Info", edit: withSAIP("A0020000")},
		{name: "no scheme in DF.SAIP", edit: withSAIP("A000FFFF"), want: "warning no_suci_scheme ADF.USIM/DF.SAIP/EF.SUCI_Calc_Info"},
		{name: "deactivated in DF.SAIP", edit: withSAIP("A0020000"), damage: "deactivate DF.SAIP/EF.SUCI_Calc_Info", want: "warning deactivated_file ADF.USIM/DF.SAIP/EF.SUCI_Calc_Info"},
		{name: "deactivated directory", edit: deactivateGSMAccess, want: "warning deactivated_file EF.Kc; warning deactivated_file EF.KcGPRS"},
		{name: "another's IMPI", damage: "write EF.IMPI 001010000000001@" + domain, want: "error foreign_ims_identity EF.IMPI"},
		{name: "another's IMPU", damage: "write EF.IMPU -n 3 sip:001010000000001@$(reboot)", want: "error foreign_ims_identity EF.IMPU"},
		{name: "own names", damage: "write EF.IMPI alice@ims.example; write EF.IMPU -n 2 sip:15550100@" + domain + "; write EF.DOMAIN ims.example"},
		{name: "another domain", damage: "write EF.DOMAIN ims.mnc070.mcc999.3gppnetwork.org", want: "warning foreign_ims_domain EF.DOMAIN"},
		{name: "IMPI in another domain", damage: "write EF.IMPI 001010123456789@ims.mnc070.mcc999.3gppnetwork.org", want: "warning foreign_ims_domain EF.IMPI"},
		{name: "no IMPI", damage: "write EF.IMPI null", want: "warning no_ims_identity EF.IMPI"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			image := builtInWithout(t, tt.without)
			if tt.edit != nil {
				tt.edit(image)
			}
			p := newPatient(t, image)
			for line := range strings.SplitSeq(tt.damage, ";") {
				if line != "" {
					p.mustRun("--reader virtual:card.json --save " + line)
				}
			}
			findings, names := p.check()
			if got := strings.Join(names, "; "); got != tt.want {
				t.Fatalf("got %q, want %q\n%+v", got, tt.want, findings)
			}
			if slices.ContainsFunc(findings, func(f provision.Finding) bool { return strings.Contains(f.Remedy, "$") }) {
				t.Errorf("a remedy passes the card's text to the shell: %+v", findings)
			}
			if left := p.cure(); (left != nil) != tt.incurable {
				t.Errorf("the remedies leave %q", left)
			}
		})
	}
}

func TestFindingsAgainstAList(t *testing.T) {
	const (
		iccid, imsi = "8900101012345678904", "001010123456789"
		keys        = ",465B5CE8B199B49FAA5F0A2EE238A6BC,CD63CB71954A9F4E48A5994E37A02BAF\n"
		k, opc      = "0396EB317B6D1C36F19C1C84CD6FFD16", "53C15671C60A4B731C55B4A441C0BDE2"
		otherKeys   = "," + k + "," + opc + "\n"
	)
	tests := []struct {
		name, list, want string
		incurable        bool
	}{
		{"its row", "imsi,ki,opc\n" + imsi + keys, "", false},
		{"other keys", "imsi,ki,opc\n" + imsi + otherKeys, "error other_keys ADF.USIM", false},
		{"another IMSI", "iccid,imsi,ki,opc\n" + iccid + ",001010000000001" + keys, "error not_as_listed EF.IMSI", false},
		{"another MNC", "imsi,mnc_length,ki,opc\n" + imsi + ",3" + keys, "error not_as_listed EF.AD", false},
		{"no row", "imsi,ki,opc\n001010000000001" + keys, "error no_row EF.IMSI", true},
		{"two rows", "iccid,imsi,ki,opc\n" + iccid + ",001010000000001" + keys + "8900101000000000014," + imsi + otherKeys, "error no_row EF.IMSI", true},
		{"another ICCID", "iccid,imsi,ki,opc\n8900101000000000014," + imsi + keys, "error no_row EF.ICCID", true},
		{"no keys", "imsi\n" + imsi + "\n", "error keys_unproved ADF.USIM", true},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := newPatient(t, builtInWithout(t, ""))
			p.flags = "--list cards.csv"
			for name, text := range map[string]string{"cards.csv": tt.list, "row.values": "ki=" + k + "\nopc=" + opc + "\n"} {
				if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			findings, names := p.check()
			if got := strings.Join(names, "; "); got != tt.want {
				t.Fatalf("got %q, want %q\n%+v", got, tt.want, findings)
			}
			if left := p.cure(); (left != nil) != tt.incurable {
				t.Errorf("the remedies leave %q", left)
			}
			_, stdout, _ := p.run("--reader virtual:card.json check --list cards.csv")
			if strings.Contains(stdout, "The USIM has the keys of row 2.") == tt.incurable || strings.Contains(stdout, k) {
				t.Error(stdout)
			}
		})
	}
}

func TestRemediesCureThePhysicalCards(t *testing.T) {
	for _, name := range testkit.UICCs() {
		t.Run(name, func(t *testing.T) {
			image, err := cardimage.ReadFile(testkit.CardImage(t, name))
			if err != nil {
				t.Fatal(err)
			}
			if left := newPatient(t, image).cure(); left != nil {
				t.Errorf("the remedies leave %q", left)
			}
		})
	}
}

func TestCardThatRefusesToConceal(t *testing.T) {
	t.Setenv("UICC_ADM", virtual.TestADM1)
	card := virtual.New(virtual.Options{})
	card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsGetIdentity), Effect: virtual.Answer(apdu.StatusConditionsNotSatisfied)})
	run := func(script string) (int, string) {
		var output strings.Builder
		a := newApp(strings.NewReader(script), &output, &output)
		a.connection = card.Connect()
		return a.main(t.Context(), []string{"run", "-"}), output.String()
	}
	status, output := run("check\n")
	_, remedy, _ := strings.Cut(output, "has no DF.SAIP with a key and refuses GET IDENTITY, so a 5G phone has no identity to send.\n  uicc ")
	if remedy, _, _ = strings.Cut(remedy, "\n"); status != exitFailed || remedy == "" {
		t.Fatalf("status %d: %s", status, output)
	}
	if status, output = run(remedy + "\ncheck\n"); status != exitDone || !strings.Contains(output, "No findings.") {
		t.Errorf("status %d: %s", status, output)
	}
}
