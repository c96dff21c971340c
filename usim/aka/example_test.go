package aka_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// The network sends one sequence number twice. The second time the card asks to resynchronise.
func Example() {
	ctx, card := context.Background(), usim.New(virtual.New(virtual.Options{}).Connect())
	k, opc := must(apdu.ParseHex(virtual.TestK)), must(apdu.ParseHex(virtual.TestOPc))
	network := aka.New(aka.Key(k), aka.Key(opc))

	for range 2 {
		v := must(network.Challenge(64, [2]byte{0x80, 0x00}))
		switch answer := must(card.Authenticate(ctx, ef.USIM, v.RAND[:], v.AUTN[:])); answer.Outcome {
		case apdu.AuthSuccess:
			fmt.Println("RES is right:", v.CheckRES(answer.RES) == nil)
		case apdu.AuthSyncFailure:
			fmt.Println("the card is at", must(network.ResolveAUTS(v.RAND, answer.AUTS)))
		}
	}
	// Output:
	// RES is right: true
	// the card is at 64
}

func ExampleOPc() {
	k := aka.Key(must(apdu.ParseHex("465B5CE8B199B49FAA5F0A2EE238A6BC")))
	op := aka.Key(must(apdu.ParseHex("CDC202D5123E20F62B6D676AC72CB318")))
	opc := aka.OPc(k, op)
	fmt.Printf("%X\n%X\n", opc, opc[:])
	// Output:
	// ****
	// CD63CB71954A9F4E48A5994E37A02BAF
}
