package provision_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

func withPINs(dir, pin1 string) provision.Options {
	opts := withADM(virtual.TestADM1)
	opts.PINs[apdu.PIN1], opts.PINs[apdu.PIN2] = must(apdu.ParsePIN(pin1)), must(apdu.ParsePIN(virtual.TestPIN2))
	opts.BackupDir = dir
	return opts
}

// pinState shows a PIN as "1234 on 3": its value, whether it is enabled, and its tries.
func pinState(card *virtual.Card, key apdu.KeyRef) string {
	status := must(usim.New(insert(card)).PINStatus(ctx, key))
	for _, pin := range card.Image().PINs {
		if pin.Key == key {
			return fmt.Sprint(string(slices.DeleteFunc(pin.Value.Bytes(), func(b byte) bool { return b == 0xFF })), map[bool]string{true: " on ", false: " off "}[status.Enabled], status.Tries)
		}
	}
	return "none"
}

// pinWire notes the commands that change a PIN, and an x for each value that the card refuses.
type pinWire struct{ sent string }

func (w *pinWire) on(conn *reader.Conn) *reader.Conn {
	conn.Observe(func(e reader.Event) {
		if len(e.Command) <= 5 || len(e.Reply) != 2 {
			return
		}
		w.sent += map[apdu.Instruction]string{apdu.InsChangePIN: "C", apdu.InsEnablePIN: "E", apdu.InsDisablePIN: "D"}[apdu.Instruction(e.Command[1])]
		if e.Reply[0] == 0x63 {
			w.sent += "x"
		}
	})
	return conn
}

var pinCases = []struct {
	enabled             bool
	key                 apdu.KeyRef
	spec, want          string
	firstRun, secondRun string
}{
	{false, apdu.PIN1, "pin1: {enabled: true}", virtual.TestPIN1 + " on 3", "E", ""},
	{true, apdu.PIN1, "pin1: {enabled: no}", virtual.TestPIN1 + " off 3", "D", ""},
	{true, apdu.PIN1, "pin1: {value: 0097531}", "0097531 on 3", "C", ""},
	{false, apdu.PIN1, "pin1: {value: 0097531, enabled: true}", "0097531 on 3", "EC", ""},
	{false, apdu.PIN2, "pin2: {value: 0097531}", "0097531 on 3", "C", ""},
	// Only ENABLE compares the value of a disabled PIN.
	{true, apdu.PIN1, "pin1: {value: 0097531, enabled: false}", "0097531 off 3", "CD", "ED"},
}

func pinProfile(spec string) *provision.Profile {
	return profile("files: {EF.SPN: Example, EF.FDN: ['112']}\npins: {" + spec + "}")
}

func TestPINsChangeOnce(t *testing.T) {
	for _, c := range pinCases {
		card, opts := virtual.New(virtual.Options{EnablePIN1: c.enabled}), withPINs(t.TempDir(), virtual.TestPIN1)
		var dry, first, second pinWire
		planned := must(provision.Plan(ctx, dry.on(insert(card)), pinProfile(c.spec), opts))
		result := must(provision.Apply(ctx, first.on(insert(card)), pinProfile(c.spec), opts))
		var refused pinWire
		_, err := provision.Apply(ctx, refused.on(insert(card)), pinProfile(c.spec), opts)
		if errors.Is(err, provision.ErrPINInDoubt) != strings.Contains(c.spec, "value") || refused.sent != "" {
			t.Errorf("%s, with the old value as the present one: sent %q: %v", c.spec, refused, err)
		} else if err != nil {
			opts.PINs[c.key] = must(apdu.ParsePIN("0097531"))
		}
		again := must(provision.Apply(ctx, second.on(insert(card)), pinProfile(c.spec), opts))
		if dry.sent != "" || first.sent != c.firstRun || second.sent != c.secondRun || pinState(card, c.key) != c.want {
			t.Errorf("%s: sent %q, %q and %q, and left %s", c.spec, dry, first, second, pinState(card, c.key))
		}
		if len(result.PINs) != 1 || fmt.Sprint(planned.PINs) != fmt.Sprint(result.PINs) || len(again.PINs)+len(again.Changes) > 0 {
			t.Errorf("%s: planned %v, did %v, and then %v", c.spec, planned.PINs, result.PINs, again.PINs)
		}
		wantNoPIN(t, opts.BackupDir, fmt.Sprintf("%+v %s", result, must(json.Marshal(result))))
	}
}

