package conformance_test

import (
	"bytes"
	"context"
	"errors"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// testSecrets returns those of the built-in card.
func testSecrets() conformance.Secrets {
	card, err := virtualbench.New(virtualbench.Options{}).Card(context.Background(), conformance.Needs{})
	if err != nil {
		panic(err)
	}
	defer card.Release()
	return card.Secrets
}

func pin(digits string) apdu.PIN {
	p, err := apdu.ParsePIN(digits)
	if err != nil {
		panic(err)
	}
	return p
}

// run treats a card as a real one in a reader.
func run(t testing.TB, card reader.Driver, secrets conformance.Secrets, allow conformance.Risk, procedures ...conformance.Procedure) (*conformance.Report, error) {
	return conformance.Run(t.Context(), conformance.OnReader(reader.New(card), secrets), procedures, conformance.Options{Allow: allow})
}

func expectText(t testing.TB, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile("(?s)" + pattern).MatchString(text) {
		t.Errorf("want %q in:\n%s", pattern, text)
	}
}

func encoded(t testing.TB, card *virtual.Card) []byte {
	t.Helper()
	text, err := card.Image().Encode()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func stateOf(card *virtual.Card, key apdu.KeyRef) cardimage.PIN {
	pins := card.Image().PINs
	return pins[slices.IndexFunc(pins, func(p cardimage.PIN) bool { return p.Key == key })]
}

// watched is a card that calls a function before each exchange.
type watched struct {
	*virtual.Card
	before func(command []byte) error
}

func (w watched) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if err := w.before(command); err != nil {
		return nil, err
	}
	return w.Card.Exchange(ctx, command)
}

func TestCardIsTheSameAfterwards(t *testing.T) {
	after := func(requests ...apdu.Request) *virtual.Card {
		card := virtual.New(virtual.Options{EnablePIN1: true})
		conn := card.Connect()
		for _, r := range slices.Insert(requests, 0, apdu.Request(apdu.Select{By: apdu.ByAID, AID: ef.USIM.Path().AID()})) {
			if _, err := apdu.Send(t.Context(), conn, r); err != nil {
				t.Fatal(err)
			}
		}
		return card
	}
	replace := apdu.DisablePIN{Key: apdu.PIN1, PIN: pin(virtual.TestPIN1), Replacement: apdu.UniversalPIN}
	disableUniversal := apdu.DisablePIN{Key: apdu.UniversalPIN, PIN: pin(virtual.TestUniversalPIN)}
	for name, c := range map[string]struct {
		card   *virtual.Card
		passes int
	}{
		"PIN1 disabled":                {virtual.New(virtual.Options{}), 24},
		"PIN1 enabled":                 {virtual.New(virtual.Options{EnablePIN1: true}), 24},
		"PIN1 replaced":                {after(replace), 24},
		"UPIN disabled":                {after(disableUniversal), 24},
		"replaced, then both disabled": {after(replace, disableUniversal), 24},
		"T=1":                          {virtual.New(virtual.Options{Protocol: reader.T1}), 22},
		"single verification":          {virtual.New(virtual.Options{SingleVerification: true}), 23},
	} {
		before := encoded(t, c.card)
		report, err := run(t, c.card, testSecrets(), conformance.Writes, ts31122(t)...)
		if err != nil || report.Count(conformance.Fail) > 0 || report.Count(conformance.Pass) != c.passes {
			t.Errorf("%s: %v\n%v", name, err, report.Cases)
		}
		if !bytes.Equal(before, encoded(t, c.card)) {
			t.Errorf("%s: the card has changed", name)
		}
	}
}

// An interrupt may come at any exchange. A lost command, or one that the card carries
// out and whose reply is lost, may be any before the restoring starts.
func TestRestoredWhereverItEnds(t *testing.T) {
	secrets, card := testSecrets(), virtual.New(virtual.Options{})
	before := card.Image()
	for _, p := range ts31122(t) {
		if p.Risk != conformance.Writes || p.Needs.Link == conformance.T1 {
			continue
		}
		for i, mishap := range []string{"interrupt", "lost command", "lost reply"} {
			lose := i > 0
			for at, reached := 1+i, true; reached; at += 3 {
				ctx, cancel := context.WithCancel(t.Context())
				n, running, q := 0, true, p
				q.Run = func(t *conformance.T) {
					defer func() { running = false }()
					p.Run(t)
				}
				reached = false
				link := watched{card, func(command []byte) error {
					if n++; n != at || !running {
						return nil
					}
					if mishap == "lost reply" {
						card.Exchange(ctx, command)
					}
					if reached = true; lose {
						return reader.ErrTimeout
					}
					cancel()
					return nil
				}}
				report, err := conformance.Run(ctx, conformance.OnReader(reader.New(link), secrets), []conformance.Procedure{q}, conformance.Options{Allow: conformance.Writes})
				cancel()
				result := report.Cases[0]
				if result.Outcome == conformance.Skip && (lose || !errors.Is(err, context.Canceled)) || !lose && result.Outcome == conformance.Fail || len(result.NotRestored) > 0 {
					t.Fatalf("%s at exchange %d: %v\n%v", mishap, at, err, result)
				}
				if !sameCard(before, card.Image()) {
					t.Fatalf("%s at exchange %d: the card has changed\n%v", mishap, at, result)
				}
			}
		}
	}
}

func sameCard(a, b *cardimage.Image) bool {
	return slices.EqualFunc(a.Files, b.Files, func(a, b cardimage.File) bool {
		return bytes.Equal(a.FCP, b.FCP) && bytes.Equal(a.Data, b.Data) && slices.EqualFunc(a.Records, b.Records, bytes.Equal)
	}) && slices.EqualFunc(a.PINs, b.PINs, func(a, b cardimage.PIN) bool {
		return bytes.Equal(a.Value.Bytes(), b.Value.Bytes()) && a.Disabled == b.Disabled && a.UseUniversal == b.UseUniversal &&
			a.Failures == b.Failures && a.PUKFailures == b.PUKFailures
	})
}

// meddle changes a file and a PIN, without the help of the PUK, and then ends.
func meddle(end func(*conformance.T)) conformance.Procedure {
	return conformance.Procedure{ID: "own/1", Risk: conformance.Writes, Run: func(t *conformance.T) {
		own := t.PIN(apdu.PIN1)
		t.GivenBinary(ef.FPLMN, []byte{0x62, 0xF2, 0x10})
		t.Step("a").Do(apdu.ChangePIN{Key: apdu.PIN1, Old: own, New: pin("4711")})
		t.Step("b").Send(apdu.VerifyPIN{Key: apdu.PIN1, PIN: own}).Expect(0x63C2)
		end(t)
	}}
}

func TestRestoredAfterAPanicOrGoexit(t *testing.T) {
	card := virtual.New(virtual.Options{})
	before := encoded(t, card)
	report, err := run(t, card, testSecrets(), conformance.Writes, meddle(func(*conformance.T) { panic([]int{7}) }))
	expectText(t, report.Cases[0].String(), `FAIL .* step b: .* panic: \[7\]`)
	if err != nil || !bytes.Equal(before, encoded(t, card)) {
		t.Errorf("after a panic: %v, or the card has changed", err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(t, card, testSecrets(), conformance.Writes, meddle(func(*conformance.T) { runtime.Goexit() }))
	}()
	if <-done; !bytes.Equal(before, encoded(t, card)) {
		t.Error("after Goexit the card has changed")
	}
}

func TestCleanupsRunInReverseAfterAnInterrupt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var order string
	p := conformance.Procedure{Run: func(t *conformance.T) {
		for _, name := range []string{"1", "2"} {
			t.Cleanup(func() {
				t.Step("z").Select(ef.ICCID)
				order += name
			})
		}
		cancel()
		t.Step("a").Reset()
	}}
	report, err := conformance.Run(ctx, virtualbench.New(virtualbench.Options{}), []conformance.Procedure{p, p}, conformance.Options{})
	if order != "21" || !errors.Is(err, context.Canceled) || report.Count(conformance.Skip) != 2 {
		t.Errorf("order %q, %v, %v", order, err, report.Cases)
	}
}

func TestRemovedCardIsReportedAsNotRestored(t *testing.T) {
	card := virtual.New(virtual.Options{})
	p := meddle(func(t *conformance.T) {
		card.Pull()
		t.Step("c").Select(ef.IMSI)
	})
	report, err := run(t, card, testSecrets(), conformance.Writes, p, p)
	if !errors.Is(err, conformance.ErrNotRestored) || !errors.Is(err, reader.ErrRemoved) || report.Cases[1].Outcome != conformance.Skip {
		t.Errorf("%v, %v", err, report.Cases)
	}
	expectText(t, report.Cases[0].String(), "NOT RESTORED: PIN1.*NOT RESTORED: .*EF.FPLMN")
}

func TestWriteThatIsIgnoredIsNotRestored(t *testing.T) {
	deaf := false
	bench := withFault(virtualbench.New(virtualbench.Options{}), fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		if deaf && cmd.INS == apdu.InsUpdateBinary {
			return apdu.Response{SW: 0x9000}
		}
		return card(cmd)
	}})
	expectText(t, resultOf(t, bench, meddle(func(*conformance.T) { deaf = true })).String(), "FAIL .*NOT RESTORED: .*EF.FPLMN")
}

