package euicc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func Example() {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	card := euicc.New(conn, euicc.Options{})
	outcome, err := card.Enable(ctx, "Travel", euicc.SwitchOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if outcome.NeedsPowerCycle {
		log.Print("restart the modem")
	}

	fmt.Println(outcome.Profile, outcome.Profile.State)
	fmt.Println(usim.Read(ctx, usim.New(conn), ef.IMSI))
	// Output:
	// 8900101098765432104 ("Travel") enabled
	// 001019876543210 <nil>
}

func ExampleCard_Delete() {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	card := euicc.New(conn, euicc.Options{})
	consent := func(p euicc.Profile) bool { return p.Provider == "Travel Network" }
	for _, id := range []string{"Test", "Travel"} {
		if deleted, err := card.Delete(ctx, id, consent); err != nil {
			fmt.Println(err)
		} else {
			fmt.Println("deleted", deleted)
		}
	}
	// Output:
	// delete the profile "Test": only a disabled profile can be deleted
	// deleted 8900101098765432104 ("Travel")
}
