package provision_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
)

// networkImage returns the built-in card, or a physical card's image with its key files.
func networkImage(t *testing.T, name string) *cardimage.Image {
	switch name {
	case "built-in":
		return newCard().Image()
	case "sysmousim-sjs1":
		return sjs1Image(t)
	}
	return corpusImage(t, name)
}

func TestReadyProfiles(t *testing.T) {
	const imsi, domain = "310410123456789", "ims.mnc410.mcc310.3gppnetwork.org"
	home := must(suci.GenerateKey(suci.ProfileB))
	for _, ready := range provision.ReadyProfiles() {
		for _, name := range []string{"built-in", "sysmoisim-sja2", "sysmoisim-sja5", "sysmousim-sjs1"} {
			t.Run(string(ready)+"/"+name, func(t *testing.T) {
				values := map[string]string{"imsi": imsi, "mnc_length": "3", "ki": testK, "op": testOP}
				if ready == provision.Ready5GSUCI {
					maps.Copy(values, map[string]string{"suci_scheme": "profile_b", "suci_key_id": "7", "suci_public_key": fmt.Sprintf("%X", home.Public(7).Bytes)})
				}
				p, card := must(must(ready.Profile()).With(values)), load(networkImage(t, name))
				before, s := card.Image(), &slot{Card: card}
				result, err := provision.Apply(ctx, s.conn(), p, admin)
				isSJS1 := name == "sysmousim-sjs1"
				if isSJS1 && ready != provision.ReadyLTE {
					if wantError(t, err, "this card has no"); s.writes+s.admTries > 0 {
						t.Error("a card without the files was written")
					}
					return
				} else if err != nil {
					t.Fatal(err)
				}
				want := map[string]string{
					"ADF.USIM/EF.IMSI": "083901141032547698", "DF.GSM/EF.IMSI": "083901141032547698",
					"DF.GSM/EF.AD": "00000003", "ADF.USIM/EF.HPLMNwAcT": "130014", "ADF.USIM/EF.FPLMN": "FFFFFFFFFFFF",
				}
				if !isSJS1 {
					want["ADF.USIM/EF.EHPLMN"] = "130014FFFFFF"
					want["ADF.ISIM/EF.DOMAIN"] = fmt.Sprintf("8021%X", domain)
					want["ADF.ISIM/EF.IMPI"] = fmt.Sprintf("8031%X", imsi+"@"+domain)
				}
				if ready == provision.ReadyVoLTE {
					want["ADF.ISIM/EF.P-CSCF"] = fmt.Sprintf("[802800%X", "pcscf."+domain)
					want["ADF.ISIM/EF.IMPU"] = fmt.Sprintf("[8035%X", "sip:"+imsi+"@"+domain)
				}
				for file, start := range want {
					if got := bytesOf(card, file); !strings.HasPrefix(got, start) {
						t.Errorf("%s holds %s, want %s", file, got, start)
					}
				}
				if got := bytesOf(card, "ADF.USIM/EF.AD")[6:8]; got != "03" || !attaches(card, ef.USIM, testK, testOPc) {
					t.Errorf("the MNC has %s digits, or the keys are wrong", got)
				}
				if start, is5G := map[provision.ReadyProfile]string{provision.Ready5G: "suci-0-310-410-0-0-0-123456789", provision.Ready5GSUCI: "suci-0-310-410-0-2-7-"}[ready]; is5G {
					if id := must(attach.ReadIdentity(ctx, usim.New(insert(card)))); id.ByCard || !strings.HasPrefix(id.SUCI.String(), start) {
						t.Errorf("a phone would send %v, want %s", id.SUCI, start)
					}
				}
				s = &slot{Card: card}
				if again := must(provision.Apply(ctx, s.conn(), p, admin)); len(again.Changes)+s.writes+s.admTries > 0 {
					t.Errorf("the second run changed %v", again.Changes)
				}
				must(provision.Apply(ctx, insert(card), provision.ImageProfile(result.Previous), admin))
				left := slices.DeleteFunc(provision.Diff(before, card.Image()), func(d provision.Difference) bool {
					return slices.Contains(result.Unsaved, d.Path) || strings.HasPrefix(d.Old, "(not read") // as in a deactivated file
				})
				if len(left) > 0 {
					t.Errorf("the backup leaves\n%s", lines(left))
				}
			})
		}
	}
}

func TestUnknownReadyProfile(t *testing.T) {
	_, err := provision.ReadyProfile("volt").Profile()
	wantError(t, err, `"volt"`, "volte")
}

func BenchmarkCheckReadyProfile(b *testing.B) {
	name := listIn(b, "")
	must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 10_000}))
	p, rows := must(provision.ReadyLTE.Profile()), tableAt(name)
	for b.Loop() {
		must(0, p.Check(rows))
	}
}
