package virtual_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const (
	ownAID    = "F00000000102"
	selectOwn = "00A4040C06" + ownAID
)

func ok(data ...byte) apdu.Response { return apdu.Response{Data: data, SW: apdu.StatusOK} }

func install(t *testing.T, card *virtual.Card, applets ...virtual.Applet) *virtual.Card {
	t.Helper()
	for _, a := range applets {
		if err := card.Install(a); err != nil {
			t.Fatal(err)
		}
	}
	return card
}

// applet returns an applet with ownAID that gives each command to process.
func applet(process func(*virtual.Host, apdu.Command) apdu.Response) virtual.Applet {
	return virtual.Applet{AID: testkit.Hex(ownAID), Select: func(h *virtual.Host, _ apdu.Command) (*virtual.Session, apdu.Response) {
		return &virtual.Session{Process: func(cmd apdu.Command) apdu.Response { return process(h, cmd) }}, ok(0x6F, 0x00)
	}}
}

// echo answers with the class, the instruction and the data.
func echo() virtual.Applet {
	return applet(func(_ *virtual.Host, cmd apdu.Command) apdu.Response {
		return ok(append([]byte{byte(cmd.CLA), byte(cmd.INS)}, cmd.Data...)...)
	})
}

func TestAppletSelection(t *testing.T) {
	domain := echo()
	domain.AID, domain.Default = testkit.Hex("A000000151000000"), true
	card := cardT1()
	play(t, card, "00A4040000 > 6F10 8408A000000151000000 A5049F6501FF 9000\nreset\n00A4040006"+ownAID+"00 > 6A82\n00A4040007A000000087100200 > 6A86")
	play(t, install(t, card, echo(), domain), `
		84E2000001AA00 > 6882                    # no applet is selected
		00A4040005F000000001 00 > 6F00 9000      # by the start of its AID
		80F2000100 > 8406`+ownAID+`9000          # STATUS stays the card's
		84E2000001AA00 > 84E2AA 9000
		80F2800001AA00 > 80F2AA 9000             # GET STATUS does not
		00A4000C023F0000 > 00A43F00 9000
		8010000001FF
		00A4040005F000000002 00 > 6A82           # and the selection stays
		90E2000000 > 90E2 9000
		85E2000000 > 6881
		00A4040000 > 6F00 9000
		80F2000100 > 8408A000000151000000 9000
		00A4040C06`+ownAID+`00 > 9000            # no data was asked for
		$usim
		00B0870001 > 08 9000
		84E2000001AA00 > 6882`)
}

func TestAppletSessions(t *testing.T) {
	var log []string
	sessions, refuse := 0, false
	card := install(t, cardT1(), virtual.Applet{
		AID:   testkit.Hex(ownAID),
		Start: func(*virtual.Host) { log = append(log, "start") },
		Select: func(*virtual.Host, apdu.Command) (*virtual.Session, apdu.Response) {
			if refuse {
				return nil, ok()
			}
			sessions++
			number, count := sessions, byte(0)
			log = append(log, fmt.Sprint("+", number))
			return &virtual.Session{
				Process: func(apdu.Command) apdu.Response { count++; return ok(count) },
				End:     func() { log = append(log, fmt.Sprint("-", number)) },
			}, ok()
		},
	})
	step := func(script, want string) {
		t.Helper()
		play(t, card, script)
		if got := strings.Join(log, " "); got != want {
			t.Errorf("%s\ngot %q, want %q", script, got, want)
		}
		log = nil
	}
	step("0070000001 > 019000\n01A4040C06"+ownAID+"\n8101000001 > 019000", "start +1")
	step("0170000001 > 029000\n8201000001 > 019000\n8101000001 > 029000", "+2")
	step("01A4040C06"+ownAID+"\n8101000001 > 019000", "-1 +3")
	step("00708002", "-2")
	step("01A4040C07A0000000871002", "-3")
	step(selectOwn+"\n00A4044C06"+ownAID+"\n8001000001 > 6D00", "+4 -4")
	step(selectOwn+"\nreset\n8001000001 > 6D00", "+5 -5 start")

	play(t, card, selectOwn)
	token := must(card.Exchange(t.Context(), testkit.Hex("80760000040101010200")))[2:10]
	step(fmt.Sprintf("reset\n8076010008%X\n8001000001 > 019000", token), "+6 -6 start +7")

	step("0070000001 > 019000\n01A4040C06"+ownAID, "+8")
	refuse = true
	step("0170000001 > 6985\n82F2000C > 6881", "")
	step("01A4040C06"+ownAID+" > 6985\n01B0820001 > 989000", "-8")
	if err := card.Uninstall(testkit.Hex(ownAID)); err != nil {
		t.Fatal(err)
	}
	step("00B0820001 > 989000\n"+selectOwn+" > 6A82\nreset", "-7")
}

