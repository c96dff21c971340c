package usim_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const createFile, resizeFile, deleteFile = "00E0", "80D4", "00E4"

func admKeys(card *usim.Card) *usim.Keyring {
	keys := usim.NewKeyring(card)
	keys.Add(apdu.ADM1, adm1)
	return keys
}

// saving returns options that allow a loss, and keep what is saved.
func saving(card *usim.Card, saved *[]usim.SavedFile) usim.LossOptions {
	return usim.LossOptions{Keys: admKeys(card), Force: true, Save: func(_ context.Context, files []usim.SavedFile) error {
		*saved = files
		return nil
	}}
}

func create(ctx context.Context, card *usim.Card, name string, n usim.NewFile) (info *fcp.FCP, err error) {
	plan, err := card.PlanFile(ctx, path(name), n)
	if err == nil {
		err = admKeys(card).Do(ctx, func() (err error) {
			info, err = card.CreateFile(ctx, path(name), plan.FCP)
			return err
		})
	}
	return info, err
}

// The card of this test gives the recorded answers, and sees that it gets the recorded commands.
func TestManagingFilesAsAForeignCardDid(t *testing.T) {
	answers := map[string]string{}
	for _, name := range []string{"onomondo-create-ota.json", "onomondo-delete.json"} {
		var file struct {
			Exchanges []struct{ Command, Response string }
		}
		check(t, json.Unmarshal(must(os.ReadFile(testkit.Data(t, name))), &file))
		for _, x := range file.Exchanges {
			if x.Response != "6A82" {
				answers[x.Command] = x.Response
			}
		}
	}
	var sent []string
	exists := false
	card := usim.New(apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
		command := fmt.Sprintf("%X", must(cmd.MarshalBinary()))
		switch {
		case cmd.INS == apdu.InsSelect && fmt.Sprintf("%X", cmd.Data) == "3F00":
			return apdu.ParseResponse(h("6208 82027821 83023F00 9000"))
		case cmd.INS == apdu.InsSelect && exists && answers[fmt.Sprintf("00A4000402%X00", cmd.Data)] != "":
			return apdu.ParseResponse(h(answers[fmt.Sprintf("00A4000402%X00", cmd.Data)]))
		case cmd.INS == apdu.InsSelect:
			return apdu.Response{SW: apdu.StatusFileNotFound}, nil
		case cmd.INS == apdu.InsSearchRecord:
			return apdu.Response{SW: apdu.StatusUnknownInstruction}, nil
		case cmd.INS == apdu.InsReadRecord:
			return apdu.Response{SW: apdu.StatusOK, Data: make([]byte, 10)}, nil
		case answers[command] == "":
			t.Fatalf("the foreign card never got %s", command)
		case answers[command] == "9000":
			exists = cmd.INS == apdu.InsCreateFile
		}
		sent = append(sent, cmd.INS.String())
		return apdu.ParseResponse(h(answers[command]))
	}))
	ctx, linear := t.Context(), apdu.MF(0x4321)
	info := fcp.FCP{Structure: fcp.Transparent, Size: 23, Shareable: true, SFI: 0x19, ImplicitSFI: true}
	info.Security.Reference = fcp.Reference{File: 0x2F06, Record: 15}
	must(card.CreateFile(ctx, apdu.MF(0x5679), &info))

	exists = false
	info.Structure, info.Size, info.Records, info.RecordLength, info.SFI = fcp.LinearFixed, 0, 10, 10, 1
	must(card.CreateFile(ctx, linear, &info))
	if _, err := card.CreateFile(ctx, linear, &info); !errors.Is(err, apdu.ErrFileExists) { // that card would accept it
		t.Errorf("creating it again: %v", err)
	}
	if _, err := card.ResizeFile(ctx, linear, 200, usim.LossOptions{}); !errors.Is(err, apdu.ErrNotSupported) {
		t.Errorf("resizing it: %v", err)
	}
	check(t, card.DeleteFile(ctx, linear, saving(card, new([]usim.SavedFile))))
	if want := []string{"CREATE FILE", "CREATE FILE", "RESIZE FILE", "DELETE FILE"}; !slices.Equal(sent, want) {
		t.Errorf("sent %q", sent)
	}
}

