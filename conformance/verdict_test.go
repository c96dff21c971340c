package conformance_test

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// eagerCard gives its data at once where it should answer 61XX or 6CXX.
type eagerCard struct {
	*virtual.Card
	only   byte // the one instruction with that fault, or 0 for all
	direct bool
}

func (c eagerCard) Info() reader.Info {
	info := c.Card.Info()
	info.Direct = c.direct
	return info
}

func (c eagerCard) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if c.only != 0 && command[1] != c.only || bytes.HasPrefix(command[1:], []byte{0xA4, 0x04}) && c.only != 0 {
		return c.Card.Exchange(ctx, command)
	}
	return helpfulReader{c.Card}.Exchange(ctx, command)
}

func TestMissingProcedureBytesFailWhereTheLinkShowsThem(t *testing.T) {
	for _, c := range []struct {
		id, step string
		card     eagerCard
	}{
		{"6.4.3.1.5.1", "e", eagerCard{direct: true}},
		{"6.4.3.1.5.1", "e", eagerCard{only: 0xB0}}, // STATUS shows that a 6CXX would come through
		{"6.4.3.1.4", "d", eagerCard{direct: true}},
		{"6.4.3.1.4", "d", eagerCard{only: 0xA4}}, // the application's SELECT shows a 61XX
		{"6.7.2.1", "r", eagerCard{direct: true}},
	} {
		c.card.Card = virtual.New(virtual.Options{})
		report, _ := run(t, c.card, testSecrets(), conformance.Writes, procedure(t, "31.122/"+c.id))
		expectFailedAt(t, report.Cases[0], c.step)
	}
}

func TestEveryReportShowsAnUnobservedMainPoint(t *testing.T) {
	report, err := run(t, helpfulReader{virtual.New(virtual.Options{})}, testSecrets(), conformance.Writes, procedure(t, "31.122/6.4.3.1.5.1"))
	var text, junit, page strings.Builder
	if err != nil || report.WriteText(&text) != nil || report.WriteJUnit(&junit) != nil || report.WriteHTML(&page) != nil {
		t.Fatal(err)
	}
	expectText(t, text.String(), "^SKIP .*its main point, step e, could not be observed.*0 passed")
	expectText(t, junit.String(), `<skipped message="its main point, step e, .*6C0B`)
	expectText(t, page.String(), "0 passed.*Skipped because its main point, step e")
}

// notKnowing is the fault of a card that does not know a command.
func notKnowing(ins apdu.Instruction) fault {
	return fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		if cmd.INS == ins && len(cmd.Data) > 0 {
			return apdu.Response{SW: apdu.StatusUnknownInstruction}
		}
		return card(cmd)
	}}
}

func TestSetupThatCannotBeMadeSkipsOnlyWhatNeedsIt(t *testing.T) {
	for _, c := range []struct {
		ins            apdu.Instruction
		id, reason     string
		passed, failed int
	}{
		{apdu.InsEnablePIN, "6.8.1.9", `refused ENABLE PIN with PIN1: .*6D00`, 4, 0},
		{apdu.InsUnblockPIN, "6.8.1.9", `refused UNBLOCK PIN with the PUK of PIN1: .*6D00`, 16, 0},
		{apdu.InsUpdateRecord, "6.8.1.7-1", `refused to update .*EF.SMS: .*6D00`, 12, 3},
	} {
		card := virtual.New(virtual.Options{Protocol: reader.T1})
		before := card.Image()
		link := &faultyLink{card.Connect(), notKnowing(c.ins)}
		report, err := run(t, link, testSecrets(), conformance.Writes, ts31122(t)...)
		if passed, failed := report.Count(conformance.Pass), report.Count(conformance.Fail); err != nil || passed != c.passed || failed != c.failed {
			t.Errorf("without %v, %d passed and %d failed: %v\n%v", c.ins, passed, failed, err, report.Cases)
		}
		i := slices.IndexFunc(report.Cases, func(r conformance.Result) bool { return r.ID == "31.122/"+c.id })
		expectText(t, report.Cases[i].String(), "^SKIP .*"+c.reason)
		if !sameCard(before, card.Image()) {
			t.Errorf("without %v, the card has changed", c.ins)
		}
	}
}

// Whatever the status says, a refusal that cost a try must not be risked again.
func TestOddRefusalThatCostsATryEndsTheRun(t *testing.T) {
	card, secrets := virtual.New(virtual.Options{}), testSecrets()
	secrets.PINs[apdu.PIN1] = pin("0000")
	link := &faultyLink{card.Connect(), replacing(apdu.InsEnablePIN, 0x63C2, 0x6985)}
	if _, err := run(t, link, secrets, conformance.Writes, ts31122(t)...); err == nil || stateOf(card, apdu.PIN1).Failures != 1 {
		t.Errorf("%d tries spent: %v", stateOf(card, apdu.PIN1).Failures, err)
	}
}

func TestFileThatNeedsAnADMKeyStandsIn(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool {
		return slices.Contains([]apdu.FileID{0x6F4F, 0x6FC5, 0x6FC6}, f.Path.ID())
	})
	p := procedure(t, "31.122/6.8.1.6-3")
	expectText(t, resultOf(t, virtualbench.New(virtualbench.Options{Image: img}), p).String(), "^PASS")

	card, err := virtual.Load(img, virtual.Options{})
	if err != nil {
		t.Fatal(err)
	}
	secrets := testSecrets()
	delete(secrets.PINs, apdu.ADM1)
	report, _ := run(t, card, secrets, conformance.Writes, p)
	expectText(t, report.Cases[0].String(), "^SKIP .*has no .*EF.CCP2; .*EF.SMSP is not one; .*it needs ADM1 to update .*EF.ECC")
}
