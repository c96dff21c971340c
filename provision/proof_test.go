package provision_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func testMilenage() *aka.Milenage {
	return aka.New(aka.Key(testkit.Hex(testK)), aka.Key(testkit.Hex(testOPc)))
}

// Only the answer that the keys give is a proof, and no card gets its IMSI without one.
func TestWhatProvesKeys(t *testing.T) {
	success := func(res []byte) []byte {
		key := append([]byte{16}, make([]byte, 16)...)
		return slices.Concat([]byte{0xDB, byte(len(res))}, res, key, key, []byte{0x90, 0x00})
	}
	resync := func(auts []byte) []byte {
		return slices.Concat([]byte{0xDC, byte(len(auts))}, auts, []byte{0x90, 0x00})
	}
	spoil := func(b []byte, at int) []byte { b[at] ^= 1; return b }
	for name, c := range map[string]struct {
		answer func(res, auts []byte) []byte
		proves bool
	}{
		"RES":                     {func(res, _ []byte) []byte { return success(res) }, true},
		"RES cut to 4 bytes":      {func(res, _ []byte) []byte { return success(res[:4]) }, true},
		"AUTS":                    {func(_, auts []byte) []byte { return resync(auts) }, true},
		"RES, first byte wrong":   {func(res, _ []byte) []byte { return success(spoil(res, 0)) }, false},
		"RES, last byte wrong":    {func(res, _ []byte) []byte { return success(spoil(res, 7)) }, false},
		"RES cut to 3 bytes":      {func(res, _ []byte) []byte { return success(res[:3]) }, false},
		"RES with more bytes":     {func(res, _ []byte) []byte { return success(append(res, res...)) }, false},
		"no RES":                  {func(_, _ []byte) []byte { return success(nil) }, false},
		"AUTS, wrong number":      {func(_, auts []byte) []byte { return resync(spoil(auts, 0)) }, false},
		"AUTS, last byte wrong":   {func(_, auts []byte) []byte { return resync(spoil(auts, 13)) }, false},
		"the card rejects AUTN":   {func(_, _ []byte) []byte { return testkit.Hex("9862") }, false},
		"the card has no such op": {func(_, _ []byte) []byte { return testkit.Hex("6985") }, false},
	} {
		s := &slot{Card: must(virtual.Load(newCard().Image(), virtual.Options{Protocol: reader.T1}))}
		s.tamper = func(command []byte) []byte {
			if apdu.Instruction(command[1]) != apdu.InsAuthenticate {
				return nil
			}
			random := [16]byte(command[6:])
			v := must(testMilenage().Vector(random, 0, [2]byte{0x80}))
			return c.answer(v.RES[:], must(testMilenage().AUTS(random, 64)))
		}
		before := bytesOf(s.Card, "EF.IMSI")
		r, err := provision.Apply(ctx, s.conn(), profile("files: {EF.IMSI: 001010000000001}\n"+keysProfile), admin)
		if proved := err == nil && r.KeysProved; proved != c.proves {
			t.Errorf("%s: %+v, %v", name, r, err)
		}
		if gotIMSI := bytesOf(s.Card, "EF.IMSI") != before; gotIMSI != c.proves {
			t.Errorf("%s: the IMSI was written: %v", name, gotIMSI)
		}
	}
}

// sjaImage has the ATR of an SJA5, and in each application the files of its keys.
func sjaImage(firstByte, sqnFile string) *cardimage.Image {
	img := newCard().Image()
	img.ATR = testkit.Hex("3B9F96801F878031E073FE211B674A357530350259C4")
	for _, inApp := range []string{"EF.IMSI", "EF.IMPI"} {
		app := fileOf(img, inApp).Path.Root()
		keys, numbers := make([]byte, 33), make([]byte, 206)
		copy(keys, testkit.Hex(firstByte))
		copy(numbers, testkit.Hex(sqnFile))
		img.Files = append(img.Files, cardimage.File{Path: app.Child(0xAF20), Data: keys},
			cardimage.File{Path: app.Child(0xAF22), Data: slices.Clone(keys)}, cardimage.File{Path: app.Child(0xAF30), Data: numbers})
	}
	return img
}

// The start of AF30 as sysmocom sells it: skip one check, and then allow a step of 2^33.
const factorySQNRules = "D503 000200000000 000200000000"

func TestISIMMustHaveTheKeysToo(t *testing.T) {
	card := load(sjaImage("04", factorySQNRules))
	must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
	img := card.Image()
	fileOf(img, "ADF.ISIM/AF20").Data[1] ^= 1
	s := &slot{Card: load(img), tamper: func(command []byte) []byte {
		if apdu.Instruction(command[1]) == apdu.InsUpdateBinary {
			return testkit.Hex("9000")
		}
		return nil
	}}
	if _, err := provision.Apply(ctx, s.conn(), profile(keysProfile), admin); !errors.Is(err, provision.ErrNotStored) {
		t.Errorf("an ISIM with other keys: %v", err)
	}
}

func TestChangeOfAlgorithmKeepsNoneOfItsSettings(t *testing.T) {
	for before, want := range map[string][2]string{ // for 3G and for 2G
		"4F": {"14", "5F"}, // XOR with a short RES
		"8F": {"14", "9F"}, // XOR with a long one
		"45": {"14", "55"}, // SHA1-AKA with a short RES
		"56": {"14", "14"}, // TUAK with a long key
		"FF": {"14", "14"},
		"00": {"14", "14"},
		"03": {"14", "13"}, // COMP128v3
		"24": {"34", "34"}, // Milenage with the second way to SRES
	} {
		card := load(sjaImage(before, factorySQNRules))
		must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
		for i, name := range []string{"ADF.USIM/AF20", "ADF.USIM/AF22"} {
			if got := bytesOf(card, name); got != want[i]+testK+testOPc {
				t.Errorf("%s: %s became %.2s, want %s", name, before, got, want[i])
			}
		}
	}
}

func TestCardAcceptsTheSequenceNumbersOfTheResult(t *testing.T) {
	for name, img := range map[string]*cardimage.Image{
		"as sold":  sjaImage("04", factorySQNRules),
		"used":     sjaImage("04", factorySQNRules+"000000000000 000000001061"),
		"built in": newCard().Image(),
	} {
		card := load(img)
		r := must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
		if r.MaxSQN != r.SQN+1<<33 || name == "used" && (r.SQN != 0x1061 || r.NextSQN != 0x1080) {
			t.Errorf("%s: %+v", name, r)
		}
		takesAnyFirstNumber := name == "built in"
		for sqn, want := range map[uint64]bool{r.SQN: false, r.NextSQN: true, r.MaxSQN: true, r.MaxSQN + 1: takesAnyFirstNumber} {
			v := must(testMilenage().Challenge(sqn, [2]byte{0x80}))
			answer := must(usim.New(insert(load(card.Image()))).Authenticate(ctx, ef.USIM, v.RAND[:], v.AUTN[:]))
			if (answer.Outcome == apdu.AuthSuccess) != want {
				t.Errorf("%s, at %d: %d gives %v", name, r.SQN, sqn, answer.Outcome)
			}
		}
	}
}
