package cardimage_test

import (
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
)

func Example() {
	img, err := cardimage.ReadFile("testdata/v1.json")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%X\n", img.File(apdu.MF(0x2FE2)).Data)
	fmt.Println(img, "and PIN", img.PINs[0].Value)
	// Output:
	// 980001012143658709F4
	// card image with 6 files and PIN ****
}

func ExampleParse() {
	_, err := cardimage.Parse([]byte(`{"format": "uicc-image/1", "files": [
  {"path": "3F00/2FE2", "data": "98000"}]}`))
	fmt.Println(err)
	// Output: line 2, column 33: files[0].data: byte 3 does not have two hexadecimal digits
}
