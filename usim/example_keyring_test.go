package usim_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleKeyring() {
	ctx := context.Background()
	card := usim.New(virtual.New(virtual.Options{EnablePIN1: true}).Connect())
	pin, _ := apdu.ParsePIN(virtual.TestPIN1)
	adm, _ := apdu.ParseADM(virtual.TestADM1)

	keys := usim.NewKeyring(card)
	keys.Add(apdu.PIN1, pin)
	keys.Add(apdu.ADM1, adm)
	err := keys.Do(ctx, func() error { return usim.Write(ctx, card, ef.IMSI, "001010000000001") })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(usim.Read(ctx, card, ef.IMSI))
	// Output: 001010000000001 <nil>
}

func ExampleCard_WriteContent() {
	ctx := context.Background()
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	adm, _ := apdu.ParseADM(virtual.TestADM1)
	keys := usim.NewKeyring(card)
	keys.Add(apdu.ADM1, adm)

	old, err := card.ReadContent(ctx, ef.PNN)
	if err != nil {
		log.Fatal(err)
	}
	want := slices.Clone(old)
	want[1] = old[0] // record 2 becomes a copy of record 1
	err = card.WriteContent(ctx, ef.PNN, old, want, usim.WriteOptions{Keys: keys})
	fmt.Println(err)
	// Output: <nil>
}

func ExampleCard_List() {
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	entries, err := card.List(context.Background(), ef.MF)
	if err != nil {
		log.Fatal(err)
	}
	for _, entry := range entries {
		if entry.IsDir() {
			fmt.Println(ef.Name(entry.Path()))
		}
	}
	// Output:
	// DF.TELECOM
	// DF.GSM
	// ADF.USIM
	// ADF.ISIM
}
