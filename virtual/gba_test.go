package virtual_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// Test set 1 of TS 35.207 for GBA_U, and Ks_ext_NAF for the identities below. AUTN* and the
// key are from "openssl dgst", by TS 33.220, 5.3.2 and B.3.
const (
	bootstrap = "0088008423 DD 10$rand 10 55F328B43577B9B9 2D83035AB7C3BBF1 00"
	nafID     = "14 6E61662E6578616D706C652E6F7267 0100000002" // naf.example.org
	deriveKey = "0088008427 DE" + nafID + "10 75736572406578616D706C652E6F7267 00"
	nafKey    = "DB20 A18C16A2D745879246C29B70769652DB157FBA89044A4D77853AE0650A5E44E5 9000"
)

func gbaCard() *virtual.Card { return virtual.New(virtual.Options{Protocol: reader.T1, GBA: true}) }

func TestGBA(t *testing.T) {
	card := gbaCard()
	play(t, card, `
		$usim
		`+deriveKey+` > 6985
		0088008423 DD 10$rand 10$autn 00 > 9862       # a network's AUTN, not AUTN*
		0088008422 10$rand 10$autn 00 > 6700
		0088008405 DD 0100 0100 00 > 6A80
		0088008404 DE 00 0161 00 > 6A80
		`+deriveKey+` > 6985
		00A4000C02 6FD6
		00D6000005 00 0161 0162                       # of an earlier bootstrapping
		`+bootstrap+` > DB08 A54211D5E3BA50BE 9000
		`+bootstrap+` > DC0E BA853F3C123C .{16} 9000
		00B0000014 > 10$rand 00 00 FF 9000
		00D6001106 03614062 0131
		reset
		$usim
		`+deriveKey+` > `+nafKey+`
		00A4000C02 6FDA
		00B2010400 > 80`+nafID+` 8103614062 (FF)+ 9000
		00880084CE DE C9`+strings.Repeat("61", 201)+` 026161 00 > 9866
		$isim
		`+bootstrap+` > 9864`)
	play(t, saved(t, card), "$usim\n"+deriveKey+" > 6985")
	play(t, cardT1(), "$usim\n"+bootstrap+" > 9864\n0089808602 7300 > 6D00")
	play(t, gbaCard(), "$usim\n0020000A08 $adm\n00D6840801 44 # service 68 off\n"+bootstrap+" > 9864")
	locked := virtual.New(virtual.Options{Protocol: reader.T1, GBA: true, EnablePIN1: true, SingleVerification: true})
	play(t, locked, "$usim\n"+bootstrap+" > 6982\n0089808602 7300 > 6982\n0020000108 $pin1\n"+bootstrap+" > DB.*")
}

func TestNAFListDropsTheOldestKey(t *testing.T) {
	card := gbaCard()
	play(t, card, "$usim\n"+bootstrap+" > DB.*\n00A4000C02 6FDA")
	for _, naf := range []int{1, 2, 3, 1, 4, 5, 6} {
		play(t, card, fmt.Sprintf("0088008405 DE 01%02X 0161 00 > DB.*", naf))
	}
	for i, naf := range []int{1, 5, 6, 4} {
		play(t, card, fmt.Sprintf("00B2%02X0400 > 8001%02X 8100 (FF)+ 9000", i+1, naf))
	}
}

func TestLocalKeyEstablishment(t *testing.T) {
	const id = "A022 83" + nafID + "840102 850103 860104 870105"
	const derive, check = "008980862F 732D 800101 810106 820107" + id, "0089808629 7327 800102" + id
	play(t, gbaCard(), `
		$usim
		0089A08600 > 6985                # no data has come
		0089008601 00 > 6985
		0089808502 7300 > 9864
		0089C08602 7300 > 6A86
		0089808602 5300 > 6A80
		0089808603 730000 > 6700
		0089808604 73821001 > 6700
		0089808605 7303800102 > 62F3
		0089A08600 > 6A80                # no key identifier
		0089808603 732780 > 63F1
		0089A08600 > 6985                # too early
		0089808603 732780 > 63F1
		0089008602 0109 > 63F1
		0089408602 0102 > 63F1           # in place of the last block
		0089008624 `+id+` > 62F3
		0089A08600 > 6A88
		`+derive+` > 62F3
		0089A08600 > 6A88                # no Ks_int_NAF
		`+bootstrap+` > DB.*
		`+deriveKey+` > DB.*
		`+derive+` > 62F3
		0089A08600 > 6985                # the card's policy
		`+check+` > 62F3
		0089A08600 > 6A88`)
}
