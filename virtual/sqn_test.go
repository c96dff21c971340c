package virtual_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/virtual"
)

func TestSysmoISIMLimitsItsFirstNumber(t *testing.T) {
	network := aka.New(aka.Key(testkit.Hex(virtual.TestK)), aka.Key(testkit.Hex(virtual.TestOPc)))
	challenge := func(sqn uint64, want string) string {
		v := must(network.Challenge(sqn, [2]byte{0x80}))
		return fmt.Sprintf("$usim\n0088008122 10%X 10%X 00 > %s.*9000\n", v.RAND, v.AUTN, want)
	}
	withRules := func(content string) *virtual.Card {
		return mustLoad(t, imageOf(t, `"files": [{"path": "A0000000871002FF/AF30", "fcp": "620C 82024121 8302AF30 800200CE"`+content+`}]`), reader.T1)
	}
	atZero := challenge(1<<33+1, "DC") + challenge(1<<33, "DB")
	play(t, withRules(""), atZero)

	// As it leaves the factory, the card skips one check.
	factory := `, "data": "D503 000200000000 000200000000` + strings.Repeat("00", 192) + `"`
	play(t, withRules(factory), challenge(1<<40, "DB"))
	play(t, withRules(factory), challenge(0, "DB")+atZero)

	play(t, cardT1(), challenge(1<<40, "DB"))
}
