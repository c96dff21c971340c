package usim_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/keytest"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// updates returns the commands that change a file's content.
func (r *rig) updates() []string {
	return slices.DeleteFunc(slices.Clone(r.log), func(command string) bool { return !slices.Contains([]string{"D6", "DC", "DB"}, command[2:4]) })
}

func unlocked(t *testing.T) (*rig, *usim.Card) {
	r, card := builtin()
	check(t, card.VerifyPIN(t.Context(), apdu.ADM1, adm1))
	check(t, card.VerifyPIN(t.Context(), apdu.PIN2, pin2))
	return r, card
}

var contentChanges = []struct {
	name    string
	file    usim.File
	edit    func(old usim.Content) usim.Content
	opts    usim.WriteOptions
	updates []string
}{
	{"bytes", ef.IMSI, func(usim.Content) usim.Content { return usim.Content{h("08091010AA32BB7698")} }, usim.WriteOptions{},
		[]string{"00D6000403AA32BB"}},
	{"in one piece", ef.IMSI, func(usim.Content) usim.Content { return usim.Content{h("08091010AA32BB7698")} }, usim.WriteOptions{InOnePiece: true},
		[]string{"00D600000908091010AA32BB7698"}},
	{"a record", fdn, func(old usim.Content) usim.Content {
		return slices.Concat(old[:2], usim.Content{make([]byte, 30)}, old[3:])
	}, usim.WriteOptions{},
		[]string{"00DC03041E" + strings.Repeat("00", 30)}},
	{"a cyclic file", acm, func(old usim.Content) usim.Content { return old.WithNewest(usim.Content{h("000002"), h("000001")}) }, usim.WriteOptions{},
		[]string{"00DC000303000001", "00DC000303000002"}},
}

func TestWriteContentWritesWhatDiffers(t *testing.T) {
	for _, tt := range contentChanges {
		ctx := t.Context()
		r, card := unlocked(t)
		old := must(card.ReadContent(ctx, tt.file))
		want := tt.edit(old)
		check(t, card.WriteContent(ctx, tt.file, old, want, tt.opts))
		check(t, card.WriteContent(ctx, tt.file, want, want, tt.opts))
		if got := must(card.ReadContent(ctx, tt.file)); !got.Equal(want) || !slices.Equal(r.updates(), tt.updates) {
			t.Errorf("%s: holds %X after %q", tt.name, got, r.updates())
		}
	}
}

func TestWriteContentNoticesAWriteThatIsNotKept(t *testing.T) {
	ctx := t.Context()
	try := func(name string, file usim.File, edit func(usim.Content) usim.Content) {
		r, card := unlocked(t)
		old := must(card.ReadContent(ctx, file))
		r.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateBinary, apdu.InsUpdateRecord, apdu.InsSetData), Effect: virtual.Answer(apdu.StatusOK)})
		if err := card.WriteContent(ctx, file, old, edit(old), usim.WriteOptions{}); !errors.Is(err, usim.ErrNotStored) || errors.Is(err, usim.ErrNotWritten) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, tt := range contentChanges {
		try(tt.name, tt.file, tt.edit)
	}
	try("the newest record", acm, func(usim.Content) usim.Content { return usim.Content{h("000007")} })
	try("a new object", mmdf, func(old usim.Content) usim.Content { return append(old, h("9F7700")) })
	try("a deleted object", mmdf, func(old usim.Content) usim.Content { return old[1:] })
}

func TestWriteContentOfObjects(t *testing.T) {
	ctx := t.Context()
	_, card := unlocked(t)
	want := usim.Content{h("9F7700"), h("9F780155")}
	check(t, card.WriteContent(ctx, mmdf, must(card.ReadContent(ctx, mmdf)), want, usim.WriteOptions{}))
	if got := must(card.ReadContent(ctx, mmdf)); !got.Equal(want) {
		t.Errorf("holds %X", got)
	}
}

func TestWriteContentChecksAllBeforeItWrites(t *testing.T) {
	record := make([]byte, 30)
	for name, tt := range map[string]struct {
		file      usim.File
		old, want usim.Content
	}{
		"too long":         {ef.IMSI, nil, usim.Content{make([]byte, 10)}},
		"unlike the old":   {ef.IMSI, usim.Content{h("00")}, usim.Content{h("0000")}},
		"no item":          {ef.IMSI, nil, nil},
		"a short record":   {fdn, nil, usim.Content{record, h("00")}},
		"too many records": {fdn, nil, slices.Repeat(usim.Content{record}, 11)},
		"a cut object":     {mmdf, nil, usim.Content{h("800100"), h("810200")}},
		"a tag twice":      {mmdf, nil, usim.Content{h("800100"), h("800101")}},
		"a directory":      {ef.USIM, nil, usim.Content{h("00")}},
	} {
		r, card := unlocked(t)
		if err := card.WriteContent(t.Context(), tt.file, tt.old, tt.want, usim.WriteOptions{}); !errors.Is(err, usim.ErrNotWritten) || len(r.updates()) > 0 {
			t.Errorf("%s: %v after %q", name, err, r.updates())
		}
	}
}

