package provision_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleCheckCard() {
	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	// A phone does this when the network refuses it.
	if err := usim.Write(ctx, usim.New(conn), ef.FPLMN, []ef.PLMN{{MCC: "001", MNC: "01"}}); err != nil {
		log.Fatal(err)
	}

	result, err := provision.CheckCard(ctx, conn, nil, provision.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range result.Findings {
		fmt.Printf("%s: %s\n%s\n", f.Severity, f.Text, f.Remedy)
	}
	// Output:
	// error: The home network 001-01 is among the forbidden ones, which a phone does not try by itself.
	// uicc write EF.FPLMN '[]'
}
