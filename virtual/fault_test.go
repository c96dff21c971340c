package virtual_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

func wantFailure(t *testing.T, card *virtual.Card, command string, want error) {
	t.Helper()
	if reply, err := card.Exchange(t.Context(), testkit.Hex(command)); !errors.Is(err, want) {
		t.Fatalf("%s: got %X, %v, want %v", command, reply, err, want)
	}
}

func TestFaultEffects(t *testing.T) {
	const write, sessionEnded, sessionGoesOn = "00D6000001 AA", "00B0000001 > 6986", "00B0000001 > ..9000"
	for name, test := range map[string]struct {
		effect virtual.Effect
		want   error
		lasts  bool
		mend   func(*virtual.Card)
		then   string
	}{
		"pull":    {virtual.Pull(), reader.ErrRemoved, true, (*virtual.Card).Insert, sessionEnded},
		"silence": {virtual.Silence(), reader.ErrTimeout, true, func(c *virtual.Card) { c.Reset(t.Context(), reader.Warm) }, sessionEnded},
		"reset":   {virtual.ForeignReset(), reader.ErrReset, false, nil, sessionEnded},
		"link":    {virtual.LinkError(io.EOF), io.EOF, false, nil, sessionGoesOn},
	} {
		for after, content := range map[bool]string{false: "98", true: "AA"} {
			t.Run(fmt.Sprint(name, " after=", after), func(t *testing.T) {
				card := cardT0()
				fault := card.Inject(virtual.Fault{At: 3, After: after, Effect: test.effect})
				play(t, card, "0020000A08 $adm\n00A4000C02 2FE2")
				wantFailure(t, card, write, test.want)
				if test.lasts {
					wantFailure(t, card, "00D6000001 BB", test.want)
					test.mend(card)
				}
				play(t, card, test.then+"\n00B0820001 > "+content+"9000")
				if fault.Strikes() != 1 {
					t.Errorf("%d strikes", fault.Strikes())
				}
			})
		}
	}
}

func TestFaultsChooseTheirCommands(t *testing.T) {
	card, reads := cardT0(), virtual.Instruction(apdu.InsReadBinary, apdu.InsReadRecord)
	second := card.Inject(virtual.Fault{Match: reads, At: 2, Effect: virtual.Answer(0x6281, 0xAB)})
	each := card.Inject(virtual.Fault{Match: reads, Effect: virtual.Answer(0x6581)})
	all := card.Inject(virtual.Fault{})
	play(t, card, `
		00B0820001 > 6581
		00A4000C02 2FE2
		00B0 > 6700
		00B0820001 > AB 6281
		00B0820001 > 6581`)
	each.Remove()
	play(t, card, "00B0820001 > 98 9000")
	if got := fmt.Sprint(second.Strikes(), each.Strikes(), all.Strikes()); got != "1 2 6" {
		t.Errorf("strikes: %s", got)
	}

	card.Inject(virtual.Fault{Match: func(apdu.Command) bool { return card.Image() != nil }, At: 1, After: true, Effect: virtual.Answer(0x6400)})
	play(t, card, "00A4000402 2FE2 > 6400\n00C0000001 > 6F00")
}

func TestConnectionsEndWithThePull(t *testing.T) {
	ctx, card := t.Context(), cardT0()
	old := card.Connect()
	card.Pull()
	if err := card.Reset(ctx, reader.Cold); !errors.Is(err, reader.ErrRemoved) {
		t.Errorf("reset of a pulled card: %v", err)
	}
	card.Insert()
	conn := card.Connect()
	if _, err := apdu.OpenChannel(ctx, conn); err != nil {
		t.Fatal(err)
	}
	_, err := apdu.OpenChannel(ctx, old)
	if err := errors.Join(err, old.Reset(ctx), old.Close()); strings.Count(fmt.Sprint(err), "removed") != 2 {
		t.Errorf("the old connection: %v", err)
	}
	play(t, card, "81F2000C00")
	conn.Close()
	play(t, card, "81F2000C00 > 6881")
}
