package provision_test

import (
	"errors"
	"fmt"
	"path/filepath"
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

const (
	gialerATR    = "3B9F95801FC78031A073B6A10067CF3215CA9CD70920"
	fairwavesATR = "3B9F96801FC78031A073BE21136744220610000001A9"
	grcardATR    = "3B9F95801FC38031E073FE21135786810286984418A8"
	sja2ATR      = "3B9F96801F878031E073FE211B674A4C753034054BA9"
)

// A family is a type of card, with what its sources say is sent to it.
type family struct {
	name   provision.CardType
	atr    string
	verify string   // the header that presents its ADM key
	recipe []string // the commands that write its keys
}

const fifteenZeros = "000000000000000000000000000000"

var families = []family{
	{provision.Gialer, gialerATR, "A020000C", []string{
		"A020000C08" + fmt.Sprintf("%X", virtual.TestADM1),
		"A0A40000020001", "A0D6000010" + testK, "A0A40000026002", "A0D600001101" + testOPc,
		"A0A40000022FE5", "A0D6000005081C2A0001", "A0A40000022FE6",
		"A0DC01041140" + fifteenZeros + "00", "A0DC02041100" + fifteenZeros + "01", "A0DC03041120" + fifteenZeros + "02",
		"A0DC04041140" + fifteenZeros + "04", "A0DC05041160" + fifteenZeros + "08",
	}},
	{provision.Fairwaves, fairwavesATR, "A0200011", []string{
		"A020001108" + fmt.Sprintf("%X", virtual.TestADM1),
		"A0A40000027F20", "A0A4000002FF02", "A0D6000010" + testK, "A0A40000027F20", "A0A4000002FF01", "A0D600001101" + testOPc,
	}},
	{provision.Grcard, grcardATR, "0020000A", []string{
		"00A4080C047FF0FF02", "00D6000010" + testK, "00A4080C047FF0FF01", "00D6000010" + testOPc,
		"00A4080C047FF0FF03", "00D60000054000204060", "00A4080C047FF0FF04",
		"00DC010410" + fifteenZeros + "00", "00DC020410" + fifteenZeros + "01", "00DC030410" + fifteenZeros + "02",
		"00DC040410" + fifteenZeros + "04", "00DC050410" + fifteenZeros + "08",
	}},
}

// imageWithATR is the built-in card, which takes the key files of the family with that ATR.
func imageWithATR(atr string) *cardimage.Image {
	img := newCard().Image()
	img.ATR, img.SecureChannel = testkit.Hex(atr), nil
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool { return f.Path == apdu.MF(0x2FE8) || f.Path == apdu.MF(0x2FE9) })
	if atr == grcardATR {
		img.Files = append(img.Files, cardimage.File{Path: apdu.MF(0x7FF0)})
	}
	return img
}

func (f family) options() provision.Options {
	opts := withADM(virtual.TestADM1)
	if f.name == provision.Grcard {
		opts.CardType = f.name
	}
	return opts
}

// watch returns the commands that go through a slot, without GET RESPONSE. It fails the
// test if a key goes elsewhere than to the family's reference.
func (f family) watch(t *testing.T, s *slot) *[]string {
	var sent []string
	s.tamper = func(command []byte) []byte {
		text := fmt.Sprintf("%X", command)
		if ins := apdu.Instruction(command[1]); ins == apdu.InsVerifyPIN && len(command) > 5 && !strings.HasPrefix(text, f.verify) {
			t.Errorf("a key was presented by %s", text[:8])
		} else if ins != apdu.InsGetResponse {
			sent = append(sent, text)
		}
		return nil
	}
	return &sent
}

func withoutATR(t apdu.Transmitter) apdu.Transmitter {
	return apdu.Wrap(t, apdu.Wrapper{Link: func(link apdu.Link) apdu.Link {
		link.ATR = nil
		return link
	}})
}

func eachFamily(t *testing.T, test func(*testing.T, family)) {
	for _, f := range families {
		t.Run(string(f.name), func(t *testing.T) { test(t, f) })
	}
}

