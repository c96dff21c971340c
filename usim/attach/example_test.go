package attach_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/virtual"
)

func ExampleReadIdentity() {
	ctx, card := context.Background(), usim.New(virtual.New(virtual.Options{}).Connect())

	id, err := attach.ReadIdentity(ctx, card)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(id.SUCI, id.Warnings)
	// Output: suci-0-001-01-0-0-0-0123456789 [the IMSI is not concealed: the card uses the null scheme]
}
