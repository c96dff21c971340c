package securechannel_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleProbe() {
	ctx := context.Background()
	card := virtual.New(virtual.Options{})
	card.SetDialect(securechannel.Dialect{ChecksumSkipsNonce: true})
	conn := card.Connect()
	defer conn.Close()
	key, _ := securechannel.ParseKey(virtual.TestPSK)

	config := securechannel.Config{Key: key}
	fmt.Println("at most", securechannel.MaxProbeSAs(config.Suite), "SAs")
	found, err := securechannel.Probe(ctx, conn, config)
	if err != nil {
		log.Fatal(err)
	}
	config.Dialect = found.Dialect
	fmt.Println(config.Dialect, "after", found.ConnectionSAs)
	// Output:
	// at most 25 SAs
	// checksum-skips-nonce after 3
}

func ExampleOpen_platform() {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	key, _ := securechannel.ParseKey(virtual.TestPSK)

	channel, err := securechannel.Open(ctx, conn, securechannel.Config{Key: key, Kind: securechannel.Platform})
	if err != nil {
		log.Fatal(err)
	}
	defer channel.Close(ctx)

	second, err := usim.New(channel).OpenChannel(ctx) // a logical channel inside
	if err != nil {
		log.Fatal(err)
	}
	defer second.Close(ctx)
	fmt.Println(usim.Read(ctx, second, ef.IMSI))
	// Output: 001010123456789 <nil>
}
