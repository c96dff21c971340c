package provision_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const (
	oldKeys = virtual.TestK + virtual.TestOPc
	otaKey  = "A3A3A3A3A3A3A3A3A3A3A3A3A3A3A3A3"
)

// imageWithSysmocomFiles has some of a sysmoISIM's own files, which ADM1 reads and updates.
func imageWithSysmocomFiles(atr string) *cardimage.Image {
	img := imageWithATR(atr)
	app := fileOf(img, "EF.IMSI").Path.Root()
	template := func(descriptor, size string) []byte {
		body := testkit.Hex(descriptor + "8A0105 8C03031A1A 8002" + size + "8800")
		return append([]byte{0x62, byte(len(body))}, body...)
	}
	img.Files = append(img.Files,
		cardimage.File{Path: app.Child(0xAF20), FCP: template("82024121 8302AF20", "0021"), Data: testkit.Hex("14" + oldKeys)},
		cardimage.File{Path: app.Child(0xAF30), FCP: template("82024121 8302AF30", "00CE"),
			Data: append(testkit.Hex("5503 000000001000 000200000000"), make([]byte, 192)...)},
		cardimage.File{Path: path("3F00/A515/6F22"), FCP: template("82054221001301 83026F22", "0013"), Records: [][]byte{testkit.Hex("FE0110" + otaKey)}},
		cardimage.File{Path: path("3F00/A515/6F23"), FCP: template("82054221000701 83026F23", "0007"), Records: [][]byte{testkit.Hex("FE010000000009")}},
	)
	return img
}

func TestProfileChangesAFieldOfSysmocomsFiles(t *testing.T) {
	card := load(imageWithSysmocomFiles(sja2ATR))
	before := card.Image()
	p := profile("files: {EF.USIM_AUTH_KEY: {short_res: true}, ADF.USIM/AF30: {check: false}, EF.0348_KEY: [{algorithm: aes, key: " + testK + "}]}")
	var diffs []provision.Difference
	for _, change := range must(provision.Apply(ctx, insert(card), p, admin)).Changes {
		diffs = append(diffs, change.Differences...)
	}
	const want = "EF.USIM_AUTH_KEY short_res: false -> true\nEF.USIM_SQN check: true -> false\n" +
		"EF.0348_KEY record 1 algorithm: \"des\" -> \"aes\"\nEF.0348_KEY record 1 keys: ******** -> ********\n"
	if got := lines(diffs); got != want || lines(provision.Diff(before, card.Image())) != want {
		t.Errorf("apply shows\n%sand diff\n%s", got, lines(provision.Diff(before, card.Image())))
	}
	if got := bytesOf(card, "ADF.USIM/AF20"); got != "54"+oldKeys {
		t.Errorf("the key file holds %s", got)
	}
	after := card.Image()
	before.ATR = testkit.Hex(sjs1ATR)
	if got := lines(provision.Diff(before, after)); strings.Contains(got, "EF.") || strings.Count(got, "******** -> ********") != 3 {
		t.Errorf("against another maker's card:\n%s", got)
	}
}

func TestSysmocomsFilesAreForTheirCardsOnly(t *testing.T) {
	for _, files := range []string{"{EF.USIM_SQN: {check: false}}", "{ADF.USIM/AF30: {check: false}}", "{EF.USIM_SQN: {hex: '00', fill: '00'}}"} {
		s := &slot{Card: load(imageWithSysmocomFiles("3B021450"))}
		if _, err := provision.Apply(ctx, s.conn(), profile("files: "+files), admin); !errors.Is(err, apdu.ErrFileNotFound) || s.writes+s.admTries > 0 {
			t.Errorf("%s: %v", files, err)
		}
		if r := must(provision.Apply(ctx, s.conn(), profile("if_present: "+files), admin)); len(r.Skipped) != 1 {
			t.Errorf("%s: %+v", files, r)
		}
	}
	other := load(imageWithSysmocomFiles("3B021450"))
	must(provision.Apply(ctx, insert(other), profile("files: {ADF.USIM/AF30: {hex: '00', fill: '00'}}"), admin))

	for atr, want := range map[string]error{sja2ATR: nil, "3B021450": apdu.ErrFileNotFound} {
		card := usim.New(insert(load(imageWithSysmocomFiles(atr))))
		if err := card.VerifyPIN(ctx, apdu.ADM1, admin.PINs[apdu.ADM1]); err != nil {
			t.Fatal(err)
		}
		_, readErr := usim.Read(ctx, card, ef.SysmocomUSIMAuth)
		_, findErr := card.Find(ctx, ef.MF, "DF.SYSTEM/6F22")
		for _, err := range []error{readErr, findErr, usim.WriteRecord(ctx, card, ef.SysmocomOTACounters, 1, ef.SysmocomCounter{KeySet: 1})} {
			if !errors.Is(err, want) {
				t.Errorf("under the ATR %s: %v", atr, err)
			}
		}
		listed := must(card.List(ctx, ef.USIM))
		if hasOwn := listed[len(listed)-1].Path().ID() == 0xAF30; hasOwn != (want == nil) {
			t.Errorf("under the ATR %s, the last file listed is %v", atr, listed[len(listed)-1].Path())
		}
	}
}

