package virtual_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

const (
	isdrAID  = "A0000005591010FFFFFFFF8900000100"
	openISDR = "0070000001 > 019000\n01A4040C10" + isdrAID + "\n"

	firstProfile, secondProfile = "5A0A980001012143658709F4", "5A0A980001018967452301F4"

	enableFirst   = "81E2910014 BF3111A00C" + firstProfile + "810100 00"
	enableSecond  = "81E2910014 BF3111A00C" + secondProfile + "810100 00"
	disableFirst  = "81E2910014 BF3211A00C" + firstProfile + "810100 00"
	refreshSecond = "81E2910014 BF3111A00C" + secondProfile + "8101FF 00"
)

func reloaded(card *virtual.Card) *virtual.Card {
	return must(virtual.Load(card.Image(), virtual.Options{Protocol: reader.T1}))
}

func TestISDRAnswers(t *testing.T) {
	card := cardT1()
	before := card.Image()
	play(t, card, openISDR+`
		81E2110003 BF3E03                      # a request in two blocks
		81E2910103 5C015A 00 > BF3E125A10 89001012012341234012345678901224 9000
		81E2910103 5C015A 00 > 6A86            # the first is missing
		81E2910003 BF3E00 00 > 6A80
		81E2910003 BF2D01 00 > 6A80
		81E2910003 BF3800 00 > 6A88            # it downloads nothing
		01E2910003 BF2D00 00 > 6E00
		01B0000001 > 6D00
		81E2910015 BF2D12 A00C`+secondProfile+` 5C029F70 00 > BF2D08A006E3049F700100 9000
		81E2910007 BF2804 81020780 00 > BF282AA028BF2F25 800101 81020780 0C10(..){16}`+secondProfile+`9000
		81E2910007 BF2804 81020410 00 > BF2802A000 9000
		`+enableFirst+` > BF3103800102 9000
		81E2910014 BF3211A00C`+secondProfile+`810100 00 > BF3203800102 9000
		81E2910014 BF3111A00C5A0A00000000000000000000810100 00 > BF3103800101 9000
		81E291000F BF330C`+firstProfile+` 00 > BF3303800102 9000
		81E2910006 BF3003800109 00 > BF3003800101 9000`)
	if !reflect.DeepEqual(before, card.Image()) {
		t.Error("reading and refusing changed the image")
	}
}

func TestProfilesKeepTheirOwnFiles(t *testing.T) {
	card := cardT1()
	play(t, card, `
		$usim
		0020000A083838383838383838
		00D6870801 11
		`+openISDR+enableSecond+` > BF3103800100 9000
		00B082000A > 980001018967452301F4 9000   # the basic channel is at the MF
		$usim
		00D6870801 22 > 6982                     # and ADM1 is not verified`)
	card = reloaded(card)
	play(t, card, "$usim\n00B0870009 > 080910108967452301 9000\n"+openISDR+enableFirst+" > BF3103800100 9000\n$usim\n00B0870009 > 080910101032547611 9000")
}

func TestNoProfileEnabled(t *testing.T) {
	const nothingThere = `
		00A4000C023F00
		00B082000A > 6A82
		00B201F420 > 6A82
		00A4000C022FE2 > 6A82
		00A4080C047F206F07 > 6A82
		00A4040C07A0000000871002 > 6A82
		00A4000C022F06`
	card := cardT1()
	play(t, card, openISDR+disableFirst+" > BF3203800100 9000"+nothingThere)
	card = reloaded(card)
	play(t, card, nothingThere+"\n"+openISDR+enableFirst+" > BF3103800100 9000\n$usim\n00B0870009 > 080910101032547698 9000")
}

func TestISDRAndToolkit(t *testing.T) {
	play(t, cardT1(), openISDR+`
		8010000001FF
		`+refreshSecond+` > BF3103800100 910B
		`+enableFirst+` > BF3103800105 910B
		801200000B > D009810301010482028182 9000
		reset
		8010000001FF > 9000`)
}

func TestDamagedISDRState(t *testing.T) {
	for _, state := range []string{"{", `{"profiles":[null]}`, `{"notifications":[{"event":-1}]}`} {
		img := cardT1().Image()
		img.Applets = []cardimage.Applet{{AID: testkit.Hex(isdrAID), State: map[string]cardimage.Secret{"euicc": cardimage.NewSecret([]byte(state))}}}
		if _, err := virtual.Load(img, virtual.Options{}); err == nil || !strings.Contains(err.Error(), "ISD-R is damaged") {
			t.Errorf("%s: %v", state, err)
		}
	}
}

func TestISDRGivesWayToAnApplet(t *testing.T) {
	own := applet(func(*virtual.Host, apdu.Command) apdu.Response { return ok(0xAB) })
	own.AID = testkit.Hex(isdrAID)
	play(t, install(t, cardT1(), own), openISDR+enableSecond+" > AB 9000")
}