// wantNoPIN looks for the tests' new PINs in a text, and in the files of a directory.
func wantNoPIN(t *testing.T, dir, text string) {
	t.Helper()
	filepath.WalkDir(dir, func(name string, _ fs.DirEntry, _ error) error {
		content, _ := os.ReadFile(name)
		text += name + string(content)
		return nil
	})
	if strings.Contains(text, "0097531") || strings.Contains(text, fmt.Sprintf("%X", "0097531")) {
		t.Error("a PIN shows")
	}
}

func TestPINsSurviveAPull(t *testing.T) {
	for _, c := range pinCases {
		p, img := profile("pins: {"+c.spec+"}"), virtual.New(virtual.Options{EnablePIN1: c.enabled}).Image()
		for at, pulled := 2, true; pulled; at++ {
			card, opts := load(img), withPINs(t.TempDir(), virtual.TestPIN1)
			before := pinState(card, c.key)
			_, err := provision.Apply(ctx, (&slot{Card: card, pullAt: at / 2, pullAfter: at%2 == 1}).conn(), p, opts)
			if pulled = err != nil; pulled && strings.Contains(err.Error(), "nothing was written") && pinState(card, c.key) != before {
				t.Errorf("%s, pull %d: %v", c.spec, at, err)
			}
			var wire pinWire
			if _, err = provision.Apply(ctx, wire.on(insert(card)), p, opts); errors.Is(err, provision.ErrPINInDoubt) {
				opts.TryBothPINs = true
				_, err = provision.Apply(ctx, insert(card), p, opts)
			}
			if err != nil || strings.Contains(wire.sent, "x") || pinState(card, c.key) != c.want {
				t.Errorf("%s, pull %d: left %s: %v", c.spec, at, pinState(card, c.key), err)
			}
		}
	}
}

func TestPINGuards(t *testing.T) {
	p, dir := pinProfile("pin1: {value: 0097531}"), t.TempDir()
	card := virtual.New(virtual.Options{EnablePIN1: true})
	for _, step := range []struct {
		pin1, left string
		want       error
	}{{"0000", "2", apdu.ErrWrongPIN}, {"0000", "1", apdu.ErrWrongPIN}, {virtual.TestPIN1, "1", usim.ErrLastTry}} {
		s := &slot{Card: card}
		_, err := provision.Apply(ctx, s.conn(), p, withPINs(dir, step.pin1))
		if !errors.Is(err, step.want) || s.writes > 0 || pinState(card, apdu.PIN1) != virtual.TestPIN1+" on "+step.left {
			t.Errorf("%s after %d writes: %v", pinState(card, apdu.PIN1), s.writes, err)
		}
	}

	s := &slot{Card: newCard()}
	_, err := provision.Apply(ctx, s.conn(), profile("files: {EF.SPN: A}\npins: {pin1: {enabled: true}}"), admin)
	if !errors.Is(err, provision.ErrNoPIN) || s.writes+s.admTries > 0 {
		t.Errorf("without the present value: %v", err)
	}
	opts := withPINs(dir, virtual.TestPIN1)
	opts.PINs[apdu.PIN2] = must(apdu.ParsePIN("0000"))
	_, err = provision.Apply(ctx, s.conn(), profile("files: {EF.SPN: A}\npins: {pin2: {value: 0097531}}"), opts)
	if !errors.Is(err, apdu.ErrWrongPIN) || s.writes > 0 {
		t.Errorf("with a wrong PIN2: %v", err)
	}
	_, _ = provision.Apply(ctx, s.conn(), profile("pins: {pin2: {value: 0097531}}"), opts)
	_, err = provision.Plan(ctx, s.conn(), profile("pins: {pin2: {value: 0097531}}"), opts)
	if !errors.Is(err, usim.ErrLastTry) {
		t.Errorf("a dry run with one try left: %v", err)
	}
	_, err = provision.Plan(ctx, s.conn(), p, opts)
	wantError(t, err, "add enabled")

	for _, ins := range []apdu.Instruction{apdu.InsChangePIN, apdu.InsEnablePIN} {
		s = &slot{Card: newCard(), tamper: func(command []byte) []byte {
			return map[apdu.Instruction][]byte{ins: {0x90, 0x00}}[apdu.Instruction(command[1])]
		}}
		_, err = provision.Apply(ctx, s.conn(), profile("pins: {pin1: {enabled: true}, pin2: {value: 0097531}}"), withPINs("", virtual.TestPIN1))
		if !errors.Is(err, provision.ErrNotStored) {
			t.Errorf("a card that ignores %v: %v", ins, err)
		}
	}
}

