package virtual_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/virtual"
)

// Of the test sets of TS 35.207: the answer to the first, and the second.
const (
	set1Answer = "DB 08A54211D5E3BA50BF 10B40BA9A3C58B2A05BBF0D987B21BF8CB 10F769BCD751044604127672711C6D3441"
	set2K      = "0396EB317B6D1C36F19C1C84CD6FFD16"
	set2OP     = "FF53BADE17DF5D4E793073CE9D7579FA"
	set2OPc    = "53C15671C60A4B731C55B4A441C0BDE2"
	set2       = "0088008122 10C00D603103DCEE52C4478119494202E8 1039F96CD9800FAF175DF5B31807E258B0 00"
	set2Answer = "DB 08D3A628ED988620F0 .* 9000"
)

func TestAuthenticate(t *testing.T) {
	card := cardT1()
	play(t, card, `
		0088008122 10$rand 10$autn 00 > 6985
		$usim
		0088008122 10$rand 10$rand 00 > 9862
		0088008111 10$rand 00 > 6700
		0088008122 10$rand 0F$autn 00 > 6A80
		0088008422 10$rand 10$autn 00 > 9864
		0088000122 10$rand 10$autn 00 > 6A86
		0088008011 10$rand 00 > 0446F8416A 08EAE4BE823AF9A08B 9000
		0088008122 10$rand 10$autn 00 > `+set1Answer+` 08EAE4BE823AF9A08B 9000
		00A4080C02 7F10
		0088008011 10$rand 00 > 6985`)
	play(t, saved(t, card), `
		$isim
		0088008122 10$rand 10$autn 00 > DC0E BA853F3C123C .{16} 9000`)
	play(t, cardT1(), `
		$isim
		0088008011 10$rand 00 > 9864
		0088008122 10$rand 10$autn 00 > `+set1Answer+` 9000`)
}

func TestSequenceNumbers(t *testing.T) {
	cipher := aka.New([16]byte(testkit.Hex(virtual.TestK)), [16]byte(testkit.Hex(virtual.TestOPc)))
	check := func(t *testing.T, card *virtual.Card) {
		for _, step := range []struct{ seq, ind, highest uint64 }{ // highest is 0 for a fresh number
			{100, 1, 0}, {100, 1, 100<<5 | 1}, {99, 1, 100<<5 | 1}, {50, 2, 0}, {50, 2, 100<<5 | 1},
			{0, 3, 100<<5 | 1}, {101 + 1<<28, 1, 100<<5 | 1}, {100 + 1<<28, 1, 0},
		} {
			v, want := must(cipher.Vector([16]byte{1}, step.seq<<5|step.ind, [2]byte{0x80})), "DB.*"
			if step.highest != 0 {
				want = fmt.Sprintf("DC0E%X", must(cipher.AUTS(v.RAND, step.highest)))
			}
			play(t, card, fmt.Sprintf("$usim\n0088008122 10%X 10%X 00 > %s9000 # %v", v.RAND, v.AUTN, want, step))
			card = saved(t, card)
		}
	}
	t.Run("built-in", func(t *testing.T) { check(t, cardT1()) })
	t.Run("in a file", func(t *testing.T) { check(t, mustLoad(t, realImage(t, "sysmoisim-sja2"), reader.T1)) })
}

func TestKeyStorage(t *testing.T) {
	const skipCheck = "00A4000C02 AF30\n00D6000001 D5\n" // of the next sequence number, which is high
	const sjs1 = `"files": [{"path": "A0000000871002FF"},
		{"path": "3F00/7F20/00FF", "fcp": "6210 82024121 830200FF 8C02021A 80020010"},
		{"path": "3F00/7F20/00F7", "fcp": "6210 82024121 830200F7 8C02021A 80020011"}]`
	builtin := func(*testing.T) *virtual.Card { return cardT1() }
	physical := func(name string) func(*testing.T) *virtual.Card {
		return func(t *testing.T) *virtual.Card { return mustLoad(t, realImage(t, name), reader.T1) }
	}
	for name, test := range map[string]struct {
		card  func(*testing.T) *virtual.Card
		write string
	}{
		"built-in with OPc": {builtin, "00A4080C02 2FE8\n00D6000021 01" + set2K + set2OPc},
		"built-in with OP":  {builtin, "00A4080C02 2FE8\n00D6000021 00" + set2K + set2OP},
		"SJA2 with OPc":     {physical("sysmoisim-sja2"), skipCheck + "00A4000C02 AF20\n00B0000001 > 14 9000\n00D6000120" + set2K + set2OPc},
		"SJA5 with OP":      {physical("sysmoisim-sja5"), skipCheck + "00A4000C02 AF20\n00D6000021 04" + set2K + set2OP},
		"SJS1": {
			func(t *testing.T) *virtual.Card { return mustLoad(t, imageOf(t, sjs1), reader.T1) },
			"00A4080C04 7F2000FF\n00D6000010" + set2K + "\n00A4000C02 00F7\n00D6000011 01" + set2OPc,
		},
	} {
		t.Run(name, func(t *testing.T) {
			card := test.card(t)
			play(t, card, "$usim\n"+set2+" > 9862\n0020000A08 $adm\n"+test.write)
			play(t, saved(t, card), "$usim\n"+set2+" > "+set2Answer)
		})
	}
	t.Run("in the image", func(t *testing.T) {
		img := cardT1().Image()
		img.Keys = append(img.Keys, imageOf(t, `"files": [], "keys": [{"application": "A0000000871004", "k": "`+set2K+`", "op": "`+set2OP+`"}]`).Keys...)
		play(t, mustLoad(t, img, reader.T1), "$usim\n"+set2+" > 9862\n$isim\n"+set2+" > "+set2Answer)
	})
	t.Run("another algorithm", func(t *testing.T) {
		play(t, physical("sysmoisim-sja2")(t), `
			$usim
			0020000A08 $adm
			`+skipCheck+`
			00A4000C02 AF22
			00D6000001 01
			0088008011 10$rand 00 > 9864
			0088008122 10$rand 10$autn 00 > DB.*9000`)
	})
}

