package globalplatform_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/virtual"
)

var h = testkit.Hex

const (
	issuerAID = "A000000151000000"
	scp02Keys = 0x20
	otherKey  = "00112233445566778899AABBCCDDEEFF"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func testKeys() gp.Keys { return must(gp.ParseKeys(virtual.TestGPKey)) }

// A tap stands between a session and a card. It notes the commands, and may change a response.
type tap struct {
	apdu.Holder
	sent   []apdu.Command
	meddle func(apdu.Command, apdu.Response) (apdu.Response, error)
}

func newTap(t apdu.Transmitter) *tap {
	p := &tap{}
	p.Holder = apdu.Wrap(t, apdu.Wrapper{Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
		p.sent = append(p.sent, cmd)
		r, err := next.Transmit(ctx, cmd)
		if err == nil && p.meddle != nil {
			return p.meddle(cmd, r)
		}
		return r, err
	}})
	return p
}

func (p *tap) Link() apdu.Link { return apdu.LinkOf(p.Holder) }

func (p *tap) count(ins apdu.Instruction) int {
	return len(slices.DeleteFunc(slices.Clone(p.sent), func(c apdu.Command) bool { return c.INS != ins }))
}

func tappedCard() *tap { return newTap(virtual.New(virtual.Options{}).Connect()) }

func open(t *testing.T, card apdu.Transmitter, config gp.Config) *gp.Session {
	t.Helper()
	if config.Keys.IsZero() {
		config.Keys = testKeys()
	}
	s, err := gp.Open(t.Context(), card, config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func installation(p captest.Package) gp.Installation {
	file := must(gp.ReadCAP(bytes.NewReader(p.Bytes())))
	return gp.Installation{CAP: file, Applications: file.Applications()}
}

func describe(entries []gp.Entry) (lines []string) {
	for _, e := range entries {
		lines = append(lines, fmt.Sprintf("%v %s %s", e.AID, e.Kind, e.State()))
	}
	return lines
}

func wire(cmd apdu.Command) string { return fmt.Sprintf("%X", must(cmd.MarshalBinary())) }

// scripted returns a session at the level MAC whose card then answers as answer says. It gets
// the header and the data, without the MAC, in hexadecimal.
func scripted(t *testing.T, answer func(header, data string) string) *gp.Session {
	card := tappedCard()
	s := open(t, card, gp.Config{Level: gp.LevelMAC})
	card.meddle = func(cmd apdu.Command, _ apdu.Response) (apdu.Response, error) {
		return apdu.ParseResponse(h(answer(wire(cmd)[:8], fmt.Sprintf("%X", cmd.Data[:len(cmd.Data)-8]))))
	}
	return s
}

func agree([]gp.Entry) bool { return true }
