package qmi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleOpen() {
	ctx := context.Background()
	conn, err := qmi.Open(ctx, "/dev/cdc-wdm0", qmi.Options{}) // or mbim.Open
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close() // gives the card's channels back
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(imsi, err)
}

func ExampleNew() {
	// A simulated modem that denies a channel to the USIM.
	device := wwantest.QMI(virtual.New(virtual.Options{}), wwantest.Quirks{RefuseUSIM: 82}).Dial()

	ctx := context.Background()
	conn, err := qmi.New(ctx, device, qmi.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(conn.Info().Name, imsi, err)
	// Output: modem (QMI, file access) 001010123456789 <nil>
}
