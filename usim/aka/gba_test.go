package aka_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/aka"
)

// TS 33.220 has no test data. The vector is set 1 of TS 35.207, and the results are from
// "openssl dgst", over IK and over the string S of annex B.2 written out by hand.
func TestGBA(t *testing.T) {
	v := aka.Vector{
		RAND: [16]byte(testkit.Hex("23553CBE9637A89D218AE64DAE47BF35")), AUTN: [16]byte(testkit.Hex("55F328B43577B9B94A9FFAC354DFAFB3")),
		CK: aka.Key(testkit.Hex("B40BA9A3C58B2A05BBF0D987B21BF8CB")), IK: aka.Key(testkit.Hex("F769BCD751044604127672711C6D3441")),
		RES: [8]byte(testkit.Hex("A54211D5E3BA50BF")),
	}
	for hash, mac := range map[aka.GBAHash]string{aka.GBASHA256: "2D83035AB7C3BBF1", aka.GBASHA1: "8C7F3F0D723FB244"} {
		gba := v.ForGBA(hash)
		if got := fmt.Sprintf("%X %X", gba.AUTN, gba.RES); got != "55F328B43577B9B9"+mac+" A54211D5E3BA50BE" || gba.ForGBA(hash) != v {
			t.Errorf("hash %d: %s", hash, got)
		}
	}
	external, internal, err := v.NAFKeys([]byte("naf.example.org\x01\x00\x00\x00\x02"), "user@example.org")
	if got := fmt.Sprintf("%x %x", external[:], internal[:]); err != nil || got !=
		"a18c16a2d745879246c29b70769652db157fba89044a4d77853ae0650a5e44e5 9c114a580099f6dd1d2e9fbca8df99039c75adf811540f12a8056b2bda111e84" {
		t.Errorf("%s, %v", got, err)
	}
	inJSON, _ := json.Marshal(external)
	if got := fmt.Sprintf("%v %X %d %s", external, external, &internal, inJSON); got != `**** **** **** "****"` {
		t.Errorf("the keys print as %s", got)
	}
	if _, _, err := v.NAFKeys(nil, strings.Repeat("a", 1<<16)); err == nil {
		t.Error("an IMPI whose length does not fit was taken")
	}
}
