package provision_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
	"github.com/uicc/uicc/virtual"
)

// Each finding, and that its remedy removes it, is tested with the command line.

const builtInRow = "imsi,ki,opc\n001010123456789,465B5CE8B199B49FAA5F0A2EE238A6BC,CD63CB71954A9F4E48A5994E37A02BAF\n"

func findingsOf(card *virtual.Card) []provision.Finding {
	return must(provision.CheckCard(ctx, insert(card), nil, provision.Options{})).Findings
}

func summaryOf(findings []provision.Finding) string {
	var names []string
	for _, f := range findings {
		names = append(names, fmt.Sprintf("%s %s %s", f.Severity, f.Rule, f.File))
	}
	slices.Sort(names)
	return strings.Join(names, "; ")
}

func TestCheckOfThePhysicalCards(t *testing.T) {
	const (
		noIMS = "warning no_ims_identity EF.DOMAIN; warning no_ims_identity EF.IMPI; warning no_ims_identity EF.IMPU"
		// Service 60 is on over a life cycle of 04; EF.PNN is all FF; EF.P-CSCF has a tag and no more.
		ofSJA = "warning deactivated_file EF.UPLMNWLAN; warning empty_file EF.P-CSCF; warning empty_file EF.PNN; "
	)
	missing := func(names string) string {
		return "warning missing_file " + strings.Join(strings.Fields(names), "; warning missing_file ")
	}
	cards := map[string]struct {
		want      string
		exchanges int
	}{
		// Service 124 is on over two files of FF.
		"sysmoisim-sja2": {ofSJA + "warning empty_file EF.Routing_Indicator; " + noIMS + "; warning no_suci_scheme EF.SUCI_Calc_Info", 243},
		"sysmoisim-sja5": {ofSJA + noIMS, 247},
		// Services 8, 9, 35, 45, 47, 52, 53 and 55 are on.
		"sysmousim-sjs1": {missing("EF.ACL EF.EXT8 EF.ICI EF.ICT EF.MBDN EF.MMSN EF.MMSUCP EF.MMSUP EF.OCI EF.OCT EF.PNN"), 131},
		// Services 1, 45, 64 and 65 are on. The only phone book is in DF.TELECOM.
		"fairwaves":  {"warning empty_file EF.PNN; " + missing("ADF.USIM/DF.PHONEBOOK/EF.PBR EF.VBSCA EF.VGCSCA"), 118},
		"wavemobile": {"", 166},
		// A 2G SIM, whose EF.AD is 000000.
		"sysmosim-gr1": {"error no_usim ADF.USIM; warning no_mnc_length DF.GSM/EF.AD", 21},
	}
	for _, name := range testkit.Cards() {
		s := &slot{Card: load(corpusImage(t, name))}
		got := summaryOf(must(provision.CheckCard(ctx, s.conn(), nil, admin)).Findings)
		if want := cards[name]; got != want.want || s.exchanges != want.exchanges {
			t.Errorf("%s, in %d exchanges:\n%s\nwant, in %d:\n%s", name, s.exchanges, got, want.exchanges, want.want)
		}
	}
}

func TestCheckLeavesTheCardAsItIs(t *testing.T) {
	s := &slot{Card: newCard()}
	before := s.Image()
	result := must(provision.CheckCard(ctx, s.conn(), table(builtInRow), admin))
	if len(result.Findings) > 0 || !result.KeysProved || result.Row != 2 || result.NextSQN != 32 {
		t.Errorf("%+v", result)
	}
	if diffs := provision.Diff(before, s.Image()); diffs != nil || s.writes+s.admTries > 0 || s.exchanges != 229 {
		t.Errorf("%d exchanges, %d writes, %d ADM keys\n%s", s.exchanges, s.writes, s.admTries, lines(diffs))
	}
}

func TestCheckOfAPulledCardFails(t *testing.T) {
	t.Parallel()
	whole, list := &slot{Card: newCard()}, table(builtInRow)
	must(provision.CheckCard(ctx, whole.conn(), list, admin))
	for n := 1; n <= whole.exchanges; n++ {
		if _, err := provision.CheckCard(ctx, (&slot{Card: whole.Card, pullAt: n}).conn(), list, admin); !errors.Is(err, reader.ErrRemoved) {
			t.Fatalf("pulled in exchange %d: %v", n, err)
		}
	}
}

