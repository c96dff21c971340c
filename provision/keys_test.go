package provision_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const keysProfile = "keys: {k: " + testK + ", op: " + testOP + "}\n"

const sjs1ATR = "3B9F96801FC78031A073BE21136743200718000001A5"

// sjs1KeyFiles are those of a sysmoUSIM-SJS1 that has other algorithms than Milenage.
func sjs1KeyFiles() []cardimage.File {
	return []cardimage.File{
		{Path: path("3F00/7F20/00FF"), Data: make([]byte, 16)},
		{Path: path("3F00/7F20/00F7"), Data: make([]byte, 17)},
		{Path: path("3F00/7FCC/6F00"), Data: []byte{3, 8}},
	}
}

// sjs1Image is a physical sysmoUSIM-SJS1, with the key files that its image leaves out.
func sjs1Image(t *testing.T) *cardimage.Image {
	img := corpusImage(t, "sysmousim-sjs1")
	img.Files = append(img.Files, sjs1KeyFiles()...)
	return img
}

func TestKeysOfEachModel(t *testing.T) {
	sja := map[string]string{"ADF.USIM/AF20": "14" + testK + testOPc, "ADF.USIM/AF22": "14" + testK + testOPc, "ADF.ISIM/AF20": "14" + testK + testOPc}
	for model, c := range map[string]struct {
		image func(*testing.T) *cardimage.Image
		want  map[string]string
	}{
		"virtual card":   {func(*testing.T) *cardimage.Image { return newCard().Image() }, map[string]string{"3F00/2FE8": "01" + testK + testOPc}},
		"sysmoISIM-SJA2": {func(t *testing.T) *cardimage.Image { return corpusImage(t, "sysmoisim-sja2") }, sja},
		"sysmoISIM-SJA5": {func(t *testing.T) *cardimage.Image {
			img := corpusImage(t, "sysmoisim-sja5")
			fileOf(img, "ADF.USIM/AF20").Data = append([]byte{0x56}, make([]byte, 66)...) // TUAK with a long key
			return img
		}, sja},
		"sysmoUSIM-SJS1": {sjs1Image,
			map[string]string{"3F00/7F20/00FF": testK, "3F00/7F20/00F7": "01" + testOPc, "3F00/7FCC/6F00": "0301"}},
	} {
		t.Run(model, func(t *testing.T) {
			for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
				card := must(virtual.Load(c.image(t), virtual.Options{Protocol: protocol}))
				conn := insert(card)
				conn.Observe(func(e reader.Event) {
					if wire := fmt.Sprintf("%X%X", e.Command, e.Reply); !e.Secret && (strings.Contains(wire, testK) || strings.Contains(wire, testOPc)) {
						t.Errorf("a key went by in %X without being marked secret", e.Command[:4])
					}
				})
				if r := must(provision.Apply(ctx, conn, profile(keysProfile), admin)); r.Model != model || !r.KeysProved || r.SQN != 0 {
					t.Errorf("result %+v", r)
				}
				for name, want := range c.want {
					if got := bytesOf(card, name); !strings.HasPrefix(got, want) {
						t.Errorf("%s holds %s, want %s", name, got, want)
					}
				}
				if !attaches(card, ef.USIM, testK, testOPc) {
					t.Error("the network's first sequence number is not accepted")
				}
				s := &slot{Card: card}
				if must(provision.Apply(ctx, s.conn(), profile(keysProfile), admin)); s.writes+s.admTries > 0 {
					t.Errorf("the second run sent %d writes and %d ADM keys", s.writes, s.admTries)
				}
			}
		})
	}
}

func TestCardAnswersOsmocomsChallenge(t *testing.T) {
	tool := testkit.Tool(t, "osmo-auc-gen")
	card := virtual.New(virtual.Options{EnablePIN1: true})
	opts := withADM(virtual.TestADM1)
	if _, err := provision.Apply(ctx, insert(card), profile(keysProfile), opts); !errors.Is(err, provision.ErrNoPIN) {
		t.Errorf("without the PIN that the proof needs: %v", err)
	}
	opts.PINs[apdu.PIN1] = must(apdu.ParsePIN(virtual.TestPIN1))
	conn := insert(card)
	must(provision.Apply(ctx, conn, profile(keysProfile), opts))
	out := must(exec.Command(tool, "-3", "-a", "MILENAGE", "-k", testK, "-O", testOP, "-s", "64").Output())
	field := func(name string) []byte {
		return testkit.Hex(string(regexp.MustCompile(`(?m)^` + name + `:\s*(\w+)`).FindSubmatch(out)[1]))
	}
	if answer := must(usim.New(conn).Authenticate(ctx, ef.USIM, field("RAND"), field("AUTN"))); string(answer.RES) != string(field("RES")) {
		t.Errorf("%v with RES %X, want %X", answer.Outcome, answer.RES, field("RES"))
	}
	if r := must(provision.Plan(ctx, insert(card), profile(keysProfile), opts)); r.SQN != 64 {
		t.Errorf("the card's sequence number is given as %d", r.SQN)
	}
}

