package provision_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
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

// A 5G card whose IMSI only the home network can find.
func ExampleSUCIValues() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	key, err := suci.GenerateKey(suci.ProfileA) // key.WriteFile stores it for the core
	check(err)
	values := provision.SUCIValues(key.Public(1))
	values["imsi"], values["mnc_length"] = "999700000000001", "2"
	values["ki"], values["opc"] = "0396EB317B6D1C36F19C1C84CD6FFD16", "53C15671C60A4B731C55B4A441C0BDE2"
	profile, err := provision.Ready5GSUCI.Profile()
	check(err)
	profile, err = profile.With(values)
	check(err)

	ctx, conn := context.Background(), virtual.New(virtual.Options{}).Connect()
	adm, err := apdu.ParseADM(virtual.TestADM1)
	check(err)
	_, err = provision.Apply(ctx, conn, profile, provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.ADM1: adm}})
	check(err)

	sent, err := attach.ReadIdentity(ctx, usim.New(conn))
	check(err)
	imsi, err := sent.SUCI.Reveal(key)
	fmt.Println(sent.SUCI.Scheme, imsi, err)
	// Output: profile_a 999700000000001 <nil>
}