func TestLongAnswers(t *testing.T) {
	runs := 0
	long := applet(func(_ *virtual.Host, cmd apdu.Command) apdu.Response {
		runs++
		return apdu.Response{Data: bytes.Repeat([]byte{0xAB}, 10*int(cmd.P2)), SW: apdu.Status(cmd.P1) << 8}
	})
	play(t, install(t, cardT0(), long), `
		0070000001 > 019000
		01A4040006`+ownAID+` > 6102
		01C0000002 > 6F00 9000
		81E2903C01AA > 6100
		01C0000000 > (AB){256} 6100
		81C0000000 > (AB){256} 6158
		01C0000058 > (AB){88} 9000
		81CA900100 > 6C0A
		81CA90010A > (AB){10} 9000
		81CA000100 > 6F00                        # the applet gave no valid status`)
	if runs != 3 {
		t.Errorf("3 commands ran %d times", runs)
	}
	play(t, install(t, cardT1(), long), selectOwn+`
		80E2901E01AA00 > (AB){256} 612C
		00C0000000 > (AB){44} 9000
		00C0000000 > 6F00
		80CA900104 > (AB){4} 6106
		00C0000006 > (AB){6} 9000`)
}

// An applet switches the subscription, as an ISD-R does.
func TestAppletChangesFilesAndKeepsState(t *testing.T) {
	switcher := applet(func(h *virtual.Host, cmd apdu.Command) apdu.Response {
		old, err := h.File(ef.IMSI.Path())
		next := cardimage.File{Path: ef.IMSI.Path(), Data: h.State("other")}
		if len(cmd.Data) > 0 {
			next.Data = cmd.Data
		}
		if err := errors.Join(err, h.ReplaceFile(next), h.SetState("other", old.Data)); err != nil {
			t.Error(err)
		}
		if h.SetState("two words", []byte{1}) == nil || h.SetState("huge", make([]byte, 2<<20)) == nil {
			t.Error("the state took what an image cannot hold")
		}
		return ok()
	})
	wantIMSI := func(card *virtual.Card, want string) {
		t.Helper()
		if got, err := usim.Read(t.Context(), usim.New(card.Connect()), ef.IMSI); string(got) != want {
			t.Errorf("the IMSI is %s, %v, want %s", got, err, want)
		}
	}
	card := install(t, cardT0(), switcher)
	if got := encoded(t, card.Image()); got != encoded(t, cardT0().Image()) || strings.Contains(got, "applets") {
		t.Error("an applet without state changed the image")
	}
	play(t, card, "$usim\n00A4000C026F07\n0070000001 > 019000\n01A4040C06"+ownAID+"\n81E2910009 080910100000000020\n00B0000801 > 209000")
	wantIMSI(card, "001010000000002")

	card = saved(t, saved(t, card)) // twice without the applet
	play(t, card, selectOwn+" > 6A82")
	play(t, install(t, card, switcher), selectOwn+"\n80E2910000\nreset")
	wantIMSI(card, "001010123456789")

	if err := card.Uninstall(switcher.AID); err != nil || len(card.Image().Applets) > 0 || card.Uninstall(switcher.AID) == nil {
		t.Errorf("after uninstalling: %v, %v", card.Image().Applets, err)
	}
}

