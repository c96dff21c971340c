// Rawcommand sends one command through a modem. It is the least that such a program links.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader/modem"
)

func main() {
	ctx := context.Background()
	conn, err := modem.Open(ctx, "/dev/ttyUSB2", modem.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	fmt.Println(conn.Transmit(ctx, apdu.Command{CLA: 0x80, INS: 0xF2, P2: 0x0C}))
}
