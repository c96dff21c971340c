package follow_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim/ef"
)

const (
	selectUSIM = "00A4040C07A0000000871002 9000; "
	selectISIM = "00A4040C07A0000000871004 9000; "
	challenge  = "10" + "00000000000000000000000000000000"
	key        = "000102030405060708090A0B0C0D0E0F"
)

// play runs "COMMAND REPLY; reset; ..." from a reset and returns the last step.
// Brackets enclose what must be hidden, and nothing else may be.
func play(t *testing.T, script string) (last follow.Step) {
	t.Helper()
	var tracker follow.Tracker
	tracker.Reset()
	for exchange := range strings.SplitSeq(script, ";") {
		words := strings.Fields(exchange)
		switch words[0] {
		case "reset":
			tracker.Reset()
			continue
		case "lose":
			tracker.Lose()
			continue
		}
		var clear [2][]byte
		var want [2]string
		for i, word := range words[:2] {
			clear[i] = testkit.Hex(strings.NewReplacer("[", "", "]", "").Replace(word))
			for n, part := range strings.Split(strings.ReplaceAll(word, "]", "["), "[") {
				if n%2 == 1 {
					part = strings.Repeat("*", len(part))
				}
				want[i] += part
			}
		}
		last = tracker.Exchange(clear[0], clear[1], len(words) > 2)
		if got := [2]string{last.Command.String(), last.Reply.String()}; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	return last
}

func TestMasking(t *testing.T) {
	for name, script := range map[string]string{
		"PINs": "0020000108[31323334FFFFFFFF] 9000; 0020000100 63C3; 0024000102[3132] 6700; 0026000101[31] 9000;" +
			"4128000101[31] 9000; A02C000002[3132] 9804; A020000101[31] 9000; 8020000A01[31]00 9000",
		"a PIN with a wrong or no length": "00200001[0831323334] 6700; 00200001[31323334] 6700; 00200001000002[3132] 9000",
		"keys of other standards":         "80D8008102[0102] 9000; A099000002[0102] 9000; 80D4020002[0102] 9000; 80D40000026200 9000",
		"marked secret":                   "80E2000002[0102] 6102 secret; 00C0000002 [0304]9000; 80E20000020102 03049000",
		"resume token":                    "807600000400010002 610A; 00C000000A 0002[0102030405060708]9000; 8076010008[0102030405060708] 9000",

		"AKA under T=1":     "0088008111" + challenge + "00 DB04A1A2A3A410[" + key + "]10[" + key + "]08[0102030405060708]9000",
		"AKA in pieces":     "0188008111" + challenge + " 6128; 01C0000000 6C09; 01C0000009 DB04A1A2A3A410[0001]611F; 01C000001F [02030405060708090A0B0C0D0E0F]10[" + key + "]9000",
		"AKA after warning": "0088008111" + challenge + " 6281; 00C0000000 DB04A1A2A3A410[" + key + "]9000",
		"AUTS":              "0088008111" + challenge + "00 DC0E0102030405060708090A0B0C0D0E9000",
		"GSM context":       "0088008011" + challenge + "00 04A1A2A3A408[0102030405060708]9000",
		"RUN GSM ALGORITHM": "A088000001AA 9F0C; A0C000000C A1A2A3A4[0102030405060708]9000",
		"no lengths":        "0088008001AA00 04A1A2A3A4[F1F2F3F4F5F6F7]9000; 0088008101AA00 [A1A2A3A4]9000",
		"GBA":               "0088008401DE00 DB10[" + key + "]9000; 0089A08500 [5302DB01]9000",
		"a stray response":  "00C0000002 [0102]9000; 0088008101AA 6104; 80F2000C00 9000; 00C0000004 [DB010203]9000",
		"another channel's": "0088008101AA 6104; 01A40004023F00 6102; 00C0000004 [DB010203]9000",

		"by identifier":     selectUSIM + "00A4000C026F08 9000; 00B0000002 [0102]9000; 00D6000002[0102] 6982; 00A4000C026F07 9000; 00B0000002 01029000",
		"by 7FFF":           selectUSIM + "00A4000C023F00 9000; 00A4080C067FFF5FC04F03 9000; 00B2010402 [0102]9000; 00DC010402[0102] 9000; 00A2010402[0102] 6101; 00C0000001 019000",
		"by SFI":            selectUSIM + "00B0880002 [0102]9000; 00B0000202 [0304]9000; 00B0870002 01029000; 00B201C402 [0102]9000; 00DC01C402[0102] 9000",
		"the same SFI":      "00B0820002 01029000;" + selectUSIM + "00A4000C025F3B 9000; 00B0820002 [0102]9000",
		"an SFI of its own": selectUSIM + "00A4000402AF2000 620F820241218302AF20800200218801E89000; 00A4000C026F07 9000; 00B09D0002 [0102]9000",
		"a refused SELECT":  selectUSIM + "00A4000C026F08 9000; 00A4000C026F07 6A82; 00B0000002 [0102]9000",
		"a refused SFI":     selectUSIM + "00A4000C026F07 9000; 00B0880002 6982; 00B0000002 [0102]9000",
		"a deactivated EF":  selectUSIM + "00A4000C026F07 9000; 00A4000C026F08 6283; 00D6000001[01] 9000",
		"ACTIVATE selects":  selectUSIM + "00A4000C026F07 9000; 00440000026F08 9000; 00B0000001 [01]9000",
		"CREATE selects":    selectUSIM + "00A4000C026F07 9000; 00E000000662048302AF20 9000; 00D6000001[01] 9000",
		"each channel":      selectUSIM + "00A4000C026F08 9000; 0070000001 019000; 01A4000C022FE2 9000; 01B0000001 019000; 00B0000001 [01]9000",
		"the ISIM's 6F09":   selectISIM + "00A4000C026F09 9000; 00B2010401 019000; 00A4000C02AF20 9000; 00B0000001 [01]9000",
		"a phone book":      "00A4080C067F105F3A4F52 9000; 00B2010401 019000",
		"an ADF as a DF":    "00A4000C027FF0 9000; 00B0880001 [01]9000; 00A4000C026F08 9000; 00B0000001 [01]9000",
		"an odd directory":  "00A4000C02FF10 9000; 00B0880001 [01]9000",
		"2G":                "A0A40000027F20 9F16; A0A40000026F20 9F0F; A0B0000001 [01]9000; A0A2001001[01] 9F01; A0A400000200FF 9F0F; A0D6000001[01] 9000",
		"DF.SYSTEM":         "00A4000C02A515 9000; 00A4000C026F22 9000; 00DC010401[01] 9000",
		"the virtual card":  "00A4000C022FE8 9000; 00D6000001[01] 9000",
		"a data object":     selectUSIM + "00A4000C026FFC 9000; 80CB0080015C00 5C01809000; 80CB0080018000 8003[01]62F1; 80CB000000 [0203]9000; 80DB008003[800101] 9000",
		"an unknown file":   "00A4000C022FE2 9000; lose; 00B0000001 [01]9000; 00B0820001 [01]9000; 00A4000C026F07 9000; 00B0000001 019000; 00A4000C024F20 9000; 00B0000001 [01]9000",
		"after a resume":    "00A4000C022FE2 9000; 8076010001[01] 9000; 00B0000001 [01]9000",
	} {
		t.Run(name, func(t *testing.T) { play(t, script) })
	}
}

// The selections follow TS 102 221, 8.4 and 11.1.17.
func TestSelection(t *testing.T) {
	const read = "00B0000001 6982"
	for script, want := range map[string]string{
		"00A4000C027F10 9000; 00A4000C025F3A 9000; 00A4000C025F50 9000; 00A4000C024F20 9000;" + read: "3F00/7F10/5F50/4F20",
		"00A4080C047F105F3A 9000; 00A4000C027F20 9000; 00A4000C026F07 9000;" + read:                  "3F00/7F20/6F07",
		"00A4080C047F105F3A 9000; 00A4030C00 9000; 00A4090C045F3A4F30 9000;" + read:                  "3F00/7F10/5F3A/4F30",
		"00A4080C027F10 9000; 00A4000C00 9000; 00A4010C021234 9000; 00A4000C026F01 9000;" + read:     "3F00/1234/6F01",
		selectUSIM + "00A4080C027F10 9000; 00A4000C027FFF 9000; 00A4000C026F07 9000;" + read:         "A0000000871002/6F07",
		selectUSIM + "0070000001 019000; 01A4000C022FE2 9000":                                        "3F00/2FE2",
		"0070000100 9000; 01A4040C05A000000087 9000; 0170000001 049000; 40A4000C026F07 9000":         "A000000087/6F07",
		"00A4040405A00000008700 620D820278218407A00000008710049000; 00A4080C047FFF6F02 9000":         "A0000000871004/6F02",
		selectUSIM + "reset; 00A4000C022FE2 9000":                                                    "3F00/2FE2",
		selectUSIM + "reset; 00A4080C047FFF6F07 6A82":                                                "",
		"0070000001 019000; 0070800100 9000; 01A4000C022FE2 6881":                                    "",
	} {
		got := ""
		if path, ok := play(t, script).File.Path(); ok {
			got = path.String()
		}
		if got != want {
			t.Errorf("%s: the file is %q, want %q", script, got, want)
		}
	}
}

// TestAgreesWithTheCatalogue reads every file by path and by SFI.
func TestAgreesWithTheCatalogue(t *testing.T) {
	for entry := range ef.All() {
		if entry.Structure() == fcp.Directory {
			continue
		}
		reply := "019000"
		if entry.Secret() {
			reply = "[01]9000"
		}
		script := func(path apdu.Path) string {
			s := "00A4000C023F00 9000;"
			if aid := path.AID(); aid != nil {
				s = fmt.Sprintf("00A4040C%02X%v 9000;", len(aid), aid)
			}
			for _, id := range path.IDs() {
				s += fmt.Sprintf("00A4090C02%v 9000;", id)
			}
			return s
		}
		t.Run(entry.FullName(), func(t *testing.T) {
			play(t, script(entry.Path())+"00B0000001 "+reply)
			if entry.SFI() != 0 {
				play(t, script(entry.Path().Parent())+fmt.Sprintf("00B0%02X0001 %s", 0x80|byte(entry.SFI()), reply))
			}
		})
	}
}

// However a card cuts up the response, the same bytes are hidden.
func TestPiecesAreMaskedAsTheWhole(t *testing.T) {
	whole := testkit.Hex("DB08A1A2A3A4A5A6A7A810" + key + "10" + key + "080102030405060708")
	const want = "DB08A1A2A3A4A5A6A7A810********************************10********************************08****************"
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		_ = flag.Set("rapid.seed", "1")
	}
	rapid.Check(t, func(t *rapid.T) {
		var tracker follow.Tracker
		tracker.Exchange(testkit.Hex("0088008101AA"), []byte{0x61, 0}, false)
		var got follow.Masked
		for left := whole; len(left) > 0; {
			n := rapid.IntRange(1, len(left)).Draw(t, "piece")
			step := tracker.Exchange([]byte{0, 0xC0, 0, 0, byte(n)}, append(left[:n:n], 0x61, 1), false)
			got, left = got.Append(step.Reply.Slice(0, n)), left[n:]
		}
		if got.String() != want {
			t.Fatalf("got %v", got)
		}
	})
}

