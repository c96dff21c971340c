package provision_test

import (
	"fmt"
	"log"

	"github.com/uicc/uicc/provision"
)

func ExampleParseCardType() {
	cardType, err := provision.ParseCardType("SJA5")
	if err != nil {
		log.Fatal(err)
	}
	opts := provision.Options{CardType: cardType} // for a card behind a modem
	fmt.Println(opts.CardType)
	// Output: sysmoisim-sja5
}