// An applet installs and deletes another, as a security domain does.
func TestAppletManagesApplets(t *testing.T) {
	child := echo()
	child.AID = testkit.Hex("F000000002")
	domain := applet(func(h *virtual.Host, cmd apdu.Command) apdu.Response {
		var err error
		switch cmd.INS {
		case 0xE6:
			err = errors.Join(h.Install(child), h.SetState("child", child.AID))
		case 0xE4:
			err = h.Uninstall(cmd.Data)
		}
		if err != nil {
			return apdu.Response{SW: apdu.StatusWrongData}
		}
		return ok(byte(len(h.Applications())))
	})
	domain.Start = func(h *virtual.Host) {
		if h.State("child") != nil {
			_ = h.Install(child) // after a reset it is there already
		}
	}
	card := install(t, cardT1(), domain)
	play(t, card, selectOwn+"\n80E6000000 > 089000\n80E6000000 > 6A80")
	play(t, install(t, saved(t, card), domain), `
		reset
		0070000001 > 019000
		01A4040C05F000000002
		`+selectOwn+`
		80E4000005F00000000200 > 079000
		81E2000000 > 6D00
		80E4000006`+ownAID+`00 > 069000          # itself
		80E6000000 > 6D00`)
}

// An applet runs the command in an ENVELOPE, as remote file management does.
func TestAppletAnswersEnvelopes(t *testing.T) {
	var cursor virtual.Cursor
	card := install(t, cardT1(), echo(), virtual.Applet{AID: testkit.Hex("F000000003"), Envelope: func(h *virtual.Host, data []byte) (apdu.Response, bool) {
		cmd, err := apdu.ParseCommand(data)
		if err != nil {
			return apdu.Response{}, false
		}
		r := h.Run(&cursor, cmd)
		if cmd.INS == apdu.InsGetChallenge {
			_ = h.QueueProactive(testkit.Hex("D003810100"))
		}
		return r, true
	}})
	remotely := func(script string) {
		t.Helper()
		for line := range strings.Lines(script) {
			command, want, _ := strings.Cut(line, ">")
			play(t, card, fmt.Sprintf("80C20000%02X%s00 > %s", len(testkit.Hex(command)), command, want))
		}
	}
	play(t, card, "00A4040C05F000000003 > 6A82\n00A4000C022F05")
	remotely("AA > 9000\n00A4000C022FE2 > 9000\n00D6000001AA > 6982")
	cursor.Privileged = true
	remotely("00D6000001AA > 9000\n00A4000C022FE8 > 9000\n00B0000001 > 6982") // nobody reads the keys
	remotely(selectOwn + " > 6A82\n0070000001 > 6985\n80C2000001AA > 6985\n81C2000001AA > 6985")
	play(t, card, "00B0000002 > 656E9000\n00B0820001 > AA9000\n00D6000001BB > 6982")

	if err := card.RemoveFile(apdu.MF(0x2FE8)); err != nil {
		t.Fatal(err)
	}
	remotely("00D6000001AA > 6986")
	play(t, card, "8010000001FF")
	remotely("0084000001 > ..9105")
}

func TestAppletBehindTheSecureChannel(t *testing.T) {
	own := echo()
	own.AID = testkit.Hex(virtual.TestEndpoint)
	card := install(t, cardT0(), own)
	play(t, card, selectTestApp+"\n80E2000001AA > 6989\n80F2800001AA > 6989\n80C0000000 > 6989\n80F2000C00")
	s := newSecureTerminal(t, card)
	_, _, session := s.start(0)
	s.expect(session, "84E2000001AA00", "84E2AA9000")
	s.expect(session, "84E2000001AA02", "6700")
	s.expect(s.line, "80F2800001AA00", "6989")

	_, _, other := s.start(1)
	s.expect(other, selectTestApp, "9000")
	s.expect(other, "80E2000001AA00", "6989")
}

