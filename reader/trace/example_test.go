package trace_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// Record a run, and play it back with no card.
func Example() {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	var recording bytes.Buffer
	tap := trace.Record(conn, &recording) // or trace.RecordFile(conn, name)
	fmt.Println(usim.Read(ctx, usim.New(conn), ef.IMSI))
	if err := tap.Close(); err != nil {
		log.Fatal(err)
	}

	replay, err := trace.Replay(&recording, trace.Options{}) // or trace.Open(name, ...)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(usim.Read(ctx, usim.New(replay), ef.IMSI))
	if err := replay.Close(); err != nil { // the program did less than was recorded
		log.Fatal(err)
	}
	// Output:
	// 001010123456789 <nil>
	// 001010123456789 <nil>
}

func ExampleLog() {
	logger := slog.New(slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey || a.Key == "duration" {
				return slog.Attr{}
			}
			return a
		},
	}))
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	stop := trace.Log(conn, logger)
	defer stop()

	adm, _ := apdu.ParseADM(virtual.TestADM1)
	if _, err := apdu.Send(context.Background(), conn, apdu.VerifyPIN{Key: apdu.ADM1, PIN: adm}); err != nil {
		log.Fatal(err)
	}
	// Output: level=INFO msg="VERIFY PIN" command=0020000A08**************** reply=9000 status="normal ending"
}

func ExampleRecord() {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	tap := trace.Record(conn, os.Stdout)
	defer tap.Close()

	selectICCID := apdu.Select{By: apdu.ByPath, IDs: []apdu.FileID{0x2FE2}, NoData: true}
	if _, err := apdu.Send(context.Background(), conn, selectICCID); err != nil {
		log.Fatal(err)
	}
	// Output:
	// uicc-recording/1
	// reader virtual
	// card T=0 3B9796803FC7888031E073FE21171B
	// direct
	//
	// > 00A4080C022FE2  # SELECT 3F00/2FE2
	// < 9000
}