func TestRiskNeedsPermission(t *testing.T) {
	for allow, passes := range map[conformance.Risk]int{conformance.ReadOnly: 5, conformance.Writes: 24, conformance.Destructive: 25} {
		card := virtual.New(virtual.Options{EnablePIN1: true})
		link := watched{card, func(command []byte) error {
			if ins := command[1]; allow == conformance.ReadOnly && !slices.Contains([]byte{0xA4, 0xB0, 0xB2, 0xC0, 0xF2}, ins) {
				t.Errorf("INS %02X was sent without permission", ins)
			}
			return nil
		}}
		report, err := run(t, link, testSecrets(), allow, ts31122(t)...)
		if got := report.Count(conformance.Pass); err != nil || got != passes {
			t.Errorf("%v: %d passed, %v", allow, got, err)
		}
		if blocked := stateOf(card, apdu.PIN1).PUKFailures == 10; blocked != (allow == conformance.Destructive) {
			t.Errorf("%v: PUK blocked: %v", allow, blocked)
		}
	}
}

func TestReadOnlyProcedureIsHeldToIt(t *testing.T) {
	for _, step := range []func(*conformance.Step){
		func(s *conformance.Step) { s.Send(apdu.UpdateBinary{SFI: 5, Data: []byte{0}}) },
		func(s *conformance.Step) { s.Send(apdu.VerifyPIN{Key: apdu.PIN1, PIN: pin("0000")}) },
		// The caller's value, but without the guard of T.PIN.
		func(s *conformance.Step) { s.Send(apdu.VerifyPIN{Key: apdu.PIN1, PIN: pin(virtual.TestPIN1)}) },
		func(s *conformance.Step) { s.Exchange([]byte("\x00\x20\x00\x01\x0800000000")) },
		func(s *conformance.Step) { s.Exchange([]byte{0, 0xE4, 0, 0, 2, 0x2F, 0xE2}) },
	} {
		started := false
		link := watched{virtual.New(virtual.Options{}), func(command []byte) error {
			if started {
				t.Errorf("%X was sent", command)
			}
			return nil
		}}
		report, _ := run(t, link, testSecrets(), conformance.Destructive, conformance.Procedure{Run: func(t *conformance.T) {
			started = true
			step(t.Step("a"))
		}})
		expectText(t, report.Cases[0].String(), "FAIL .* Risk is ReadOnly")
	}
}