func TestCreateFromTheCatalogue(t *testing.T) {
	always := fcp.Always()
	for _, c := range []struct {
		name string
		file usim.NewFile
		want string // the shape and what reading needs, or a part of the error
	}{
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Size: 64}, "transparent 64 0 0 PIN1"},
		{"ADF.USIM/DF.GSM-ACCESS/EF.InvScan", usim.NewFile{Read: &always}, "transparent 1 0 0 always"},
		{"DF.TELECOM/EF.SMS", usim.NewFile{Records: 3}, "linear fixed 528 3 0 PIN1"},
		{"3F00/2F77", usim.NewFile{Structure: fcp.Cyclic, Records: 2, RecordLength: 4, SFI: 9, RuleRecord: 1}, "cyclic 8 2 9 always"},
		{"3F00/2F77", usim.NewFile{Structure: fcp.BERTLV, Size: 100}, "BER-TLV 0 0 0 PIN1"},
		{"DF.TELECOM/5F55", usim.NewFile{Structure: fcp.Directory}, "directory 0 0 0 ADM1"},
		{"ADF.USIM/DF.WLAN", usim.NewFile{}, "directory 0 0 0 ADM1"},
		{"ADF.USIM/EF.IMSI", usim.NewFile{}, "it exists already"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{}, "give its size"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Records: 1, RecordLength: 1}, "has no records"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Structure: fcp.Cyclic}, "its standard makes it transparent"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Size: 1, Update: &always}, "no record that says read PIN1, update always; it has: read ADM1"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Size: 1, RuleRecord: 99}, "no rules in record 99"},
		{"ADF.USIM/EF.NASCONFIG", usim.NewFile{Size: 1, SFI: 7}, "6A89"},
		{"ADF.USIM/DF.WLAN/EF.Pseudo", usim.NewFile{Size: 1}, "select its directory: file not found"},
		{"3F00/2FE8/2F77", usim.NewFile{Size: 1}, "not a directory"},
		{"3F00/7F10/7F10", usim.NewFile{Size: 1}, "identifier of its directory"},
		{"3F00/2F77", usim.NewFile{}, "the catalogue lacks"},
	} {
		_, card := builtin()
		info, err := create(t.Context(), card, c.name, c.file)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%v %d %d %d %v", info.Structure, info.Size, info.Records, info.SFI, must(card.Need(t.Context(), path(c.name), fcp.Read)))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestPhysicalCardsHaveTheDefaultRules(t *testing.T) {
	for _, name := range testkit.UICCs() {
		_, card := load(corpusImage(t, name))
		plan, err := card.PlanFile(t.Context(), ef.USIM.Path().Child(0x6F77), usim.NewFile{Size: 4})
		if err != nil || !plan.Rules.Need(fcp.Update).Equal(fcp.Key(apdu.ADM1)) {
			t.Errorf("%s: %v, %v", name, plan.Rules, err)
		}
	}
}

func TestACardThatOnlySaysYesIsFoundOut(t *testing.T) {
	ctx := t.Context()
	for prefix, call := range map[string]func(*usim.Card) error{
		createFile: func(c *usim.Card) error { return second(create(ctx, c, "3F00/2F77", usim.NewFile{Size: 1})) },
		resizeFile: func(c *usim.Card) error { return second(c.ResizeFile(ctx, ef.FPLMN, 30, usim.LossOptions{})) },
		deleteFile: func(c *usim.Card) error { return c.DeleteFile(ctx, ef.FPLMN, saving(c, new([]usim.SavedFile))) },
	} {
		r, card := builtin()
		r.answer(prefix, "9000")
		if err := call(card); !errors.Is(err, usim.ErrNotStored) {
			t.Errorf("%s: %v", prefix, err)
		}
		r = &rig{Card: virtual.New(virtual.Options{}), shared: true}
		card = usim.New(reader.New(r))
		if err := call(card); !errors.Is(err, errors.ErrUnsupported) || r.count(prefix) != 0 {
			t.Errorf("%s on a channel that a modem shares: %v", prefix, err)
		}
	}
}

func second[T any](_ T, err error) error { return err }

