package globalplatform_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleReadInfo() {
	conn := virtual.New(virtual.Options{}).Connect()
	info, err := globalplatform.ReadInfo(context.Background(), conn, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.AID, info.Version, info.Protocols)
	fmt.Printf("version %02X: %v, %d bytes\n", info.Keys[0].Version, info.Keys[0].Type, info.Keys[0].Size)
	// Output:
	// A000000151000000 2.3.1 [SCP03 i=60 SCP02 i=15]
	// version 30: aes, 16 bytes
}

func ExampleOpen() {
	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	keys, err := globalplatform.ParseKeys(virtual.TestGPKey)
	if err != nil {
		log.Fatal(err)
	}
	session, err := globalplatform.Open(ctx, conn, globalplatform.Config{Keys: keys})
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	imsi, err := usim.Read(ctx, usim.New(session), ef.IMSI)
	fmt.Println(session.Level(), imsi, err)
	// Output: mac+enc+rmac+renc 001010123456789 <nil>
}

func ExampleSession_Install() {
	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	file, err := globalplatform.ReadCAP(bytes.NewReader(captest.Sample().Bytes())) // or ReadCAPFile
	if err != nil {
		log.Fatal(err)
	}
	session, err := globalplatform.Open(ctx, conn, globalplatform.Config{Keys: testKeys()})
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	entries, err := session.Install(ctx, globalplatform.Installation{
		CAP:          file,
		Applications: file.Applications(),
		Progress:     func(p globalplatform.Progress) { fmt.Printf("%d%% ", 100*p.Done/p.Total) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(entries[1].AID, entries[1].State())
	// Output: 0% 38% 77% 100% F00000000101 selectable
}