func TestInstallRefuses(t *testing.T) {
	changed := func(change func(*virtual.Applet)) virtual.Applet {
		a := echo()
		a.AID[0]++
		change(&a)
		return a
	}
	first := echo()
	first.Default = true
	card := install(t, cardT1(), first)
	for want, a := range map[string]virtual.Applet{
		"installed already":         echo(),
		"F0: an AID has 5 to 16":    changed(func(a *virtual.Applet) { a.AID = apdu.AID{0xF0} }),
		"no Select":                 changed(func(a *virtual.Applet) { a.Select = nil }),
		ownAID + " is the default ": changed(func(a *virtual.Applet) { a.Default = true }),
	} {
		if err := card.Install(a); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := mustLoad(t, imageOf(t, simFiles), reader.T0).Install(echo()); !strings.Contains(fmt.Sprint(err), "2G") {
		t.Errorf("on a 2G SIM: %v", err)
	}
}

func TestAppletLeavesCommandsToTheFileSystem(t *testing.T) {
	picky := virtual.Applet{AID: testkit.Hex(ownAID), Select: func(*virtual.Host, apdu.Command) (*virtual.Session, apdu.Response) {
		return &virtual.Session{
			Takes:   func(header apdu.Command) bool { return header.INS != apdu.InsReadBinary && header.P1 != 0x08 },
			Process: func(cmd apdu.Command) apdu.Response { return ok(byte(cmd.INS)) },
		}, ok()
	}}
	play(t, install(t, cardT1(), picky), selectOwn+`
		00A4080C02 2FE2
		00B0000001 > 98 9000
		00B2000001 > B2 9000
		80A4040C01 > A4 9000                     # the card's instructions, in other classes
		00F2000001 > F2 9000
		00C2000001 > C2 9000`)

	idle := virtual.Applet{AID: picky.AID, Select: func(*virtual.Host, apdu.Command) (*virtual.Session, apdu.Response) {
		return &virtual.Session{}, ok()
	}}
	play(t, install(t, cardT1(), idle), selectOwn+"\n00A4000C02 3F00")
}

func TestUninstalledAppletIsLeftAlone(t *testing.T) {
	victim := virtual.Applet{AID: testkit.Hex("F000000003"), Envelope: func(*virtual.Host, []byte) (apdu.Response, bool) {
		return apdu.Response{SW: 0x6400}, true
	}}
	first := virtual.Applet{AID: testkit.Hex(ownAID), Envelope: func(h *virtual.Host, _ []byte) (apdu.Response, bool) {
		check(t, h.Uninstall(victim.AID), h.SetState("a", []byte{1}), h.SetState("a", nil))
		return apdu.Response{}, false
	}}
	first.Select = func(h *virtual.Host, _ apdu.Command) (*virtual.Session, apdu.Response) {
		if check(t, h.Uninstall(first.AID)); h.SetState("a", []byte{1}) == nil {
			t.Error("it stored state after its end")
		}
		return &virtual.Session{Process: func(apdu.Command) apdu.Response { return ok() }}, ok()
	}
	card := install(t, cardT1(), first, victim)
	play(t, card, "80C2000001AA")
	if kept := card.Image().Applets; len(kept) > 0 {
		t.Errorf("the image has %v", kept)
	}
	if card.RemoveFile(apdu.ADF(first.AID)) == nil {
		t.Error("an applet was removed as a file")
	}
	play(t, card, selectOwn+"\n80E20000 > 6D00")

	own := echo() // in place of the test application, which does not come back
	own.AID = testkit.Hex(virtual.TestEndpoint)
	if err := install(t, card, own).Install(own); err == nil {
		t.Error("it was installed twice")
	}
}