func TestCheckPassesNoRefusedReadAsSound(t *testing.T) {
	t.Parallel()
	card := newCard()
	for _, refusal := range []apdu.Status{apdu.StatusTechnicalProblem, 0x6982} {
		for n := 1; ; n++ {
			s, reads := &slot{Card: card}, 0
			s.tamper = func(command []byte) []byte {
				if apdu.Instruction(command[1]) == apdu.InsReadBinary {
					if reads++; reads == n {
						return []byte{byte(refusal >> 8), byte(refusal)}
					}
				}
				return nil
			}
			got := summaryOf(must(provision.CheckCard(ctx, s.conn(), nil, admin)).Findings)
			if reads < n {
				break
			}
			if !strings.Contains(got, " unread ") || s.admTries > 0 {
				t.Errorf("%v to read %d: %q", refusal, n, got)
			}
		}
	}
}

func TestCheckPresentsNoADMKey(t *testing.T) {
	card := newCard()
	must(provision.Apply(ctx, insert(card), profile("files:\n  ADF.USIM/EF.UST: {suci_by_usim: false}"), admin))
	// Without its product file, the card keeps EF.SUCI_Calc_Info behind ADM1, where no phone reads it.
	if err := card.RemoveFile(apdu.MF(0x2FE9)); err != nil {
		t.Fatal(err)
	}
	s := &slot{Card: load(card.Image())}
	if got := summaryOf(must(provision.CheckCard(ctx, s.conn(), nil, admin)).Findings); got != "error unread EF.SUCI_Calc_Info" || s.admTries > 0 {
		t.Errorf("%q after %d ADM keys", got, s.admTries)
	}
}

func TestCheckOfAnISIMWithOtherKeys(t *testing.T) {
	s, challenges := &slot{Card: newCard()}, 0
	s.tamper = func(command []byte) []byte {
		if apdu.Instruction(command[1]) == apdu.InsAuthenticate {
			if challenges++; challenges > 1 {
				return []byte{0x98, 0x62}
			}
		}
		return nil
	}
	if got := summaryOf(must(provision.CheckCard(ctx, s.conn(), table(builtInRow), admin)).Findings); got != "error other_keys ADF.ISIM" {
		t.Error(got)
	}
}

func TestReadyProfilesCauseNoFindings(t *testing.T) {
	key := must(suci.GenerateKey(suci.ProfileA)).Public(1)
	for _, ready := range provision.ReadyProfiles() {
		for _, name := range []string{"built-in", "sysmoisim-sja2", "sysmoisim-sja5", "sysmousim-sjs1"} {
			if name == "sysmousim-sjs1" && ready != provision.ReadyLTE {
				continue
			}
			t.Run(string(ready)+"/"+name, func(t *testing.T) {
				values := map[string]string{"imsi": "310410123456789", "mnc_length": "3", "ki": testK, "opc": testOPc}
				if ready == provision.Ready5GSUCI {
					maps.Copy(values, map[string]string{"suci_scheme": "profile_a", "suci_key_id": "1", "suci_public_key": fmt.Sprintf("%X", key.Bytes)})
				}
				p, card := must(must(ready.Profile()).With(values)), load(networkImage(t, name))
				planned := must(provision.Plan(ctx, insert(card), p, admin))
				if caused := append(planned.Findings, must(provision.Apply(ctx, insert(card), p, admin)).Findings...); caused != nil {
					t.Errorf("%+v", caused)
				}
				result := must(provision.CheckCard(ctx, insert(card), table("imsi,ki,opc\n310410123456789,"+testK+","+testOPc+"\n"), admin))
				if result.ErrorCount() > 0 || !result.KeysProved {
					t.Errorf("%+v", result)
				}
			})
		}
	}
}

