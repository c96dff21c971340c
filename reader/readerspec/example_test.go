package readerspec_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/reader/readerspec"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func ExampleOpen() {
	ctx := context.Background()
	conn, err := readerspec.Open(ctx, "virtual,protocol=t1", readerspec.Options{}) // or "pcsc", "modem:/dev/ttyUSB2"
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	imsi, err := usim.Read(ctx, usim.New(conn), ef.IMSI)
	fmt.Println(conn.Info().Protocol, imsi, err)
	// Output: T=1 001010123456789 <nil>
}

func ExampleParse() {
	spec, _ := readerspec.Parse("virtual:cards/lab.json,protocol=t1")
	fmt.Println(spec.Kind(), spec.File())
	_, err := readerspec.Parse("/dev/ttyUSB2")
	fmt.Println(err)
	// Output:
	// virtual cards/lab.json
	// unknown reader "/dev/ttyUSB2": for a port, write modem:/dev/ttyUSB2 or serial:/dev/ttyUSB2
}
