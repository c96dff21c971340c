package provision_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// A fixedVendor takes every card for one model.
type fixedVendor provision.Model

func (v fixedVendor) Identify(context.Context, *usim.Card, []byte) (*provision.Model, error) {
	return (*provision.Model)(&v), nil
}

func withVendor(v provision.Vendor) provision.Options {
	opts := withADM(virtual.TestADM1)
	opts.Vendors = []provision.Vendor{v}
	return opts
}

// virtualKeyFile is where the built-in card has its keys.
var virtualKeyFile = provision.KeyFile{Path: apdu.MF(0x2FE8), MinSize: 33, Put: func(b []byte, k provision.Keys) {
	copy(b, slices.Concat([]byte{1}, k.K(), k.OPc()))
}}

func cardWith(files ...cardimage.File) *virtual.Card {
	img := newCard().Image()
	img.Files = append(img.Files, files...)
	return load(img)
}

// recorded runs work and returns its recording.
func recorded(conn *reader.Conn, work func(*reader.Conn)) string {
	var text strings.Builder
	trace.Record(conn, &text)
	work(conn)
	conn.Close()
	return text.String()
}

func TestSJS1WithAnOddATR(t *testing.T) {
	for _, atr := range []string{sjs1ATR[:42] + "00", sjs1ATR[:42]} {
		conn := apdu.Wrap(insert(load(readableKeysImage())), apdu.Wrapper{Link: func(link apdu.Link) apdu.Link {
			link.ATR = testkit.Hex(atr)
			return link
		}})
		if r, err := provision.Apply(ctx, conn, profile(keysProfile), admin); err != nil || r.Model != "sysmoUSIM-SJS1" {
			t.Errorf("%s: %+v, %v", atr, r, err)
		}
	}
}

func TestVendorWritesRecords(t *testing.T) {
	constants := provision.KeyFile{Path: apdu.MF(0x2F70), MinSize: 2, MinRecords: 2, PutRecords: func(records [][]byte, k provision.Keys) {
		records[0][0], records[1][1] = 0x40, k.K()[0]
	}}
	opts := withVendor(fixedVendor{Name: "other", KeyFiles: []provision.KeyFile{constants, virtualKeyFile}})
	neverRead := testkit.Hex("6218 82054221000202 83022F70 8A0105 8C02021A 80020004 8800")
	for want, f := range map[string]cardimage.File{
		"[4002 0303 0506]": {Path: constants.Path, Records: [][]byte{{1, 2}, {3, 4}, {5, 6}}},
		"[4000 0003]":      {Path: constants.Path, Records: [][]byte{{1, 2}, {3, 4}}, FCP: neverRead},
	} {
		card := cardWith(f)
		r := must(provision.Apply(ctx, insert(card), profile(keysProfile), opts))
		if got := bytesOf(card, "3F00/2F70"); got != want || !r.KeysProved || r.Changes[0].WriteOnly != (f.FCP != nil) {
			t.Errorf("%s, want %s: %+v", got, want, r)
		}
	}
	for _, f := range []cardimage.File{{Records: [][]byte{{1, 2}}}, {Records: [][]byte{{1}, {2}}}, {Data: make([]byte, 4)}} {
		f.Path = constants.Path
		s := &slot{Card: cardWith(f)}
		if _, err := provision.Apply(ctx, s.conn(), profile(keysProfile), opts); !errors.Is(err, provision.ErrUnknownCard) || s.writes > 0 {
			t.Errorf("%v: %v", f, err)
		}
	}
	_, err := provision.Plan(ctx, insert(newCard()), profile(keysProfile), withVendor(fixedVendor{KeyFiles: []provision.KeyFile{{Path: constants.Path}}}))
	wantError(t, err, "exactly one of Put, PutRecords and Send")
}