// FuzzTracker plays any exchanges. They must come back unchanged or hidden, and a
// PIN and a key must still be hidden afterwards.
func FuzzTracker(f *testing.F) {
	f.Add(testkit.Hex("0702 00A40004023F00 6102  0504 00C0000002 62009000"))
	f.Add(testkit.Hex("0503 0070000001 139000  0704 4F88008101AA00 DBFF9000"))
	f.Fuzz(func(t *testing.T, script []byte) {
		var tracker follow.Tracker
		for len(script) >= 2 && len(script) >= 2+int(script[0])+int(script[1]) {
			n, m := 2+int(script[0]), 2+int(script[0])+int(script[1])
			before := bytes.Clone(script[:m])
			step := tracker.Exchange(script[2:n], script[n:m], false)
			if !bytes.Equal(before, script[:m]) || step.Command.Differs(script[2:n]) >= 0 || step.Reply.Differs(script[n:m]) >= 0 {
				t.Fatalf("%X became %v %v", before, step.Command, step.Reply)
			}
			script = script[m:]
		}
		ok := binary.BigEndian.AppendUint16(nil, 0x9000)
		tracker.Exchange(testkit.Hex("00A4000C02AF20"), ok, false)
		for _, command := range []string{"00D600000131", "002000010131"} {
			if step := tracker.Exchange(testkit.Hex(command), ok, false); !step.Command.Hidden(5) {
				t.Fatalf("%v is not masked", step.Command)
			}
		}
	})
}
