package keyfile_test

import (
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/keyfile"
)

func TestWhichFilesAreSecret(t *testing.T) {
	const usim, isim = "A0000000871002FF01", "A0000000871004FF01"
	type verdict struct{ secret, vendors bool }
	for want, paths := range map[verdict][]string{
		{false, false}: {"3F00", usim, "3F00/2FE2", "3F00/A515", usim + "/6F07", isim + "/6F09", "3F00/7F10/5F3A/4F20", "3F00/2FE9"},
		{true, false}:  {usim + "/6F08", usim + "/5FC0/4F05", isim + "/6FD5", "3F00/7F20/6F20", "3F00/7F21/6F20", "3F00/7FF0/6F08"},
		{true, true}: {usim + "/AF20", usim + "/AF31", isim + "/AF33", "3F00/A515/6F0A", "3F00/A515/6F27", "3F00/7F20/00FF",
			"3F00/7FF0/FF02", "3F00/7F20/FF01", "3F00/0001", "3F00/6002", "3F00/0B00", "3F00/2FE8"},
	} {
		for _, text := range paths {
			path, err := apdu.ParsePath(text)
			if got := (verdict{keyfile.Is(path), keyfile.IsVendors(path)}); err != nil || got != want {
				t.Errorf("%s: %+v, want %+v (%v)", text, got, want, err)
			}
		}
	}
}