func TestNoContentIsLostUnsaved(t *testing.T) {
	ctx, errDisk := t.Context(), errors.New("the disk is full")
	for name, c := range map[string]struct {
		file   string
		change func(*rig, *usim.LossOptions)
		want   error
	}{
		"no force": {"ADF.USIM/EF.FPLMN", func(_ *rig, o *usim.LossOptions) { o.Force = false }, usim.ErrIrreversible},
		"no Save":  {"ADF.USIM/EF.FPLMN", func(_ *rig, o *usim.LossOptions) { o.Save = nil }, apdu.ErrArgument},
		"Save fails": {"ADF.USIM/EF.FPLMN", func(_ *rig, o *usim.LossOptions) {
			o.Save = func(context.Context, []usim.SavedFile) error { return errDisk }
		}, errDisk},
		"no PIN":      {"ADF.USIM/EF.FPLMN", func(r *rig, _ *usim.LossOptions) { r.Card = virtual.New(virtual.Options{EnablePIN1: true}) }, usim.ErrMissingKey},
		"read breaks": {"ADF.USIM/EF.FPLMN", func(r *rig, _ *usim.LossOptions) { r.answer("00B0", "6581") }, apdu.ErrMemory},
		"rules":       {"ADF.USIM/EF.ARR", func(*rig, *usim.LossOptions) {}, usim.ErrNoWayBack},
		"application": {"ADF.USIM", func(*rig, *usim.LossOptions) {}, errors.ErrUnsupported},
		"MF":          {"MF", func(*rig, *usim.LossOptions) {}, errors.ErrUnsupported},
	} {
		r, card := builtin()
		opts := saving(card, new([]usim.SavedFile))
		c.change(r, &opts)
		half := must(card.Stat(ctx, path(c.file))).Size / 2
		for _, err := range []error{card.DeleteFile(ctx, path(c.file), opts), second(card.ResizeFile(ctx, path(c.file), half, opts))} {
			if !errors.Is(err, c.want) || r.count(deleteFile)+r.count(resizeFile) != 0 {
				t.Errorf("%s: %v, want %v", name, err, c.want)
			}
		}
	}
}

func TestAFileThatGrewAfterItWasSavedIsLeftAlone(t *testing.T) {
	r, card := builtin()
	opts := saving(card, nil)
	opts.Save = func(ctx context.Context, files []usim.SavedFile) error {
		return second(card.ResizeFile(ctx, ef.FPLMN, files[0].FCP.Size+3, opts))
	}
	for _, err := range []error{card.DeleteFile(t.Context(), ef.FPLMN, opts), second(card.ResizeFile(t.Context(), ef.FPLMN, 3, opts))} {
		if err == nil || !strings.Contains(err.Error(), "in the meantime") || r.count(deleteFile) != 0 {
			t.Errorf("got %v", err)
		}
	}
}

func TestNoDirectoryIsDeletedOnACardThatSelectsNoPaths(t *testing.T) {
	r, card := builtin()
	r.answer("00A408", "6A86")
	err := card.DeleteFile(t.Context(), path("3F00/7F10/7F20"), saving(card, new([]usim.SavedFile))) // which finds DF.GSM
	if !errors.Is(err, errors.ErrUnsupported) || r.count(deleteFile) != 0 {
		t.Errorf("got %v", err)
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	_, card := builtin()
	ctx, dir := t.Context(), path("ADF.USIM/DF.GSM-ACCESS")
	must(create(ctx, card, "ADF.USIM/DF.GSM-ACCESS/4F77", usim.NewFile{Size: 4, Read: new(fcp.Never())}))
	check(t, card.Deactivate(ctx, dir.Child(0x4F20)))
	for file, want := range map[apdu.Path]string{dir: "EF.Kc", dir.Child(0x4F77): "4F77"} {
		if err := card.DeleteFile(ctx, file, usim.LossOptions{}); !strings.Contains(fmt.Sprint(err), "cannot be saved: ") || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("without force: %v", err)
		}
	}
	var saved []usim.SavedFile
	check(t, card.DeleteFile(ctx, dir, saving(card, &saved)))
	var got []string
	for _, f := range saved {
		got = append(got, fmt.Sprint(f.At.ID(), len(f.Content), f.Err != nil))
	}
	if want := []string{"5F3B 0 false", "4F20 0 true", "4F52 1 false", "4F77 0 true"}; !slices.Equal(got, want) {
		t.Errorf("saved %q, want %q", got, want)
	}
}

func TestWhatIsSavedBringsTheFilesBack(t *testing.T) {
	ctx := t.Context()
	describe := func(r *rig) (files []string) {
		for _, f := range r.Image().Files {
			info := must(fcp.Parse(f.FCP))
			info.Proprietary.DEROnly, info.Proprietary.Characteristics = false, 0 // CREATE FILE does not carry them
			files = append(files, fmt.Sprintf("%v %s %X %X %X", f.Path, must(json.Marshal(info)), f.Data, f.Records, f.Objects))
		}
		return slices.Sorted(slices.Values(files))
	}
	for name, size := range map[string]int{"DF.TELECOM": 0, "ADF.USIM/EF.ICI": 0, "ADF.USIM/EF.IMSI": 4, "ADF.USIM/EF.ECC": 4} {
		r, card := builtin()
		before := describe(r)
		var saved []usim.SavedFile
		if size == 0 {
			check(t, card.DeleteFile(ctx, path(name), saving(card, &saved)))
		} else {
			must(card.ResizeFile(ctx, path(name), size, saving(card, &saved)))
		}
		if slices.Equal(describe(r), before) {
			t.Errorf("%s has not changed", name)
		}
		for _, f := range saved {
			check(t, card.RestoreFile(ctx, f, admKeys(card)))
		}
		for i, got := range describe(r) {
			if got != before[i] {
				t.Fatalf("restored %s\nwant     %s", got, before[i])
			}
		}
	}
}

