package usim_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleCard_BootstrapGBA() {
	ctx, card := context.Background(), usim.New(virtual.New(virtual.Options{GBA: true}).Connect())
	const impi = "001010123456789@ims.mnc001.mcc001.3gppnetwork.org"

	// The bootstrapping server's part.
	vector, _ := aka.New(aka.Key(h(virtual.TestK)), aka.Key(h(virtual.TestOPc))).Challenge(32, [2]byte{})
	challenge := vector.ForGBA(aka.GBASHA256)
	btid, lifetime := "I1U8vpY3qJ0hiuZNrke/NQ==@bsf.example.org", "2030-01-01T00:00:00Z"

	answer, err := card.BootstrapGBA(ctx, challenge.RAND[:], challenge.AUTN[:])
	if err != nil || answer.Outcome != apdu.AuthSuccess {
		log.Fatal(answer.Outcome, err)
	}
	// The server checks answer.RES, and gives a B-TID and a lifetime.
	err = usim.Write(ctx, card, ef.GBABP, ef.Bootstrapping{RAND: challenge.RAND[:], BTID: btid, Lifetime: lifetime})
	if err != nil {
		log.Fatal(err)
	}
	nafID := []byte("naf.example.org\x01\x00\x00\x00\x02") // the name, then the protocol: HTTP digest
	key, err := card.DeriveNAFKey(ctx, nafID, impi)
	if err != nil {
		log.Fatal(err)
	}

	serversKey, _, _ := vector.NAFKeys(nafID, impi)
	fmt.Println(challenge.CheckRES(answer.RES), key, bytes.Equal(key, serversKey[:]))
	// Output: <nil> ******** true
}