// otherVendor knows a card with the files of an SJS1 and an ATR of its own.
type otherVendor struct{}

func (otherVendor) Identify(context.Context, *usim.Card, []byte) (*provision.Model, error) {
	return &provision.Model{Name: "other", KeyFiles: []provision.KeyFile{
		{Path: path("3F00/7F20/00F7"), MinSize: 17, Put: func(b []byte, k provision.Keys) { b[0] = 1; copy(b[1:], k.OPc()) }},
		{Path: path("3F00/7F20/00FF"), MinSize: 16, Put: func(b []byte, k provision.Keys) { copy(b, k.K()) }},
	}}, nil
}

func TestUnknownCard(t *testing.T) {
	p := profile("files: {EF.IMSI: 001010000000001}\n" + keysProfile)
	otherATR, smallFile := readableKeysImage(), readableKeysImage()
	otherATR.ATR = testkit.Hex("3B021450")
	fileOf(smallFile, "3F00/7F20/00FF").Data = make([]byte, 8)
	for _, img := range []*cardimage.Image{otherATR, smallFile} {
		s := &slot{Card: load(img)}
		if _, err := provision.Apply(ctx, s.conn(), p, admin); !errors.Is(err, provision.ErrUnknownCard) || s.writes+s.admTries > 0 {
			t.Errorf("%d writes, %d ADM keys: %v", s.writes, s.admTries, err)
		}
	}
	opts := withADM(virtual.TestADM1)
	opts.Vendors = []provision.Vendor{otherVendor{}}
	if r, err := provision.Apply(ctx, insert(load(otherATR)), p, opts); err != nil || r.Model != "other" || !r.KeysProved {
		t.Errorf("with a vendor: %+v, %v", r, err)
	}
}

func TestNothingPrintsASecret(t *testing.T) {
	rows := table("imsi,ki,opc,adm,token\n001010000000001," + testK + "," + testOPc + "," + virtual.TestADM1 + "," + testOP)
	p := profile("files: {EF.IMSI: ${imsi}, EF.GID1: {hex: ${adm}, fill: FF}}\nkeys: {k: ${ki}, opc: " + testOPc + "}")
	journal := t.TempDir() + "/journal"
	batch := must(provision.OpenBatch(p, rows, journal, admin))
	defer batch.Close()
	outcome := must(batch.Provision(ctx, insert(newCard())))
	values := []any{rows, *rows, p, *p, batch, outcome, *outcome.Result, admin, must(p.With(map[string]string{"k": testK})), results(batch), readText(journal)}
	for row := range rows.Rows() {
		values = append(values, row, struct{ row provision.Row }{row})
	}
	for _, v := range values {
		encoded, _ := json.Marshal(v)
		text := strings.ToUpper(fmt.Sprintf("%v %+v %#v %s %s", v, v, v, v, encoded))
		for _, secret := range []string{testK, testOPc, testOP, virtual.TestADM1} {
			if strings.Contains(text, secret) {
				t.Errorf("%T shows %s", v, secret)
			}
		}
	}
}

// sysmocom's cards can be set to accept the next challenge whatever its number.
func TestCardThatSkipsOneSequenceCheck(t *testing.T) {
	img := corpusImage(t, "sysmoisim-sja2")
	for _, app := range []string{"ADF.USIM", "ADF.ISIM"} {
		fileOf(img, app+"/AF20").Data = testkit.Hex("14" + testK + testOPc)
		const flagsAndLimits, slots = "D503" + "000200000000" + "000200000000", "000000000000" + "000000000061"
		fileOf(img, app+"/AF30").Data = append(testkit.Hex(flagsAndLimits+slots), make([]byte, 30*6)...)
	}
	card := load(img)
	before := bytesOf(card, "ADF.USIM/AF30")
	plan := must(provision.Plan(ctx, insert(card), profile(keysProfile), admin))
	if after := bytesOf(card, "ADF.USIM/AF30"); after != before {
		t.Errorf("a dry run changed the sequence numbers from %.60s to %.60s", before, after)
	}
	if len(plan.Changes) == 0 || plan.Changes[0].Differences[0].Old != "(not read)" {
		t.Errorf("plan %+v", plan)
	}
	if r := must(provision.Apply(ctx, insert(card), profile(keysProfile), admin)); len(r.Changes) > 0 || r.SQN != 0x61 {
		t.Errorf("result %+v", r)
	}
}
