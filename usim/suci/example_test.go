package suci_test

import (
	"fmt"
	"log"

	"github.com/uicc/uicc/usim/suci"
)

func Example() {
	key, err := suci.GenerateKey(suci.ProfileA)
	if err != nil {
		log.Fatal(err)
	}
	subscriber := suci.Subscriber{IMSI: "001010123456789", MNCLength: 2}
	sent, err := suci.Conceal(subscriber, key.Public(1), nil)
	if err != nil {
		log.Fatal(err)
	}
	imsi, err := sent.Reveal(key)
	fmt.Printf("%.20s... %s %v\n", sent, imsi, err)
	// Output: suci-0-001-01-0-1-1-... 001010123456789 <nil>
}

func ExampleParse() {
	logged, err := suci.Parse("suci-0-001-01-0-0-0-0123456789")
	if err != nil {
		log.Fatal(err)
	}
	onAir, _ := logged.MarshalBinary()
	fmt.Printf("%v, scheme %v: %X\n", logged.Home, logged.Scheme, onAir)
	// Output: 001-01, scheme null: 0100F110F0FF00001032547698
}