func TestWriteContentRepeatsOnlyTheRefusedCommand(t *testing.T) {
	ctx, r := t.Context(), uiccWithKeys(nil)
	check(t, r.card.EnablePIN(ctx, apdu.PIN1, pin1))
	refuseSecond := virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateRecord), At: 2, Effect: virtual.Answer(apdu.StatusSecurityNotSatisfied)}
	r.Inject(refuseSecond)
	opts := usim.WriteOptions{Keys: r.keys}
	if err := r.card.WriteContent(ctx, acm, nil, usim.Content{h("000009"), h("000001")}, opts); !errors.Is(err, usim.ErrMissingKey) || errors.Is(err, usim.ErrNotWritten) {
		t.Errorf("without the PIN: %v", err)
	}
	r.Inject(refuseSecond)
	r.keys.Add(apdu.PIN1, pin1)
	check(t, r.card.WriteContent(ctx, acm, nil, usim.Content{h("000003"), h("000002")}, opts))
	if got := fmt.Sprintf("%X", must(r.card.ReadContent(ctx, acm))[:3]); got != "[000003 000002 000001]" {
		t.Errorf("holds %s", got)
	}
	if err := r.card.WriteContent(ctx, path(keytest.InUSIM), nil, usim.Content{h("01")}, opts); !errors.Is(err, usim.ErrNotWritten) {
		t.Errorf("refused at once: %v", err)
	}
}

func TestReadContentBoundsTheObjects(t *testing.T) {
	r, card := builtin()
	list, sent := slices.Concat(h("5C820401"), slices.Repeat(h("80"), 1025)), 0
	r.meddle = func(command []byte) ([]byte, error) {
		switch {
		case command[1] == byte(apdu.InsRetrieveData) && sent == len(list):
			t.Fatal("an object was read")
		case command[1] == byte(apdu.InsRetrieveData):
			block := list[sent:min(sent+200, len(list))]
			if sent += len(block); sent < len(list) {
				return slices.Concat(block, h("62F1")), nil
			}
			return slices.Concat(block, h("9000")), nil
		}
		return nil, nil
	}
	if _, err := card.ReadContent(t.Context(), mmdf); err == nil || !strings.Contains(err.Error(), "more than 1024 data objects") {
		t.Error(err)
	}
}

func TestRulesAreWrittenOnlyByForce(t *testing.T) {
	ctx := t.Context()
	for _, name := range []string{"3F00/2F06", "ADF.USIM/EF.ARR"} {
		r, card := unlocked(t)
		old := must(card.ReadContent(ctx, path(name)))
		want := slices.Concat(old[:len(old)-1], old[:1])
		check(t, card.WriteContent(ctx, path(name), old, old, usim.WriteOptions{}))
		for _, err := range []error{card.CheckUpdate(ctx, path(name)), card.WriteContent(ctx, path(name), old, want, usim.WriteOptions{})} {
			if !errors.Is(err, usim.ErrIrreversible) || len(r.updates()) > 0 {
				t.Errorf("%s: %v", name, err)
			}
		}
		check(t, card.WriteContent(ctx, path(name), old, want, usim.WriteOptions{Force: true}))
	}
}

func TestCheckDeactivate(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	alter := func(file usim.File, security fcp.Security) {
		f := img.File(file.Path())
		info := must(fcp.Parse(f.FCP))
		info.Security = security
		f.FCP = must(info.MarshalBinary())
	}
	alter(ef.AD, fcp.Security{Rules: fcp.Rules{{Operations: fcp.Read | fcp.Deactivate, Condition: fcp.Always()}}})
	alter(ef.ACC, fcp.Security{Reference: fcp.Reference{File: 0x6F77, Record: 1}})
	alter(fdn, fcp.Security{Reference: fcp.Reference{File: fdn.ID(), Record: 1}})
	_, card := load(img)
	if err := card.CheckUpdate(t.Context(), fdn); !errors.Is(err, usim.ErrIrreversible) {
		t.Errorf("updating a file that holds its own rules: %v", err)
	}
	for name, refused := range map[string]bool{
		"EF.SPN": false, "EF.ARR": true, "DF.TELECOM": true,
		"ADF.USIM/EF.AD":  true, // nothing activates it
		"ADF.USIM/EF.ACC": true, // its rules are missing
		"ADF.USIM/EF.FDN": true, // it holds its own rules
	} {
		if err := card.CheckDeactivate(t.Context(), path(name)); (err != nil) != refused || errors.Is(err, usim.ErrIrreversible) != refused {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestList(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	r.answer("00A40804022FE2", "6F00")
	var listed []string
	for _, entry := range must(card.List(ctx, ef.MF)) {
		listed = append(listed, fmt.Sprint(ef.Name(entry.Path()), " ", entry.IsDir(), " ", entry.Err != nil))
	}
	for _, want := range []string{"EF.DIR false false", "EF.ICCID false true", "DF.TELECOM true false", "ADF.ISIM true false"} {
		if !slices.Contains(listed, want) {
			t.Errorf("no %q in %q", want, listed)
		}
	}
	if one := must(card.List(ctx, ef.IMSI)); len(one) != 1 || one[0].FCP.Size != 9 {
		t.Errorf("an EF: %v", one)
	}
	r.Inject(virtual.Fault{At: 6, Effect: virtual.Pull()})
	if entries, err := card.List(ctx, ef.USIM); err == nil {
		t.Errorf("%d files on a pulled card", len(entries))
	}
}
