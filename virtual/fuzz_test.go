package virtual_test

import (
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// Commands are given to the fuzzer as a length and that many bytes; 0 is a reset.
func commands(lines ...string) (b []byte) {
	for _, line := range lines {
		command := testkit.Hex(scriptWords.Replace(line))
		b = append(append(b, byte(len(command))), command...)
	}
	return b
}

// batter gives a card the commands, and checks that it stays a card.
func batter(t *testing.T, card *virtual.Card, input []byte) {
	for len(input) > 0 {
		n := min(int(input[0]), len(input)-1)
		command := input[1 : 1+n : 1+n]
		if input = input[1+n:]; n == 0 {
			card.Reset(t.Context(), reader.Warm)
			continue
		}
		reply, err := card.Exchange(t.Context(), command)
		if err != nil || len(reply) < 2 || len(reply) > 258 {
			t.Fatalf("%X: %X, %v", command, reply, err)
		}
	}
	mustLoad(t, card.Image(), card.Info().Protocol)
}

func FuzzCommands(f *testing.F) {
	for _, seed := range [][]byte{
		commands("$usim", "00B0870009", "00D68B0001 00", "00B2000A04", "00A2010603 0401FF", "00C0000001", "80329C0001 01"),
		commands("0020000A08 $adm", "00A4080C06 7F105F3B4F48", "80DB008003 810201", "80DB000001 02", "80DB004001 03", "80CB008001 5C", "80CB000000"),
		commands("$usim", "0088008122 10$rand 10$autn", "00C0000035", "0088008011 10$rand", "8078000100", "80F2000000"),
		commands("0028000108 $pin1", "0026910108 $pin1", "002C000110 $puk1 $pin2", "0024000110 $pin2 $pin1", "0020001108 $bad"),
		commands("80AA000004 A9028100", "0070000001", "01A4040405 A000000087", "0170000001", "0070800100", "8076000004 00010002", "", "8076010008 $bad"),
		commands("8010000001 FF", "8012000002", "80C2000001 00", "8014000001 00", "0084000008"),
		commands("$usim", "0020000A08 $adm", "00D6870002 0F01", "00D6830301 03", "8078000100", "00DC01BC01 00", "0004000002 6F07", "0044000000"),
	} {
		f.Add(false, seed)
		f.Add(true, seed)
	}
	f.Fuzz(func(t *testing.T, t1 bool, input []byte) {
		opts := virtual.Options{Rand: strings.NewReader(strings.Repeat("0", 512))}
		if t1 {
			opts.Protocol = reader.T1
		}
		card := virtual.New(opts)
		card.QueueProactive([]byte{0xD0, 0})
		batter(t, card, input)
	})
}

// FuzzLoad varies the FCP and the content of a file, and of the directory it is in.
func FuzzLoad(f *testing.F) {
	uicc := commands("0020000A08 $adm", "00A4080404 7F206F01", "00B0000001", "00D6000001 00", "00B2000201", "00DC000301 00",
		"00A2010401 00", "8032000001 01", "80DB008002 8100", "80CB008001 5C", "0004000000", "0028000108 $pin1", "80F2000000")
	f.Add(testkit.Hex("6210 82027821 83027F20 C606900100830101"), testkit.Hex("6211 82024121 83026F01 8C03030000 80020001"), []byte{1}, uicc)
	f.Add([]byte{}, testkit.Hex("6217 82054621000103 83026F01 AB0A8001039000 8401329000"), []byte{}, uicc)
	f.Add([]byte{}, testkit.Hex("6216 82027921 83026F01 A503830110 8C03030000 80020000"), []byte{}, uicc)
	f.Add(testkit.Hex("000000007F2002000000000009130001 0400838A838A"), testkit.Hex("000000026F01044000000001020301"), []byte{},
		commands("A0A4000002 7F20", "A0A4000002 6F01", "A032000003 000001", "A0A2001001 00", "A020000108 $bad", "A088000010 $rand", "A0F2000016"))
	f.Fuzz(func(t *testing.T, dir, file, data, input []byte) {
		img := imageOf(t, `"files": [{"path": "3F00/7F20"}, {"path": "3F00/7F20/6F01"}]`)
		img.Files[0].FCP, img.Files[1] = dir, cardimage.File{Path: img.Files[1].Path, FCP: file}
		if len(data) > 0 {
			img.Files[1].Data = data
		}
		if card, err := virtual.Load(img, virtual.Options{}); err == nil {
			batter(t, card, input)
		}
	})
}
