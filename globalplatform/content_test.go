package globalplatform_test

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
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/virtual"
)

func TestInstallSurvivesSavingAndIsDeleted(t *testing.T) {
	ctx, card := t.Context(), virtual.New(virtual.Options{})
	in, progress := installation(captest.Sample()), []gp.Progress{}
	in.Progress = func(p gp.Progress) { progress = append(progress, p) }
	made := describe(must(open(t, card.Connect(), gp.Config{}).Install(ctx, in)))
	if want := []string{"F000000001 load-file loaded", "F00000000101 application selectable"}; !slices.Equal(made, want) {
		t.Errorf("made %q", made)
	}
	if n := in.CAP.Size() + 4; !slices.Equal(progress, []gp.Progress{{0, n}, {239, n}, {478, n}, {n, n}}) {
		t.Errorf("progress %v", progress)
	}

	conn := newTap(must(virtual.Load(must(cardimage.Parse(must(card.Image().Encode()))), virtual.Options{})).Connect())
	selectApplet := apdu.Select{By: apdu.ByAID, AID: h(captest.AppletAID), NoData: true}
	must(apdu.Send(ctx, conn, selectApplet))
	s := open(t, conn, gp.Config{})
	if _, err := s.Install(ctx, gp.Installation{CAP: in.CAP}); !errors.Is(err, gp.ErrExists) {
		t.Errorf("a second time: %v", err)
	}
	in.Loaded = true
	if _, err := s.Install(ctx, in); !errors.Is(err, gp.ErrExists) || conn.count(apdu.InsInstall) > 0 {
		t.Errorf("the same application again: %v, after %v", err, conn.sent)
	}
	in.Applications[0].AID = h("F00000000102")
	newer, components := in, captest.Sample().Components()
	components["Header"][10] = 1
	newer.CAP = must(gp.ReadCAP(bytes.NewReader(captest.Archive(components))))
	if _, err := s.Install(ctx, newer); err == nil || !strings.Contains(err.Error(), "the CAP file is 1.1") {
		t.Errorf("from other code than the card's: %v", err)
	}
	must(s.Install(ctx, in))

	for _, consent := range []func([]gp.Entry) bool{nil, func([]gp.Entry) bool { return false }} {
		if _, err := s.Delete(ctx, h(captest.PackageAID), consent); !errors.Is(err, gp.ErrNoConsent) || conn.count(apdu.InsDeleteFile) > 0 {
			t.Errorf("without consent: %v", err)
		}
	}
	if deleted := must(s.Delete(ctx, h(captest.PackageAID), agree)); len(deleted) != 3 {
		t.Errorf("deleted %q", describe(deleted))
	}
	if _, err := s.Delete(ctx, h(captest.AppletAID), agree); !errors.Is(err, gp.ErrNotFound) {
		t.Errorf("deleted twice: %v", err)
	}
	if _, err := apdu.Send(ctx, conn, selectApplet); !errors.Is(err, apdu.ErrFileNotFound) {
		t.Errorf("select what was deleted: %v", err)
	}
}

func TestInterruptedLoad(t *testing.T) {
	card := tappedCard()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	in := installation(captest.Sample())
	in.Progress = func(p gp.Progress) {
		if p.Done > 0 {
			cancel()
		}
	}
	_, err := open(t, card, gp.Config{}).Install(ctx, in)
	left, ok := errors.AsType[*gp.InstallError](err)
	if !ok || left.Loaded || !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "lists F000000001, delete that") || card.count(apdu.InsLoad) != 1 {
		t.Fatalf("%v, after %v", err, card.sent)
	}
	must(open(t, card, gp.Config{}).Install(t.Context(), installation(captest.Sample())))
}

func TestNothingIsSentForAFaultyInstallation(t *testing.T) {
	card := tappedCard()
	s := open(t, card, gp.Config{})
	for want, spoil := range map[string]func(*gp.Installation, *gp.Application){
		"no CAP file":     func(in *gp.Installation, _ *gp.Application) { in.CAP = nil },
		"no applet":       func(_ *gp.Installation, a *gp.Application) { a.Module = h("F00000000109") },
		"not 5 to 16":     func(_ *gp.Installation, a *gp.Application) { a.AID = h("F0") },
		"of the package":  func(_ *gp.Installation, a *gp.Application) { a.AID = h(captest.PackageAID) },
		"more than 255":   func(_ *gp.Installation, a *gp.Application) { a.Parameters = make([]byte, 250) },
		"session carries": func(_ *gp.Installation, a *gp.Application) { a.Parameters = make([]byte, 215) },
		"timers is 9":     func(_ *gp.Installation, a *gp.Application) { a.Toolkit = &gp.Toolkit{Priority: 1, Timers: 9} },
		"priority is 0":   func(_ *gp.Installation, a *gp.Application) { a.Toolkit = &gp.Toolkit{} },
		"at most 256": func(in *gp.Installation, _ *gp.Application) {
			*in = installation(captest.Package{AID: captest.PackageAID, MethodSize: 62000})
		},
	} {
		in := installation(captest.Sample())
		spoil(&in, &in.Applications[0])
		card.sent = nil
		if _, err := s.Install(t.Context(), in); err == nil || !strings.Contains(err.Error(), want) || card.sent != nil {
			t.Errorf("want %q: %v, after %v", want, err, card.sent)
		}
	}
}

