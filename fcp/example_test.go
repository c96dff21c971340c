package fcp_test

import (
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

func ExampleParse() {
	f, err := fcp.Parse([]byte{
		0x62, 0x17, 0x82, 0x02, 0x41, 0x21, 0x83, 0x02, 0x6F, 0x07, 0x8A, 0x01, 0x05,
		0x8C, 0x03, 0x03, 0x90, 0x10, 0x80, 0x02, 0x00, 0x09, 0x88, 0x01, 0x38,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f)
	// Output:
	// format         FCP
	// structure      transparent
	// shareable      yes
	// id             6F07
	// sfi            07
	// size           9
	// life cycle     activated
	// rules          update: ADM1
	//                read: PIN1
	// compact rules  yes
}

func ExampleFCP_MarshalBinary() {
	f := fcp.FCP{
		Structure:    fcp.LinearFixed,
		ID:           0x6F40,
		RecordLength: 30,
		Records:      2,
		LifeCycle:    fcp.Activated,
		Security:     fcp.Security{Reference: fcp.Reference{File: 0x6F06, Record: 4}},
	}
	data, err := f.MarshalBinary()
	fmt.Printf("%X %v\n", data, err)
	// Output: 621982050221001E0283026F408A01058B036F06048002003C8800 <nil>
}

func ExampleFCP_Need() {
	record, _ := fcp.Rules{
		{Operations: fcp.Read, Condition: fcp.Always()},
		{Operations: fcp.Update, Condition: fcp.AnyOf(fcp.Key(apdu.PIN2), fcp.Key(apdu.ADM1))},
	}.MarshalBinary()
	fetch := func(arr apdu.FileID, number int) ([]byte, error) { return record, nil }

	f := fcp.FCP{Security: fcp.Security{Reference: fcp.Reference{File: 0x6F06, Record: 4}}}
	need, err := f.Need(fcp.Update, fcp.SE01, fetch)
	fmt.Println(need, err)
	// Output: PIN2 or ADM1 <nil>
}
