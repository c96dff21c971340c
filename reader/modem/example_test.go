package modem_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleOpen() {
	ctx := context.Background()
	conn, err := modem.Open(ctx, "/dev/ttyUSB2", modem.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close() // gives the card's channel back
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(imsi, err)
}

func ExampleNew() {
	// Any io.ReadWriter. This one is a simulated modem that has only +CRSM.
	port := modemtest.New(virtual.New(virtual.Options{}), modemtest.Quirks{CRSM: true}).Dial()

	ctx := context.Background()
	conn, err := modem.New(ctx, port, modem.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(conn.Driver().(*modem.Driver).Mode(), imsi, err)
	// Output: +CRSM 001010123456789 <nil>
}