func TestAgainstOsmoAucGen(t *testing.T) {
	tool := testkit.Tool(t, "osmo-auc-gen")
	run := func(args ...string) map[string]string {
		out, err := exec.Command(tool, append([]string{"-3", "-a", "milenage", "-k", virtual.TestK, "-o", virtual.TestOPc}, args...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		fields := map[string]string{}
		for _, m := range regexp.MustCompile(`(?m)^([\w.]+):\s+(\S+)`).FindAllStringSubmatch(string(out), -1) {
			fields[m[1]] = strings.ToUpper(m[2])
		}
		return fields
	}
	card := cardT1()
	accepts := func(v map[string]string) {
		play(t, card, fmt.Sprintf("$usim\n0088008122 10%s 10%s 00 > DB 08%s 10%s 10%s 08%s 9000\n0088008011 10%[1]s 00 > 04%[7]s 08%[6]s 9000",
			v["RAND"], v["AUTN"], v["RES"], v["CK"], v["IK"], v["Kc"], v["SRES"]))
	}
	v := run("-s", "4711", "-r", "000102030405060708090A0B0C0D0E0F")
	accepts(v)
	replay, err := apdu.Do(t.Context(), card.Connect(), apdu.Authenticate{RAND: testkit.Hex(v["RAND"]), AUTN: testkit.Hex(v["AUTN"])})
	if err != nil || replay.Outcome != apdu.AuthSyncFailure {
		t.Fatalf("replay: %v, %v", replay.Outcome, err)
	}
	v = run("-r", v["RAND"], "-A", fmt.Sprintf("%X", replay.AUTS))
	if v["SQN.MS"] != "4711" {
		t.Errorf("SQN.MS = %q", v["SQN.MS"])
	}
	accepts(v)
}

// The schemes with keys are the examples of TS 33.501, C.4.3 and C.4.4.
func TestGetIdentity(t *testing.T) {
	play(t, cardT0(), `
		8078000100 > 6985
		$usim
		8078000100 > 6C0F
		807800010F > A10D 01 00F110 F0FF 00 00 1032547698 9000
		8078000200 > 6985
		8078000300 > 6A86
		0020000A08 $adm
		00D6840F01 08                             # the terminal computes the SUCI
		807800010F > 6985`)
	for _, scheme := range []struct{ info, ephemeral, want string }{
		{"2D A004 07010101 A125 80011E 8120 5A8D38864820197C3394B92613B20B91633CBD897119273BF8E4A6F4EEC0A650",
			"C80949F13EBE61AF4EBDBD293EA4F942696B9E815D7E8F0096BBF6ED7DE62256",
			"01 1E B2E92F836055A255837DEBF850B528997CE0201CB82ADFE4BE1F587D07D8457D CB02352410 CDDD9E730EF3FA87"},
		{"2C A002 0201 A126 80011B 8121 0272DA71976234CE833A6907425867B82E074D44EF907DFB4B3E21C1C2256EBCD1",
			"99798858A1DC6A2C68637149A4B1DBFD1FDFF5ADDD62A2142F06699ED7602529",
			"02 1B 039AAB8376597021E855679A9778EA0B67396E68C66DF32C0F41E9ACCA2DA9B9D1 46A33FC271 6AC7DAE96AA30A4D"},
		{"06 A002 0101 FFFF", "", "00 00 00012080F6"},
	} {
		play(t, virtual.New(virtual.Options{Protocol: reader.T1, Rand: bytes.NewReader(testkit.Hex(scheme.ephemeral))}), `
			$usim
			0020000A08 $adm
			00D6870009 082947100210000268
			00D6830301 03
			00A4000C02 5FC0
			00D68700`+scheme.info+`
			8078000100 > A1.. 01 722410 F0FF`+scheme.want+`9000`)
	}
}