func TestStepsInASecureChannel(t *testing.T) {
	p := conformance.Procedure{Run: func(t *conformance.T) {
		config := t.Secrets().SecureChannel
		config.Identity.UICCApp = ef.USIM.Path().AID()
		channel, err := securechannel.Open(t.Context(), t, config)
		t.Step("a").Must(err)
		t.Step("b").SendVia(channel, apdu.Select{IDs: []apdu.FileID{0x6F07}}).ExpectOK()
		t.Step("c").SendVia(channel, apdu.ReadBinary{Length: 3}).ExpectData([]byte{0x08, 0x09, 0x10})
		t.Step("d").SendVia(channel, apdu.UpdateBinary{Data: []byte{0}})
	}}
	text := resultOf(t, virtualbench.New(virtualbench.Options{}), p).String()
	expectText(t, text, "step d: .* Risk is ReadOnly")
	if strings.Contains(text, "00B00000") {
		t.Errorf("step c went in the clear:\n%s", text)
	}
}

func TestWrongSecretCostsOneTryAndEndsTheRun(t *testing.T) {
	for _, c := range []struct {
		key          apdu.KeyRef
		puk, enabled bool
	}{{apdu.PIN1, false, false}, {apdu.PIN1, false, true}, {apdu.PIN1, true, false}, {key: apdu.PIN2}, {key: apdu.UniversalPIN}, {key: apdu.ADM1}} {
		card, secrets := virtual.New(virtual.Options{EnablePIN1: c.enabled}), testSecrets()
		want := card.Image()
		state := &want.PINs[slices.IndexFunc(want.PINs, func(p cardimage.PIN) bool { return p.Key == c.key })]
		if c.puk {
			secrets.PUKs[c.key], state.PUKFailures = pin("24681357"), 1
		} else {
			secrets.PINs[c.key], state.Failures = pin("24681357"), 1
		}
		report, err := run(t, card, secrets, conformance.Destructive, ts31122(t)...)
		if !errors.Is(err, apdu.ErrWrongPIN) || report.Count(conformance.Fail) > 0 || report.Cases[26].Outcome != conformance.Skip {
			t.Errorf("%+v: %v, %v", c, err, report.Cases)
		}
		if !sameCard(want, card.Image()) {
			t.Errorf("%+v: the card has lost more than one try, or has changed", c)
		}
	}
}

