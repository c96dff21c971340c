package mbim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleOpen() {
	ctx := context.Background()
	conn, err := mbim.Open(ctx, "/dev/cdc-wdm0", mbim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close() // gives the card's channels back
	fmt.Printf("%X\n", conn.Info().ATR)
}

func ExampleNew() {
	device := wwantest.MBIM(virtual.New(virtual.Options{}), wwantest.Quirks{}).Dial() // a simulated modem

	ctx := context.Background()
	conn, err := mbim.New(ctx, device, mbim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(conn.Info().Name, imsi, err)
	// Output: modem (MBIM) 001010123456789 <nil>
}