func TestPINInDoubt(t *testing.T) {
	p, opts := pinProfile("pin1: {value: 0097531}"), withPINs(t.TempDir(), virtual.TestPIN1)
	twin := func() *virtual.Card { return virtual.New(virtual.Options{EnablePIN1: true}) }
	must(provision.Apply(ctx, insert(twin()), p, opts))
	card, wire := twin(), pinWire{}
	if _, err := provision.Apply(ctx, wire.on(insert(card)), p, opts); !errors.Is(err, provision.ErrPINInDoubt) || wire.sent != "" {
		t.Errorf("a card with the same ICCID got %q unasked: %v", wire, err)
	}
	opts.TryBothPINs = true
	if must(provision.Apply(ctx, wire.on(insert(card)), p, opts)); wire.sent != "xC" || pinState(card, apdu.PIN1) != "0097531 on 3" {
		t.Errorf("a card with the same ICCID got %q, and has %s", wire, pinState(card, apdu.PIN1))
	}
	card = twin()
	_ = usim.New(insert(card)).VerifyPIN(ctx, apdu.PIN1, must(apdu.ParsePIN("0000")))
	_, err := provision.Apply(ctx, insert(card), p, opts)
	if wantError(t, err, "too few tries"); pinState(card, apdu.PIN1) != virtual.TestPIN1+" on 2" {
		t.Errorf("a card with two tries has %s", pinState(card, apdu.PIN1))
	}
}

func TestAnotherValueInTheProfileCostsNoTry(t *testing.T) {
	const list = "imsi\n001010000000001\n001010000000002"
	withPIN := func(value string) *provision.Profile {
		return profile("files: {EF.IMSI: ${imsi}}\npins: {pin1: {value: " + value + ", enabled: true}}")
	}
	alone := func(p *provision.Profile) *provision.Profile {
		return must(p.With(map[string]string{"imsi": "001010000000001"}))
	}
	inBatch := func(conn *reader.Conn, p *provision.Profile, opts provision.Options) error {
		b := must(provision.OpenBatch(p, table(list), filepath.Join(opts.BackupDir, "journal"), opts))
		defer b.Close()
		_, err := b.Provision(ctx, conn)
		return err
	}
	apply := func(conn *reader.Conn, p *provision.Profile, opts provision.Options) error {
		_, err := provision.Apply(ctx, conn, alone(p), opts)
		return err
	}
	plan := func(conn *reader.Conn, p *provision.Profile, opts provision.Options) error {
		_, err := provision.Plan(ctx, conn, alone(p), opts)
		return err
	}
	for name, runs := range map[string][2]func(*reader.Conn, *provision.Profile, provision.Options) error{
		"apply": {apply, apply}, "dry run": {apply, plan}, "batch": {inBatch, inBatch},
	} {
		card, opts := newCard(), withPINs(t.TempDir(), virtual.TestPIN1)
		if err := runs[0](insert(card), withPIN("2468"), opts); err != nil {
			t.Fatal(err)
		}
		for _, present := range []apdu.PIN{must(apdu.ParsePIN(virtual.TestPIN1)), must(apdu.ParsePIN("2468")), {}} {
			var wire pinWire
			opts.PINs[apdu.PIN1] = present
			if err := runs[1](wire.on(insert(card)), withPIN("1357"), opts); !errors.Is(err, provision.ErrPINInDoubt) || wire.sent != "" {
				t.Errorf("%s sent %q: %v", name, wire, err)
			}
		}
	}
}