const familyProfile = "files: {EF.SPN: New, EF.IMSI: 001010000000777}\n" + keysProfile

func TestRecipeOfEachFamily(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s, opts := &slot{Card: load(imageWithATR(f.atr))}, f.options()
		opts.PINs[apdu.UniversalPIN] = must(apdu.ParsePIN("0000")) // no ADM key, though it has the reference 11
		var unsaved []apdu.Path
		opts.Unsaved = func(files []apdu.Path) {
			if unsaved = files; s.writes > 0 {
				t.Errorf("the warning comes after %d writes", s.writes)
			}
		}
		sent := f.watch(t, s)
		r := must(provision.Apply(ctx, s.conn(), profile(familyProfile), opts))
		if all := strings.Join(*sent, " "); !strings.Contains(all, strings.Join(f.recipe, " ")) {
			t.Errorf("sent %s\nwant %s", all, f.recipe)
		}
		if !r.KeysProved || len(unsaved) < 2 || !slices.Equal(unsaved, r.Unsaved) || !attaches(s.Card, ef.USIM, testK, testOPc) {
			t.Errorf("warned of %v; result %+v", unsaved, r)
		}
		if r := must(provision.Apply(ctx, s.conn(), profile(familyProfile), f.options())); len(r.Changes) > 0 {
			t.Errorf("the second run changed %v", r.Changes)
		}
		// The key of an ordinary file goes to the same reference.
		must(provision.Apply(ctx, s.conn(), profile("files: {EF.SPN: Other}"), f.options()))
	})
}

func TestFamilyThatDropsAWriteIsNoSuccess(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		for _, dropped := range f.recipe {
			if dropped[2] != 'D' { // neither UPDATE BINARY nor UPDATE RECORD
				continue
			}
			s := &slot{Card: load(imageWithATR(f.atr)), tamper: func(command []byte) []byte {
				if fmt.Sprintf("%X", command) == dropped {
					return testkit.Hex("9000")
				}
				return nil
			}}
			before := bytesOf(s.Card, "EF.IMSI")
			if _, err := provision.Apply(ctx, s.conn(), profile(familyProfile), f.options()); !errors.Is(err, provision.ErrNotStored) || bytesOf(s.Card, "EF.IMSI") != before {
				t.Errorf("without %.10s: %v", dropped, err)
			}
		}
	})
}

func TestFamilyHasNoDefaultKey(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := &slot{Card: load(imageWithATR(f.atr))}
		sent := f.watch(t, s)
		_, err := provision.Apply(ctx, s.conn(), profile(keysProfile), provision.Options{CardType: f.name})
		if !errors.Is(err, provision.ErrNoPIN) || s.writes > 0 || strings.Contains(strings.Join(*sent, " "), f.verify+"08") {
			t.Errorf("%v after %v", err, *sent)
		}
	})
}

// pullAtEveryExchange calls try until it no longer reaches the exchange of the pull.
func pullAtEveryExchange(t *testing.T, f family, try func(s *slot)) {
	img := imageWithATR(f.atr)
	for at := 1; ; at++ {
		for _, after := range []bool{false, true} {
			s := &slot{Card: load(img), pullAt: at, pullAfter: after}
			f.watch(t, s)
			if try(s); t.Failed() {
				t.Fatalf("that was a pull in exchange %d (after it: %v)", at, after)
			} else if !s.pulled() {
				return
			}
		}
	}
}

func TestFamilySurvivesAPullInApply(t *testing.T) {
	p := profile(familyProfile)
	eachFamily(t, func(t *testing.T, f family) {
		pullAtEveryExchange(t, f, func(s *slot) {
			if _, err := provision.Apply(ctx, s.conn(), p, f.options()); err == nil && !attaches(s.Card, ef.USIM, testK, testOPc) {
				t.Error("a card without its keys was called done")
			}
			r, err := provision.Apply(ctx, insert(s.Card), p, f.options())
			if err != nil || !r.KeysProved || !attaches(s.Card, ef.USIM, testK, testOPc) || admTriesLeft(s.Card) != 3 {
				t.Errorf("%+v, %v", r, err)
			}
		})
	})
}

