// Readimsi reads the IMSI through a modem. Its size is held to that of rawcommand.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func main() {
	ctx := context.Background()
	conn, err := modem.Open(ctx, "/dev/ttyUSB2", modem.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	fmt.Println(usim.Read(ctx, usim.New(conn), ef.IMSI))
}