// fussyCard has its ADM key under another reference, and takes its keys only in class A0.
// It ignores them, with 9000, unless nothing but the MF and their files has been selected
// since the ADM key was presented.
func fussyCard(t *testing.T, adm apdu.KeyRef) *slot {
	s := &slot{Card: must(virtual.Load(newCard().Image(), virtual.Options{Protocol: reader.T1}))}
	var fresh bool
	var keys []byte
	s.tamper = func(command []byte) []byte {
		forward := func(command []byte) []byte { return must(s.Card.Exchange(ctx, command)) }
		switch ins := apdu.Instruction(command[1]); {
		case ins == apdu.InsVerifyPIN && apdu.KeyRef(command[3]) == adm:
			fresh = len(command) > 5
			return forward(slices.Concat(command[:3], []byte{byte(apdu.ADM1)}, command[4:]))
		case ins == apdu.InsVerifyPIN && len(command) > 5:
			t.Errorf("a key went to reference %02X", command[3])
		case command[0] != 0xA0:
			fresh = fresh && ins != apdu.InsSelect
		case ins == apdu.InsUpdateBinary && fresh && len(keys) == 0:
			keys = slices.Concat([]byte{1}, command[5:])
			return testkit.Hex("9000")
		case ins == apdu.InsUpdateBinary && fresh:
			forward(testkit.Hex("00A4080C022FE8"))
			return forward(slices.Concat(testkit.Hex("00D6000021"), keys, command[5:]))
		default:
			keys = keys[:min(len(keys), 17)]
			return testkit.Hex("9000")
		}
		return nil
	}
	return s
}

func fussyVendor(adm apdu.KeyRef) provision.Vendor {
	sent := func(id apdu.FileID, content func(provision.Keys) []byte) provision.KeyFile {
		return provision.KeyFile{Path: apdu.MF(id), Send: func(ctx context.Context, card apdu.Transmitter, keys provision.Keys) error {
			_, err := card.Transmit(ctx, apdu.Command{CLA: apdu.ClassGSM, INS: apdu.InsSelect, Data: []byte{byte(id >> 8), byte(id)}})
			if err == nil {
				_, err = card.Transmit(ctx, apdu.Command{CLA: apdu.ClassGSM, INS: apdu.InsUpdateBinary, Data: content(keys)})
			}
			return err
		}}
	}
	return fixedVendor{Name: "fussy", ADMKey: adm, KeyFiles: []provision.KeyFile{sent(0x2F71, provision.Keys.K), sent(0x2F72, provision.Keys.OPc)}}
}

func TestVendorSendsCommands(t *testing.T) {
	p := profile("files: {EF.SPN: New, EF.IMSI: 001010000000001}\n" + keysProfile)
	for _, adm := range []apdu.KeyRef{0x0C, 0x11} {
		s, opts := fussyCard(t, adm), withVendor(fussyVendor(adm))
		opts.PINs[apdu.UniversalPIN] = must(apdu.ParsePIN("0000"))
		if plan := must(provision.Plan(ctx, s.conn(), p, opts)); s.writes > 0 || len(plan.Changes) != 4 || !plan.Changes[1].WriteOnly {
			t.Errorf("%d writes for the plan %+v", s.writes, plan)
		}
		text := recorded(s.conn(), func(conn *reader.Conn) {
			if r, err := provision.Apply(ctx, conn, p, opts); err != nil || !r.KeysProved || len(r.Unsaved) != 2 {
				t.Fatalf("%+v, %v", r, err)
			}
		})
		if strings.Contains(text, testK) || strings.Contains(text, testOPc) || !attaches(s.Card, ef.USIM, testK, testOPc) {
			t.Errorf("the card does not attach, or the recording has a key:\n%s", text)
		}
		// Without keys in the profile, the ADM key still goes to the model's reference.
		must(provision.Apply(ctx, s.conn(), profile("files: {EF.SPN: Other}"), opts))
	}

	s, opts := fussyCard(t, 0x0C), withVendor(fussyVendor(0x0C))
	failure := func() *provision.ApplyError {
		answer := s.tamper
		defer func() { s.tamper, s.pullAt = answer, 0 }()
		s.tamper = func(command []byte) []byte {
			if command[0] == 0xA0 && s.writes == 2 {
				s.pullAt = s.exchanges
			}
			return answer(command)
		}
		_, err := provision.Apply(ctx, s.conn(), p, opts)
		failure, _ := errors.AsType[*provision.ApplyError](err)
		return failure
	}()
	wantError(t, failure, "written: EF.SPN\nperhaps written: 3F00/2F71\nnot written: 3F00/2F72, EF.IMSI")
}

