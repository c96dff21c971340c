package apdu_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The bytes follow tables 1 to 3 in annex C of the Stepping Stones.
func TestCommandsThatManageFiles(t *testing.T) {
	for _, c := range []struct {
		request apdu.Request
		want    string // "" for a refusal
	}{
		{apdu.CreateFile{Template: testkit.Hex("6204 83026F01")}, "00E0000006620483026F01"},
		{apdu.CreateFile{Template: testkit.Hex("83026F01")}, ""},
		{apdu.CreateFile{Template: testkit.Hex("6204 83026F01 00")}, ""},
		{apdu.CreateFile{Template: append(testkit.Hex("6281FD"), make([]byte, 0xFD)...)}, ""},
		{apdu.CreateFile{}, ""},
		{apdu.DeleteFile{ID: 0x4321}, "00E40000024321"},
		{apdu.DeleteFile{}, ""},
		{apdu.ResizeFile{ID: 0x4321, Size: 200}, "80D400000A620883024321800200C8"},
		{apdu.ResizeFile{ID: 0x5F3A, Size: 0x12345, Directory: true}, "80D400000B620983025F3A8103012345"},
		{apdu.ResizeFile{ID: 0x4F47, Size: 16, MaxSize: 512}, "80D4010010620E83024F4780020010A50486020200"},
		{apdu.ResizeFile{ID: 0x5F3A, Directory: true, MaxSize: 1}, ""},
		{apdu.ResizeFile{ID: 0x4321, Size: -1}, ""},
		{apdu.ResizeFile{Size: 1}, ""},
	} {
		cmd, err := c.request.Command()
		if c.want == "" {
			if !errors.Is(err, apdu.ErrArgument) {
				t.Errorf("%+v: error %v, want ErrArgument", c.request, err)
			}
		} else if got, _ := cmd.MarshalBinary(); err != nil || fmt.Sprintf("%X", got) != c.want {
			t.Errorf("%+v is %X, %v; want %s", c.request, got, err, c.want)
		}
	}
}