const familyBatch = "files: {EF.IMSI: ${imsi}}\nkeys: {k: ${ki}, opc: ${opc}}"

func TestFamilySurvivesAPullInABatch(t *testing.T) {
	p := profile(familyBatch)
	rows := table("imsi,ki,opc,adm\n001010000000777," + testK + "," + testOPc + "," + virtual.TestADM1)
	eachFamily(t, func(t *testing.T, f family) {
		dir, runs := t.TempDir(), 0
		pullAtEveryExchange(t, f, func(s *slot) {
			runs++
			run := func(conn apdu.Transmitter) (left int, err error) {
				batch := must(provision.OpenBatch(p, rows, filepath.Join(dir, fmt.Sprint(runs)), provision.Options{CardType: f.options().CardType}))
				defer batch.Close()
				_, err = batch.Provision(ctx, conn)
				return batch.Left(), err
			}
			run(s.conn())
			if left, err := run(insert(s.Card)); err != nil || left > 0 || !attaches(s.Card, ef.USIM, testK, testOPc) || admTriesLeft(s.Card) != 3 {
				t.Errorf("%d left: %v", left, err)
			}
		})
	})
}

func TestFamilyWithAKeyInEachRow(t *testing.T) {
	iccids := []string{"8988211000000000012", "8988211000000000020", "8988211000000000038"}
	text := "iccid,imsi,ki,opc,adm\n"
	for i, iccid := range iccids {
		text += fmt.Sprintf("%s,00101000000077%d,%s%d,%s,1111111%[2]d\n", iccid, i, testK[:31], i, testOPc)
	}
	eachFamily(t, func(t *testing.T, f family) {
		var slots []*slot
		for i, key := range []string{"22222222", "11111111", "11111112"} { // the first row's key is wrong
			img := imageWithATR(f.atr)
			fileOf(img, "EF.ICCID").Data = must(ef.ICCID.Encode(iccids[i], nil))
			img.PINs = []cardimage.PIN{{Key: apdu.ADM1, Value: cardimage.NewSecret([]byte(key))}}
			slots = append(slots, &slot{Card: load(img)})
			f.watch(t, slots[i])
		}
		journal := filepath.Join(t.TempDir(), "journal")
		for _, want := range []error{apdu.ErrWrongPIN, provision.ErrRefusedBefore} {
			batch := must(provision.OpenBatch(profile(familyBatch), table(text), journal, f.options()))
			for i, s := range slots {
				if _, err := batch.Provision(ctx, s.conn()); i == 0 && !errors.Is(err, want) || i > 0 && err != nil {
					t.Errorf("card %d: %v", i+1, err)
				}
			}
			if batch.Close(); batch.Left() != 1 || admTriesLeft(slots[0].Card) != 2 {
				t.Errorf("%d rows and %d tries are left", batch.Left(), admTriesLeft(slots[0].Card))
			}
		}
	})
}

func TestNamedTypeWithoutAnATR(t *testing.T) {
	for _, f := range append(slices.Clone(families), family{name: provision.SysmoUSIMSJS1, atr: sjs1ATR, verify: "0020000A"}) {
		s, opts := &slot{Card: load(imageWithATR(f.atr))}, withADM(virtual.TestADM1)
		f.watch(t, s)
		if _, err := provision.Apply(ctx, withoutATR(s.conn()), profile(familyProfile), opts); !errors.Is(err, provision.ErrUnknownCard) {
			t.Errorf("%s, not named: %v", f.name, err)
		}
		opts.CardType = f.name
		if _, err := provision.Apply(ctx, withoutATR(s.conn()), profile(familyProfile), opts); err != nil || !attaches(s.Card, ef.USIM, testK, testOPc) {
			t.Errorf("%s: %v", f.name, err)
		}
	}
}

