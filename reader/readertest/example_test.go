package readertest_test

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/virtual"
)

// The far end of a link gives the card each command that arrives, and sends the reply
// back. Run makes the card; this one stands in for it.
func ExampleCard_Exchange() {
	card := &readertest.Card{Card: virtual.New(virtual.Options{})}
	arrived := []byte{0x00, 0xA4, 0x00, 0x0C, 0x02, 0x3F, 0x00}
	reply, err := card.Exchange(context.Background(), arrived)
	fmt.Printf("%X %v\n", reply, err)
	// Output: 9000 <nil>
}