// The reply to a change of ADM1 is lost, so the value that restoring has is wrong.
func TestRestoringSpendsOneTryAtMost(t *testing.T) {
	card := virtual.New(virtual.Options{})
	card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsChangePIN), After: true, Effect: virtual.LinkError(reader.ErrTimeout)})
	_, err := run(t, card, testSecrets(), conformance.Writes, conformance.Procedure{Risk: conformance.Writes, Run: func(t *conformance.T) {
		for _, file := range []usim.File{ef.IMSI, ef.SPN, ef.UST} {
			t.GivenBinary(file, []byte{0x07})
		}
		t.Step("a").Do(apdu.ChangePIN{Key: apdu.ADM1, Old: t.PIN(apdu.ADM1), New: pin("24681357")})
	}})
	if spent := stateOf(card, apdu.ADM1).Failures; !errors.Is(err, conformance.ErrNotRestored) || spent != 1 {
		t.Errorf("%d tries spent: %v", spent, err)
	}
}

// sharedCard is in a reader that other programs use too.
type sharedCard struct{ watched }

func (sharedCard) Begin(context.Context) (bool, error) { return true, nil }
func (sharedCard) End()                                {}

func TestNothingRunsOnASharedReader(t *testing.T) {
	link := sharedCard{watched{virtual.New(virtual.Options{}), func(command []byte) error {
		t.Fatalf("%X was sent", command)
		return nil
	}}}
	report, _ := run(t, link, testSecrets(), conformance.Destructive, conformance.All()...)
	expectText(t, report.Cases[0].String(), "^SKIP .* the reader is shared")
}

func TestLastTryIsNeverSpent(t *testing.T) {
	img := virtual.New(virtual.Options{EnablePIN1: true}).Image()
	img.PINs[0].Failures = 2
	card, err := virtual.Load(img, virtual.Options{})
	if err != nil {
		t.Fatal(err)
	}
	secrets := testSecrets()
	secrets.PINs[apdu.PIN1] = pin("0000")
	report, err := run(t, card, secrets, conformance.Destructive, ts31122(t)...)
	expectText(t, report.Cases[0].String(), "SKIP .* PIN1 has one try left")
	if err != nil || !sameCard(img, card.Image()) {
		t.Errorf("%v, or the card has changed", err)
	}
}

func TestSkipsSayWhy(t *testing.T) {
	onlyPIN1 := conformance.Secrets{PINs: map[apdu.KeyRef]apdu.PIN{apdu.PIN1: pin(virtual.TestPIN1)}}
	for id, reason := range map[string]string{
		"6.5.2.2.2":  "needs PIN2 to update .*EF.FDN, which was not given",
		"6.6.3":      "needs UPIN, which was not given",
		"6.8.1.7-3":  "needs ADM1 to update .*EF.ECC",
		"6.8.1.7-4":  "is for T=1, and the link uses T=0",
		"6.8.1.9":    "needs the PUK of PIN1",
		"6.8.1.13-2": "can block the card for good",
		"7.2-2":      "is for a single verification card",
	} {
		card := virtual.New(virtual.Options{})
		before := card.Image()
		report, err := run(t, card, onlyPIN1, conformance.Writes, procedure(t, "31.122/"+id))
		expectText(t, report.Cases[0].String(), "^SKIP .*"+reason)
		if err != nil || !sameCard(before, card.Image()) {
			t.Errorf("%s: %v, or the card has changed", id, err)
		}
	}
}

type rawCard struct{ *virtual.Card }

func (c rawCard) Transmit(command []byte) ([]byte, error) {
	return c.Exchange(context.Background(), command)
}

func TestLinksThatCannotCarryAProcedure(t *testing.T) {
	for reason, info := range map[string]reader.Info{"cannot reset": {}, "a modem uses the card": {Shared: true}} {
		conn := reader.Wrap(rawCard{virtual.New(virtual.Options{})}, info)
		expectText(t, resultOf(t, conformance.OnReader(conn, testSecrets()), procedure(t, "31.122/6.8.1.1")).String(), "^SKIP .*"+reason)
		conn.Close()
	}
}

// Package usim remembers what is selected, so it must hear of the steps between its calls.
func TestStepsMixWithPackageUSIM(t *testing.T) {
	p := conformance.Procedure{Run: func(t *conformance.T) {
		card := usim.New(t)
		for range 3 {
			spn, err := card.ReadBinary(t.Context(), ef.SPN)
			t.Step("a").Must(err)
			t.Step("b").Select(ef.SPN)
			t.Step("b").Do(apdu.ReadBinary{}).ExpectData(spn)
			t.Step("c").Select(ef.UST)
		}
		t.Step("d").Must(card.UpdateBinary(t.Context(), ef.FPLMN, 0, []byte{1, 2, 3}))
	}}
	expectText(t, resultOf(t, virtualbench.New(virtualbench.Options{}), p).String(), "step d: .* Risk is ReadOnly")
}