// The expected bytes follow the tables of TS 102 226, 8.2.1.3.2.
func TestToolkitParameters(t *testing.T) {
	const sim, uicc = "A0000000090003FFFFFFFF8910710002", "A0000000090005FFFFFFFF8912000000"
	for _, c := range []struct {
		imports string
		change  func(*gp.Toolkit)
		want    string
	}{
		{sim, func(*gp.Toolkit) {}, "11 C900 EF0D CA0B 01FF FF 00 20 01 0000 00 00 00"},
		{uicc, func(*gp.Toolkit) {}, "10 C900 EA0C 800A FF 00 20 01 0000 00 00 00 00"},
		{uicc, func(k *gp.Toolkit) {
			*k = gp.Toolkit{
				Priority: 1, Timers: 2, MenuText: 16, Menu: []gp.MenuEntry{{3, 4}}, Channels: 5, MinimumSPI: 0x16,
				TARs: [][3]byte{{0xB2, 0, 1}}, Services: 6, FileAccess: true, ADFs: []apdu.AID{h("A000000087")},
			}
		}, "24 C900 EA20 800F 01 02 10 01 0304 05 020116 03B20001 06 810D 00 0100 00 05A000000087 0100 00"},
	} {
		p, card := captest.Sample(), tappedCard()
		p.Imports = []string{c.imports}
		in := installation(p)
		c.change(in.Applications[0].Toolkit)
		must(open(t, card, gp.Config{Level: gp.LevelMAC}).Install(t.Context(), in))
		want := fmt.Sprintf("%X", h("05F000000001 06F00000000101 06F00000000101 0100"+c.want+"00"))
		if !slices.ContainsFunc(card.sent, func(cmd apdu.Command) bool { return strings.HasPrefix(wire(cmd)[10:], want) }) {
			t.Errorf("%s is not in %v", want, card.sent)
		}
	}
}

func TestListOverSeveralResponses(t *testing.T) {
	card := tappedCard()
	s := open(t, card, gp.Config{})
	before, p := len(must(s.List(t.Context()))), captest.Sample()
	for i := range 30 {
		p.Applets = append(p.Applets, fmt.Sprintf("F00000000102%02X", i))
	}
	must(s.Install(t.Context(), installation(p)))
	card.sent = nil
	if entries := must(s.List(t.Context())); len(entries) != before+32 || len(card.sent) < 6 {
		t.Errorf("%d entries in %d commands", len(entries), len(card.sent))
	}
}

func answers(table map[string]string) func(header, data string) string {
	return func(header, _ string) string {
		if answer, ok := table[header[2:]]; ok {
			return answer
		}
		return "6A86"
	}
}

func TestListOfOtherCards(t *testing.T) {
	for want, table := range map[string]map[string]string{
		"[A000000003000000 issuer-security-domain op-ready F00000000101 application locked F000000001 load-file loaded]": {
			"F28000": "08A000000003000000019E 9000", "F24000": "06F000000001018300 9000", "F22000": "05F0000000010100 9000",
		},
		"[F00000000101 application selectable F000000001 load-file loaded]": {
			"F28002": "6A88", "F24002": "E30C4F06F00000 6310", "F24003": "0001019F70010F 9000", "F22002": "E30B4F05F0000000019F700101 9000",
		},
		"does not end": {"F28002": "E3 6310", "F28003": "00 6310"},
		"is missing":   {"F28002": "6310"},
		"has no AID":   {"F28002": "E3049F700101 9000"},
		"has the tag":  {"F28002": "4F0100 9000"},
		"is cut short": {"F28000": "08A0 9000"},
		"memory prob":  {"F28002": "6A88", "F24002": "6581"},
	} {
		entries, err := scripted(t, answers(table)).List(t.Context())
		if got := fmt.Sprint(describe(entries), err); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSecurityDomainsAreNeverDeleted(t *testing.T) {
	entry := func(aid, more string) string {
		body := "4F05" + aid + "9F700107" + more
		return fmt.Sprintf("E3%02X%s", len(body)/2, body)
	}
	table := answers(map[string]string{
		"F28002": entry("F000000001", "C405F00000000A") + "9000",
		"F24002": entry("F000000002", "C50180C405F00000000B") + entry("F000000003", "C50180") + "9000",
		"F21002": entry("F00000000A", "") + entry("F00000000B", "") + entry("F00000000C", "8405F000000003") + "9000",
	})
	s := scripted(t, func(header, data string) string {
		if header[2:4] == "E4" {
			t.Errorf("DELETE %s was sent", data)
		}
		return table(header, data)
	})
	for _, aid := range []string{issuerAID, "A0000001515350", "F000000001", "F000000002", "F00000000A", "F00000000B", "F00000000C"} {
		if _, err := s.Delete(t.Context(), h(aid), agree); !errors.Is(err, gp.ErrProtected) {
			t.Errorf("%s: %v", aid, err)
		}
	}
}

func TestACardThatOnlySaysYes(t *testing.T) {
	s := scripted(t, func(header, _ string) string {
		switch header[2:6] {
		case "F240":
			return "E30B4F05F0000000099F700107 9000"
		case "F280", "F220", "F210":
			return "6A88"
		}
		return "00 9000"
	})
	if _, err := s.Delete(t.Context(), h("F000000009"), agree); err == nil || !strings.Contains(err.Error(), "still lists") {
		t.Error(err)
	}
	if _, err := s.Install(t.Context(), installation(captest.Sample())); err == nil || !strings.Contains(err.Error(), "does not list") {
		t.Error(err)
	}
}