func TestFilesOfAUsersVendorStaySecret(t *testing.T) {
	const oldKey = "00112233445566778899AABBCCDDEEFF"
	copyOfK := provision.KeyFile{Path: ef.USIM.Path().Child(0x6F99), MinSize: 16, Put: func(b []byte, k provision.Keys) { copy(b, k.K()) }}
	opts := withVendor(fixedVendor{Name: "other", KeyFiles: []provision.KeyFile{copyOfK, virtualKeyFile}})
	opts.BackupDir = t.TempDir()
	readByAll := testkit.Hex("6214 82024121 83026F99 8A0105 8C03031A00 80020010")
	card := cardWith(cardimage.File{Path: fileOf(newCard().Image(), "EF.IMSI").Path.Root().Child(0x6F99), Data: testkit.Hex(oldKey), FCP: readByAll})
	before := card.Image()

	var shown []any
	recording := recorded(insert(card), func(conn *reader.Conn) {
		byHand := must(provision.Plan(ctx, conn, profile("files: {ADF.USIM/6F99: {fill: '00'}}"), opts))
		dump := must(provision.Dump(ctx, conn, opts))
		applied := must(provision.Apply(ctx, conn, profile(keysProfile), opts))
		saved := must(cardimage.ReadFile(applied.Backup))
		diffs := append(provision.Diff(saved, card.Image()), provision.Diff(card.Image(), saved)...)
		undone := must(provision.Apply(ctx, conn, profileIn(applied.Backup), admin)) // without the Vendor
		if f := fileOf(dump, "ADF.USIM/6F99"); f.FCP == nil || !f.Secret || provision.Diff(dump, must(provision.Dump(ctx, conn, opts))) != nil {
			t.Errorf("the dump has %v", f)
		}
		shown = append(shown, byHand.Changes, applied.Changes, undone.Changes, diffs, string(must(dump.Encode())))
	})
	for _, v := range append(shown, recording) {
		if text := fmt.Sprint(v); strings.Contains(text, oldKey) || strings.Contains(text, testK) {
			t.Errorf("a key is in %.300s", text)
		}
	}
	if !bytes.Equal(fileOf(card.Image(), "ADF.USIM/6F99").Data, fileOf(before, "ADF.USIM/6F99").Data) {
		t.Error("the backup did not restore the file")
	}
}

func TestDiffMasksKeysOutsideTheCatalogue(t *testing.T) {
	const (
		readByADM, readByPIN = "8C03031A1A", "8C03031A11"
		ruleOne, ruleTwo     = "8B032F0601", "8B032F0602"
	)
	arr := cardimage.File{Path: path("3F00/2F06"), Records: [][]byte{testkit.Hex("800101 A406 83010A 950108"), testkit.Hex("800101 A406 830101 950108")}}
	for _, c := range []struct {
		path, rules string
		masked      bool
	}{
		{"3F00/7FF0/FF02", "", true}, {"3F00/0001", "", true}, {"A0000000871002FF01/AF31", "", true},
		{"3F00/7F10/6F99", readByADM, true}, {"3F00/7F10/6F99", ruleOne, true},
		{"3F00/7F10/6F99", readByPIN, false}, {"3F00/7F10/6F99", ruleTwo, false},
	} {
		image := func(b byte) *cardimage.Image {
			template := testkit.Hex("82024121 83026F99 80020001" + c.rules)
			return &cardimage.Image{Files: []cardimage.File{arr, {Path: path(c.path), Data: []byte{b}, FCP: slices.Concat([]byte{0x62, byte(len(template))}, template)}}}
		}
		if got := lines(provision.Diff(image(1), image(2))); strings.HasSuffix(got, "******** -> ********\n") != c.masked {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

// With the ADM key verified beforehand, the card reads out what a plan otherwise cannot.
func TestPlanMasksKeysWhateverIsVerified(t *testing.T) {
	const key = "00112233445566778899AABBCCDDEEFF"
	for _, id := range []apdu.FileID{0xAF31, 0x6F99} {
		app := fileOf(newCard().Image(), "EF.IMSI").Path.Root()
		readByADM := testkit.Hex("6214 82024121 8302" + id.String() + "8A0105 8C03031A1A 80020010")
		conn := insert(cardWith(cardimage.File{Path: app.Child(id), Data: testkit.Hex(key), FCP: readByADM}))
		if err := usim.New(conn).VerifyPIN(ctx, apdu.ADM1, admin.PINs[apdu.ADM1]); err != nil {
			t.Fatal(err)
		}
		var plan *provision.Result
		text := recorded(conn, func(conn *reader.Conn) {
			plan = must(provision.Plan(ctx, conn, profile("files: {ADF.USIM/"+id.String()+": {fill: '00'}}"), admin))
		})
		if got := lines(plan.Changes[0].Differences); !strings.HasSuffix(got, "******** -> ********\n") || strings.Contains(text, key) {
			t.Errorf("%v: the plan or its recording has the key: %s", id, got)
		}
	}
}
