package provision_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

// acme knows one model of card, by its ATR.
type acme struct{ atr []byte }

func (v acme) Identify(_ context.Context, _ *usim.Card, atr []byte) (*provision.Model, error) {
	if !slices.Equal(atr, v.atr) {
		return nil, nil
	}
	return &provision.Model{Name: "Acme One", KeyFiles: []provision.KeyFile{{
		Path:    apdu.MF(0x2FE8),
		MinSize: 33,
		Put: func(content []byte, keys provision.Keys) {
			copy(content, slices.Concat([]byte{0x01}, keys.K(), keys.OPc()))
		},
	}}}, nil
}

func ExampleVendor() {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()

	profile, err := provision.ReadProfile(strings.NewReader(`
format: uicc-profile/1
keys: {k: 0396EB317B6D1C36F19C1C84CD6FFD16, opc: 53C15671C60A4B731C55B4A441C0BDE2}
`), provision.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	adm, err := apdu.ParseADM(virtual.TestADM1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := provision.Apply(context.Background(), conn, profile, provision.Options{
		PINs:    map[apdu.KeyRef]apdu.PIN{apdu.ADM1: adm},
		Vendors: []provision.Vendor{acme{conn.Info().ATR}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Model, "proved:", result.KeysProved)
	// Output: Acme One proved: true
}
