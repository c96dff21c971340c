package explain_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleTrace() {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	var capture bytes.Buffer
	tap := trace.Capture(conn, &capture)
	if _, err := usim.Read(context.Background(), usim.New(conn), ef.IMSI); err != nil {
		log.Fatal(err)
	}
	tap.Close()

	for step, err := range explain.Trace(&capture) {
		if err != nil {
			log.Fatal(err)
		}
		if step.File == "EF.IMSI" && step.Name == "READ BINARY" {
			fmt.Println(step.Value, step.Meaning)
		}
	}
	// Output: 001010123456789 normal ending
}

// recordIMSI returns a recording of a program that reads the IMSI.
func recordIMSI() (recording bytes.Buffer) {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	tap := trace.Record(conn, &recording)
	if _, err := usim.Read(context.Background(), usim.New(conn), ef.IMSI); err != nil {
		log.Fatal(err)
	}
	tap.Close()
	return recording
}

func ExampleFilter() {
	recording := recordIMSI()
	chosen, err := explain.Filter{Files: []string{"ADF.USIM"}, Commands: []string{"read"}}.Matcher()
	if err != nil {
		log.Fatal(err)
	}
	for step, err := range explain.Trace(&recording) {
		if err != nil {
			log.Fatal(err)
		}
		if chosen(step) {
			fmt.Println(step.Name, step.File, step.Value)
		}
	}
	// Output: READ BINARY EF.IMSI 001010123456789
}

func ExampleImage() {
	recording := recordIMSI()
	image, coverage, err := explain.Image(&recording)
	if err != nil {
		log.Fatal(err)
	}
	card, err := virtual.Load(image, virtual.Options{})
	if err != nil {
		log.Fatal(err)
	}
	conn := card.Connect()
	defer conn.Close()
	fmt.Println(coverage)
	fmt.Println(usim.Read(context.Background(), usim.New(conn), ef.IMSI))
	// Output:
	// 1 file whole, 1 in part and 0 without content
	// 001010123456789 <nil>
}