func TestKeysAndSettingsInOneProfile(t *testing.T) {
	card := load(imageWithSysmocomFiles(sja2ATR))
	r := must(provision.Apply(ctx, insert(card), profile("files: {EF.USIM_AUTH_KEY: {sres_from_start: true}}\n"+keysProfile), admin))
	if got := bytesOf(card, "ADF.USIM/AF20"); got != "34"+testK+testOPc || !r.KeysProved {
		t.Errorf("the key file holds %s: %+v", got, r)
	}
	// The card has the keys beforehand, and no longer authenticates with them afterwards.
	if _, err := provision.Apply(ctx, insert(card), profile("files: {EF.USIM_AUTH_KEY: xor}\n"+keysProfile), admin); !errors.Is(err, provision.ErrNotStored) {
		t.Errorf("keys under another algorithm: %v", err)
	}
}

func TestMaxSQNFollowsTheCardsOwnRules(t *testing.T) {
	card := load(imageWithSysmocomFiles(sja2ATR))
	for _, c := range []struct {
		files     string
		next, max uint64
	}{
		{"", 32, 0x1000},
		{"", 32, 1 << 33}, // nothing is written, so no ADM key opens the file
		{"files: {EF.USIM_SQN: {max_delta: 5000, index_bits: 6}}\n", 64, 5000},
		{"files: {EF.USIM_SQN: {check_delta: false}}\n", 64, 0},
	} {
		if r := must(provision.Apply(ctx, insert(card), profile(c.files+keysProfile), admin)); r.NextSQN != c.next || r.MaxSQN != c.max {
			t.Errorf("%+v: from %d to %d", c, r.NextSQN, r.MaxSQN)
		}
	}
}

func TestDumpReadsSysmocomsSettingsOnlyIfAsked(t *testing.T) {
	for _, c := range []struct {
		atr         string
		asked, want bool
	}{{sja2ATR, false, false}, {sja2ATR, true, true}, {"3B021450", true, false}} {
		opts := withADM(virtual.TestADM1)
		opts.MakersFiles = c.asked
		dump := must(provision.Dump(ctx, insert(load(imageWithSysmocomFiles(c.atr))), opts))
		text := string(must(dump.Encode()))
		for _, part := range []string{"FE010000000009", "5503000000001000", "A515/6F22"} {
			if strings.Contains(text, part) != c.want {
				t.Errorf("%+v: the dump has %s: %v", c, part, !c.want)
			}
		}
		if strings.Contains(text, otaKey) || strings.Contains(text, virtual.TestK) {
			t.Errorf("%+v: the dump has a key", c)
		}
	}
}

func TestSettingFromASecretVariableStaysMasked(t *testing.T) {
	img := imageWithSysmocomFiles(sja2ATR)
	img.Files = append(img.Files, cardimage.File{Path: path("EF.MILENAGE_CFG"), Data: make([]byte, 85)})
	p := must(profile("files: {EF.MILENAGE_CFG: {c1: ${op}}}").With(map[string]string{"op": testOP}))
	r := must(provision.Apply(ctx, insert(load(img)), p, admin))
	if got := lines(r.Changes[0].Differences); strings.Contains(got, testOP) {
		t.Error(got)
	}
}