func TestBatchSetsPINs(t *testing.T) {
	p := profile("files: {EF.IMSI: ${imsi}}\npins: {pin1: {value: ${new_pin}, enabled: true}}")
	for _, columns := range []string{"imsi", "iccid"} {
		list := "imsi,new_pin,adm\n" + imsiOf(1) + ",00975311," + admOf(1) + "\n" + imsiOf(2) + ",00975312," + admOf(2)
		if columns == "iccid" {
			list = "iccid," + strings.NewReplacer(imsiOf(1), iccidOf(1)+","+imsiOf(1), imsiOf(2), iccidOf(2)+","+imsiOf(2)).Replace(list)
		}
		for at, pulled := 2, true; pulled; at++ {
			dir, cards := t.TempDir(), []*virtual.Card{listedCard(1), listedCard(2)}
			run := func(conn *reader.Conn) (provision.CardReport, error) {
				opts := withPINs("", virtual.TestPIN1)
				opts.TryBothPINs = true
				b := must(provision.OpenBatch(p, table(list), filepath.Join(dir, "journal"), opts))
				defer b.Close()
				return b.Provision(ctx, conn)
			}
			_, err := run((&slot{Card: cards[0], pullAt: at / 2, pullAfter: at%2 == 1}).conn())
			pulled = err != nil
			for i, card := range cards {
				var wire pinWire
				_, err := run(insert(card))
				again, errAgain := run(wire.on(insert(card)))
				if want := fmt.Sprintf("0097531%d on 3", i+1); err != nil || errAgain != nil || !again.Already || wire.sent != "" || pinState(card, apdu.PIN1) != want {
					t.Fatalf("by %s, pull %d, card %d: %s, then sent %q: %v, %v", columns, at, i, pinState(card, apdu.PIN1), wire, err, errAgain)
				}
			}
			wantNoPIN(t, dir, "")
		}
	}
}

func TestBatchPresentsNoPINOfAnotherRow(t *testing.T) {
	p := profile("files: {EF.IMSI: ${imsi}}\npins: {pin1: {value: ${new_pin}, enabled: true}}")
	list := table("imsi,new_pin\n" + imsiOf(1) + ",1111\n" + imsiOf(2) + ",2222")
	b := must(provision.OpenBatch(p, list, t.TempDir()+"/journal", withPINs("", virtual.TestPIN1)))
	defer b.Close()
	card := newCard()
	must(b.Provision(ctx, insert(newCard())))
	must(b.Provision(ctx, insert(card)))
	if _, err := b.Provision(ctx, insert(card)); !errors.Is(err, provision.ErrNoRow) || pinState(card, apdu.PIN1) != "2222 on 3" {
		t.Errorf("%s: %v", pinState(card, apdu.PIN1), err)
	}
	wantError(t, p.Check(table("imsi,new_pin\n"+imsiOf(1)+",123")), "row 2, column newpin", "4 to 8 digits")
}

func TestFaultsInPINsQuoteNothing(t *testing.T) {
	for _, text := range []string{"0097531", "{pin1: 0097531}", "{pin1: {0097531}}", "{0097531: {value: 1234}}", "{pin1: {value: 0097531x}}",
		"{pin1: {enabled: 0097531}}", "{pin1: {value:0097531}}", "{pin1: {value: }}", "{pin1: {}}", "{adm1: {value: 0097531}}"} {
		_, err := provision.ReadProfile(strings.NewReader("format: uicc-profile/1\npins: "+text), provision.ReadOptions{})
		wantError(t, err, "line 2")
		wantNoPIN(t, t.TempDir(), fmt.Sprint(err))
	}
}
