// Hello prints the IMSI of the virtual card. It is the program in the README.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func main() {
	conn := virtual.New(virtual.Options{}).Connect() // or pcsc.Open, qmi.Open, modem.Open
	defer conn.Close()

	imsi, err := usim.Read(context.Background(), usim.New(conn), ef.IMSI)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(imsi) // 001010123456789
}
