package provision_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readerspec"
	"github.com/uicc/uicc/virtual"
)

const exampleProfile = `
format: uicc-profile/1
files:
  ADF.USIM/EF.IMSI: ${imsi}
  ADF.USIM/EF.SPN: {name: Example Mobile}
keys: {k: ${ki}, op: CDC202D5123E20F62B6D676AC72CB318}
`

func ExampleApply() {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	profile, err := provision.ReadProfile(strings.NewReader(exampleProfile), provision.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	profile, err = profile.With(map[string]string{"imsi": "001010000000001", "ki": "0396EB317B6D1C36F19C1C84CD6FFD16"})
	if err != nil {
		log.Fatal(err)
	}
	adm, err := apdu.ParseADM(virtual.TestADM1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := provision.Apply(ctx, conn, profile, provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.ADM1: adm}})
	if err != nil {
		log.Fatal(err) // says what was and was not written
	}
	for _, change := range result.Changes {
		fmt.Println(change.Differences[0])
	}
	fmt.Println("proved:", result.KeysProved)
	// Output:
	// EF.SPN name: "Test Network" -> "Example Mobile"
	// 3F00/2FE8 keys: ******** -> ********
	// EF.IMSI: "001010123456789" -> "001010000000001"
	// proved: true
}

func ExampleDiff() {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	before, err := provision.Dump(context.Background(), conn, provision.Options{})
	if err != nil {
		log.Fatal(err)
	}
	after := before.Clone()
	after.File(apdu.MF(0x2F05)).Data = []byte("fr")
	for _, d := range provision.Diff(before, after) {
		fmt.Println(d)
	}
	// Output: EF.PL: ["en"] -> ["fr"]
}

func ExampleBatch() {
	dir, err := os.MkdirTemp("", "batch")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	profile, err := provision.ReadProfile(strings.NewReader(exampleProfile), provision.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	table, err := provision.ReadTable(strings.NewReader(`IMSI;Ki;ADM1
		001010000000001;0396EB317B6D1C36F19C1C84CD6FFD16;88888888
		001010000000002;FEC86BA6EB707ED08905757B1BB44B8F;88888888`), provision.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	batch, err := provision.OpenBatch(profile, table, filepath.Join(dir, "cards.journal"), provision.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer batch.Close()

	// The example of Feed has one for a PC/SC reader.
	box := 5
	feed := func(context.Context) (*reader.Conn, error) {
		if box--; box < 0 {
			return nil, io.EOF
		}
		return virtual.New(virtual.Options{}).Connect(), nil
	}
	err = batch.Run(context.Background(), func(card provision.CardReport, err error) {
		fmt.Println("row", card.Row, card.IMSI, err)
	}, feed)
	fmt.Println(batch.Left(), "rows left,", err)
	// Output:
	// row 2 001010000000001 <nil>
	// row 3 001010000000002 <nil>
	// 0 rows left, <nil>
}

// This feed keeps to the first PC/SC reader that gets a card, and waits while another
// program looks at a new card.
func ExampleFeed() {
	ctx := context.Background()
	var batch *provision.Batch // from OpenBatch

	spec, err := readerspec.Parse("pcsc")
	if err != nil {
		log.Fatal(err)
	}
	feed := spec.Cards(readerspec.Options{})
	err = batch.Run(ctx, func(card provision.CardReport, err error) { fmt.Println(card.Row, card.ICCID, err) }, feed)
	if err != nil {
		log.Fatal(err)
	}
}
