package virtual_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

func answerOf(t *testing.T, card *virtual.Card, command []byte) string {
	return fmt.Sprintf("%X", must(card.Exchange(t.Context(), command)))
}

func TestFilesAreManagedAsTheSteppingStonesSay(t *testing.T) {
	const linear = "00E0000018 6216 82044221000A 83024321 8A0105 8B032F0601 80020014"
	card := cardT1()
	for _, step := range [][2]string{
		{linear, "6982"},
		{"80D400000A 6208 83022F05 80020004", "6982"},
		{"00E4000002 2F05", "6982"},
		{"0020000A08 3838383838383838", "9000"},
		{linear, "9000"},
		{"00DC020402 0102", "6700"}, // it is selected
		{"00DC01040A 0102030405060708090A", "9000"},
		{linear, "6A89"},
		{strings.Replace(linear, "80020014", "80020015", 1), "6A80"},
		{strings.Replace(linear, "80020014", "81020014", 1), "6A80"},
		{"80D400000A 6208 83024321 8002001F", "6A80"},
		{"80D400000A 6208 83024321 8002001E", "9000"},
		{"00B2030400", "FFFFFFFFFFFFFFFFFFFF9000"},
		{"80D400000A 6208 83024321 8002000A", "9000"},
		{"00B2010400", "0102030405060708090A9000"},
		{"00B2020400", "6A83"},
		{"00040000", "9000"},
		{"00E40000", "9000"}, // the current file, although deactivated
		{"00B2010400", "6986"},
		{"00E4000002 4321", "6A82"},
		{"00E4000002 3F00", "6985"},
		{"00E4000002 7F10", "9000"},
		{"00A4080C04 7F106F3A", "6A82"},
		{"00A4040C07 A0000000871002", "9000"},
		{"80D400000A 6208 83026F39 80020003", "6982"}, // cyclic, and its rules have no RESIZE
		{"80D400000A 6208 83026F82 80020003", "6982"},
		{"80D400000A 6208 83026F80 8002002C", "6981"},
	} {
		if got := answerOf(t, card, testkit.Hex(step[0])); got != step[1] {
			t.Errorf("%s gives %s, want %s", step[0], got, step[1])
		}
		if step[1] == "9000" {
			saved(t, card) // its image stays valid
		}
	}
}

func TestAnswersOfAForeignCard(t *testing.T) {
	var file struct {
		KIc, KID  string
		Exchanges []struct{ Step, Command, Response string }
	}
	check(t, json.Unmarshal(must(os.ReadFile(testkit.Data(t, "onomondo-create-ota.json"))), &file))
	img := cardT1().Image()
	img.File(apdu.ADF(testkit.Hex("A0000000871002"), 0x6F07)).Data = testkit.Hex("080910100000000010")
	img.Applets = []cardimage.Applet{{AID: testkit.Hex(virtual.RemoteFilesAID), State: map[string]cardimage.Secret{
		"kic-3": cardimage.NewSecret(testkit.Hex(file.KIc)), "kid-3": cardimage.NewSecret(testkit.Hex(file.KID)),
	}}}
	card := mustLoad(t, img, reader.T1)
	answerOf(t, card, testkit.Hex("0020000A08 3838383838383838"))
	// That card creates a file twice, cannot resize, deleted nothing here, names its USIM 7FF0,
	// and was not asked for the response that follows 6200.
	want := map[int]string{10: "6A89", 11: "9000", 12: "9000", 13: "6A82", 17: "026200", 19: "6A82", 20: "6986", 21: "016200"}
	for i := 3; i < len(file.Exchanges); i++ { // after that card's ADM key
		x := file.Exchanges[i]
		got := answerOf(t, card, testkit.Hex(x.Command))
		if x.Response == "6200" {
			const statusAt = 2 * (3 + scp80.ResponseHeaderLen - 1)
			got = got[statusAt:statusAt+2] + got[len(got)-4:]
		}
		if got != cmp.Or(want[i], x.Response) {
			t.Errorf("%s: %s, want %s", x.Step, got, cmp.Or(want[i], x.Response))
		}
	}
}

// FuzzManagement gives the card any template, envelope and script, with all keys at hand.
func FuzzManagement(f *testing.F) {
	f.Add(testkit.Hex("6216 82044221000A 83024321 8A0105 8B032F0601 80020014"))
	f.Add(testkit.Hex("621C 82023921 83026F01 8A0105 8B032F0601 80020010 8800 A50486020200"))
	f.Add(testkit.Hex("621C 82023821 83025F01 8A0105 8B032F0601 81020000 C606900180830101"))
	f.Add(testkit.Hex("620E 83022F05 80020010 A50486020200"))
	f.Add(testkit.Hex("00A40004022F05 00D60000026465 00B0000000"))
	f.Add(testkit.Hex("D12A 82028381 8B24 4004812143 7FF6 00101000000000 15 027000 00100D00010000B00000000000000000 0000"))
	keys := scp80.Keys{KID: testkit.Hex(virtual.TestOTAKeys[33:])}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 || len(data) > 100 {
			return
		}
		card := cardT1()
		packet := must(scp80.SealCommand(scp80.Header{SPI: 0x0209, KID: 0x12, TAR: [3]byte{0xB0}}, data, keys))
		message := sms.Message{Address: testkit.Hex("04812143"), UserData: sms.Whole(sms.Command, packet)}
		for _, cmd := range []apdu.Command{
			{INS: apdu.InsVerifyPIN, P2: byte(apdu.ADM1), Data: []byte(virtual.TestADM1)},
			{INS: apdu.InsCreateFile, Data: data},
			{CLA: apdu.ClassUICC, INS: apdu.InsResizeFile, Data: data},
			{CLA: apdu.ClassUICC, INS: apdu.InsEnvelope, Data: data},
			{CLA: apdu.ClassUICC, INS: apdu.InsEnvelope, Data: sms.Download(message.Submit(), nil)},
			{INS: apdu.InsDeleteFile, Data: data[:min(2, len(data))]},
		} {
			answerOf(t, card, must(cmd.MarshalBinary()))
		}
		mustLoad(t, card.Image(), reader.T1)
	})
}