func TestContradictedTypeIsRefusedBeforeAnyKey(t *testing.T) {
	refused := func(what string, img *cardimage.Image, hideATR bool, name provision.CardType, want error) {
		for _, p := range []string{keysProfile, "files: {EF.SPN: New}"} {
			s, opts := &slot{Card: load(img)}, withADM(virtual.TestADM1)
			family{verify: "none"}.watch(t, s)
			var link apdu.Transmitter = s.conn()
			if opts.CardType = name; hideATR {
				link = withoutATR(link)
			}
			if _, err := provision.Apply(ctx, link, profile(p), opts); !errors.Is(err, want) || s.writes > 0 {
				t.Errorf("%s as %s: %v", what, name, err)
			}
		}
	}
	for _, f := range families {
		for _, name := range provision.CardTypes() {
			if name != f.name {
				refused("the ATR of "+string(f.name), imageWithATR(f.atr), false, name, provision.ErrWrongCardType)
				refused("the files of "+string(f.name), imageWithATR(f.atr), true, name, provision.ErrWrongCardType)
			}
		}
	}
	operators := newCard().Image()
	operators.ATR = testkit.Hex(grcardATR)
	refused("an operator's card", operators, false, provision.Grcard, provision.ErrWrongCardType)
	for _, atr := range []string{"3B021450", gialerATR} {
		rightFiles := imageWithATR(atr)
		rightFiles.Files = append(rightFiles.Files, sjs1KeyFiles()...)
		refused("its files under the ATR "+atr, rightFiles, false, provision.SysmoUSIMSJS1, provision.ErrWrongCardType)
	}
	refused("any card", newCard().Image(), false, "gailer", apdu.ErrArgument)
}

func TestOnlyAWholeATRTellsAFamily(t *testing.T) {
	for _, atr := range []string{grcardATR, "3B9F95801FC78031A073B6A10067CF3216C3F1484998", "3B9F96" + gialerATR[6:42] + "23"} {
		if _, err := provision.Plan(ctx, insert(load(imageWithATR(atr))), profile(keysProfile), admin); !errors.Is(err, provision.ErrUnknownCard) {
			t.Errorf("%s: %v", atr, err)
		}
	}
}

func TestKeysOnTheImagesOfPhysicalCards(t *testing.T) {
	for name, cardType := range map[string]provision.CardType{"fairwaves": provision.Fairwaves, "sysmousim-sjs1": provision.SysmoUSIMSJS1,
		"sysmoisim-sja2": provision.SysmoISIMSJA2, "sysmoisim-sja5": provision.SysmoISIMSJA5} {
		for _, named := range []bool{false, true} {
			card, opts := load(corpusImage(t, name)), withADM(virtual.TestADM1)
			var link apdu.Transmitter = insert(card)
			if named {
				link, opts.CardType = withoutATR(link), cardType
			}
			if _, err := provision.Apply(ctx, link, profile(familyProfile), opts); err != nil || !attaches(card, ef.USIM, testK, testOPc) {
				t.Errorf("%s, named %v: %v", name, named, err)
			}
		}
	}
}

func TestVendorsReferenceGetsTheKeyOfEachRow(t *testing.T) {
	rows := table("imsi,ki,opc,adm\n001010000000777," + testK + "," + testOPc + "," + virtual.TestADM1)
	for _, ref := range []apdu.KeyRef{0x0C, 0x11} {
		opts := withADM("00000000") // which the row's key overrides
		opts.Vendors = []provision.Vendor{fussyVendor(ref)}
		s := fussyCard(t, ref)
		batch := must(provision.OpenBatch(profile(familyBatch), rows, filepath.Join(t.TempDir(), "journal"), opts))
		if _, err := batch.Provision(ctx, s.conn()); err != nil || !attaches(s.Card, ef.USIM, testK, testOPc) {
			t.Errorf("%02X: %v", ref, err)
		}
		batch.Close()
	}
}
