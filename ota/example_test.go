package ota_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/ota"
	"github.com/uicc/uicc/virtual"
)

func ExampleSend() {
	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	keys, err := ota.ParseKeys(virtual.TestOTAKeys)
	if err != nil {
		log.Fatal(err)
	}

	script, err := ota.NewScript(
		apdu.Select{IDs: []apdu.FileID{0x6F07}, NoData: true},
		apdu.ReadBinary{Length: 9},
	)
	if err != nil {
		log.Fatal(err)
	}
	packet := ota.Packet{SPI: ota.FullProtection, TAR: ota.ApplicationFiles, Counter: 1, Data: script.Bytes()}
	if packet.KIc, packet.KID, err = keys.Identify(ota.AES, 1); err != nil {
		log.Fatal(err)
	}
	response, err := ota.Send(ctx, conn, packet, keys, ota.Options{})
	if err != nil {
		log.Fatal(err)
	}
	answer, err := script.Parse(response)
	fmt.Printf("%X %v\n", answer.Data, err)

	_, err = ota.Send(ctx, conn, packet, keys, ota.Options{})
	fmt.Println(err)
	// Output:
	// 080910101032547698 <nil>
	// the card answers: the counter is too low (02)
}

func ExamplePacket_Submit() {
	packet := ota.Packet{SPI: ota.Receipt, TAR: ota.SharedFiles, Data: []byte{0x00, 0xA4, 0x00, 0x0C, 0x02, 0x3F, 0x00}}
	messages, err := packet.Submit(ota.Keys{}, "+15555550123")
	fmt.Printf("%X %v\n", messages, err)
	// Output: [41000B915155550521F37FF61A02700000150D00010000B0000000000000000000A4000C023F00] <nil>
}
