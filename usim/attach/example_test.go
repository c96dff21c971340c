package attach_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"log"

	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleProveKeys() {
	ctx, card := context.Background(), usim.New(virtual.New(virtual.Options{}).Connect())
	var k, opc aka.Key
	hex.Decode(k[:], []byte(virtual.TestK))
	hex.Decode(opc[:], []byte(virtual.TestOPc))

	proof, err := attach.ProveKeys(ctx, card, ef.USIM, aka.New(k, opc))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(proof.HasKeys, proof.SQN, proof.NextSQN())
	// Output: true 0 32
}

func ExampleReadIdentity() {
	ctx, card := context.Background(), usim.New(virtual.New(virtual.Options{}).Connect())

	id, err := attach.ReadIdentity(ctx, card)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(id.SUCI, id.Warnings)
	// Output: suci-0-001-01-0-0-0-0123456789 [the IMSI is not concealed: the card uses the null scheme]
}