func TestApplyWarnsOfItsOwnFindings(t *testing.T) {
	const foreign = "error foreign_ims_identity EF.IMPI; error foreign_ims_identity EF.IMPU; "
	tests := []struct {
		before, files, want string
		extra               int // exchanges, beyond those for the profile's own files
	}{
		{"", "ADF.USIM/EF.SPN: {name: Campus}", "", 0},
		{"", "ADF.USIM/EF.SPN: null", "warning empty_file EF.SPN", 3},
		{"", "ADF.USIM/EF.ACC: []", "error no_access_class EF.ACC", 3},
		{"", "ADF.USIM/EF.FPLMN: [001-01]", "error home_forbidden EF.FPLMN", 6},
		{"", "ADF.USIM/EF.FPLMN: {hex: ABCDEFFFFFFFFFFFFFFFFFFF}", "error undecodable EF.FPLMN", 0},
		{"", "ADF.USIM/EF.UST: {97: true}", "warning missing_file EF.PWS", 20},
		{"", "ADF.USIM/EF.UST: {124: false}", "warning suci_without_privacy EF.UST", 16},
		{"", "ADF.ISIM/EF.IST: {8: true}", "warning missing_file ADF.ISIM/EF.SMSP", 1},
		{"", "DF.GSM/EF.AD: {mnc_length: 3}", "error mnc_length_differs DF.GSM/EF.AD", 40},
		{"", "ADF.USIM/EF.IMSI: '001010000000001'", foreign + "warning imsi_differs DF.GSM/EF.IMSI", 40},
		// What was wrong before is not this profile's doing, even if it touches the same file.
		{"ADF.USIM/EF.FPLMN: [001-01]", "ADF.USIM/EF.FPLMN: [001-01, 262-01]", "", 6},
		{"ADF.USIM/EF.UST: {97: true}", "ADF.USIM/EF.UST: {96: true}", "warning missing_file EF.NASCONFIG", 20},
		{"ADF.USIM/EF.ACC: []", "ADF.USIM/EF.EHPLMN: [999-70]", "error home_not_equivalent EF.EHPLMN", 9},
	}
	for _, tt := range tests {
		card, p := newCard(), profile("files:\n  "+tt.files)
		if tt.before != "" {
			must(provision.Apply(ctx, insert(card), profile("files:\n  "+tt.before), admin))
		}
		old, dry := findingsOf(card), &slot{Card: card}
		planned := summaryOf(must(provision.Plan(ctx, dry.conn(), p, admin)).Findings)
		caused := summaryOf(must(provision.Apply(ctx, insert(card), p, admin)).Findings)
		gained := summaryOf(slices.DeleteFunc(findingsOf(card), func(f provision.Finding) bool {
			return slices.ContainsFunc(old, func(o provision.Finding) bool { return o.Rule == f.Rule && o.File == f.File })
		}))
		if planned != tt.want || caused != tt.want || gained != tt.want {
			t.Errorf("%s:\nplanned %q\ncaused %q\ngained %q\nwant %q", tt.files, planned, caused, gained, tt.want)
		}
		// A plan for a card that matches reads the same files, but not their access rule.
		const accessRule = 6
		settled := &slot{Card: card}
		must(provision.Plan(ctx, settled.conn(), p, admin))
		if extra := dry.exchanges - settled.exchanges - accessRule; extra > tt.extra {
			t.Errorf("%s: %d more exchanges, want at most %d", tt.files, extra, tt.extra)
		}
	}
}

func TestApplyReadsWhatItActivates(t *testing.T) {
	card := newCard()
	must(provision.Apply(ctx, insert(card), profile("files:\n  ADF.USIM/EF.EHPLMN: [999-70]"), admin))
	issuer := usim.New(insert(card))
	ring := usim.NewKeyring(issuer)
	ring.Add(apdu.ADM1, admin.PINs[apdu.ADM1])
	if err := ring.Do(ctx, func() error { return issuer.Deactivate(ctx, ef.EHPLMN) }); err != nil {
		t.Fatal(err)
	}
	p := profile("activate: [ADF.USIM/EF.EHPLMN]")
	if got := summaryOf(must(provision.Plan(ctx, insert(card), p, admin)).Findings); got != "warning unread EF.EHPLMN" {
		t.Errorf("planned %q", got)
	}
	if got := summaryOf(must(provision.Apply(ctx, insert(card), p, admin)).Findings); got != "error home_not_equivalent EF.EHPLMN" {
		t.Errorf("caused %q", got)
	}
}
