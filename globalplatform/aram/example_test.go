package aram_test

import (
	"context"
	"crypto/sha1"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/virtual"
)

func ExampleAdd() {
	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	hash := sha1.Sum([]byte("the app's certificate"))
	for range 2 {
		err := globalplatform.OnSpareChannel(ctx, conn, func(channel apdu.Transmitter) error {
			change, err := aram.Add(ctx, channel, aram.CarrierPrivileges(hash[:]))
			fmt.Println(len(change.Added), "added")
			return err
		})
		if err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// 1 added
	// 0 added
}

func ExampleText_Rule() {
	rule, err := aram.Text{Hash: "any", AID: "A000000063504B43532D3135", APDU: "never"}.Rule()
	fmt.Println(rule, err)
	// Output: {hash: any, aid: A000000063504B43532D3135, apdu: never, permissions: none} <nil>
}
