package provision_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// From no list to a core's subscribers, of whom one is on a card.
func Example_privateNetwork() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "network")
	check(err)
	defer os.RemoveAll(dir)
	files := provision.BatchFiles{Table: filepath.Join(dir, "cards.csv")}

	_, err = provision.Generate(files.Table, provision.GenerateOptions{PLMN: ef.PLMN{MCC: "999", MNC: "70"}, Count: 10})
	check(err)
	list, err := os.Open(files.Table)
	check(err)
	defer list.Close()
	table, err := provision.ReadTable(list, provision.ReadOptions{})
	check(err)

	profile, err := provision.ReadyLTE.Profile()
	check(err)
	adm, err := apdu.ParseADM(virtual.TestADM1)
	check(err)
	batch, err := provision.OpenBatchFiles(profile, table, files, provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.ADM1: adm}})
	check(err)
	defer batch.Close()
	card, err := batch.Provision(context.Background(), virtual.New(virtual.Options{}).Connect())
	check(err)

	written, err := provision.Export(filepath.Join(dir, "subscribers.json"), provision.Open5GS, table, provision.ExportOptions{Batch: files, OnlyDone: true})
	check(err)
	fmt.Println(card.IMSI, written.Subscribers, written.LeftOut)
	// Output: 999700000000001 1 9
}