func TestMemoryFollowsTheFiles(t *testing.T) {
	_, card := builtin()
	ctx, kc := t.Context(), path("ADF.USIM/DF.GSM-ACCESS/EF.Kc")
	other := must(card.OpenChannel(ctx))
	sizes := func(file usim.File) string {
		mine, err1 := card.ReadBinary(ctx, file)
		theirs, err2 := other.ReadBinary(ctx, file)
		return fmt.Sprint(len(mine), len(theirs), errors.Is(err1, apdu.ErrFileNotFound), errors.Is(err2, apdu.ErrFileNotFound))
	}
	expect := func(file usim.File, want string) {
		t.Helper()
		if got := sizes(file); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	opts := saving(card, new([]usim.SavedFile))
	expect(ef.FPLMN, "12 12 false false")
	must(card.ResizeFile(ctx, ef.FPLMN, 300, opts))
	expect(ef.FPLMN, "300 300 false false")
	check(t, card.DeleteFile(ctx, ef.FPLMN, opts))
	expect(ef.FPLMN, "0 0 true true")
	must(create(ctx, card, "ADF.USIM/EF.FPLMN", usim.NewFile{Size: 6}))
	expect(ef.FPLMN, "6 6 false false")
	expect(kc, "9 9 false false")
	check(t, card.DeleteFile(ctx, kc.Parent(), opts))
	expect(kc, "0 0 true true")
}

func TestResizingABERTLVFileKeepsItsObjects(t *testing.T) {
	_, card := builtin()
	opts := usim.LossOptions{Keys: admKeys(card)}
	if _, err := card.ResizeFile(t.Context(), mmdf, 3, opts); !errors.Is(err, apdu.ErrConditions) {
		t.Errorf("below its objects: %v", err)
	}
	if info := must(card.ResizeFile(t.Context(), mmdf, 50, opts)); info.Proprietary.MaxSize != 50 || info.Size != 7 {
		t.Errorf("got %v", info)
	}
}

func TestWhatIsNotManaged(t *testing.T) {
	ctx := t.Context()
	sim := must(cardimage.Parse([]byte(`{"format": "uicc-image/1", "files": [{"path": "3F00/2FE2", "fcp": "000000012FE204000FFF5501020000"}]}`)))
	r, card := load(sim)
	if err := card.DeleteFile(ctx, ef.ICCID, saving(card, new([]usim.SavedFile))); !errors.Is(err, errors.ErrUnsupported) || r.count("A0E4") != 0 {
		t.Errorf("on a 2G SIM: %v", err)
	}
	r, card = builtin()
	check(t, r.AddFile(cardimage.File{Path: apdu.MF(0x7FF1), FCP: h("6211 82027821 83027FF1 8407A0000000871002")}))
	if err := card.DeleteFile(ctx, apdu.MF(0x7FF1), saving(card, new([]usim.SavedFile))); !errors.Is(err, errors.ErrUnsupported) || r.count(deleteFile) != 0 {
		t.Errorf("an application by its identifier: %v", err)
	}
}

func TestAFileThatCouldNotBeCreatedAgainNeedsMoreForce(t *testing.T) {
	r, card := builtin()
	check(t, r.ReplaceFile(cardimage.File{Path: path("DF.GSM"), FCP: h("620E 82027821 83027F20 8A0105 8C0100")}))
	opts := saving(card, new([]usim.SavedFile))
	if err := card.DeleteFile(t.Context(), path("DF.GSM/EF.ACC"), opts); !errors.Is(err, usim.ErrNoWayBack) || r.count(deleteFile) != 0 {
		t.Errorf("got %v", err)
	}
	opts.ForceRules = true
	check(t, card.DeleteFile(t.Context(), path("DF.GSM/EF.ACC"), opts))
}

func TestAnEndlessDirectoryIsNotDeleted(t *testing.T) {
	card := usim.New(apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
		if cmd.INS != apdu.InsSelect {
			t.Fatalf("sent %v", cmd)
		}
		return apdu.ParseResponse(h("6204 82027821 9000"))
	}))
	if err := card.DeleteFile(t.Context(), apdu.MF(0x7F55), saving(card, new([]usim.SavedFile))); !strings.Contains(fmt.Sprint(err), "more than 2048 files") {
		t.Errorf("got %v", err)
	}
}
