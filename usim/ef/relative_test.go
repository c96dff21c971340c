package ef_test

import (
	"fmt"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

func ExampleParsePathFrom() {
	for _, dir := range []string{"MF", "DF.GSM", "ADF.ISIM"} {
		from, _ := ef.ParsePath(dir)
		path, _ := ef.ParsePathFrom(from, "6F07")
		fmt.Println(ef.DistinctName(path))
	}
	// Output:
	// ADF.USIM/EF.IMSI
	// DF.GSM/EF.IMSI
	// EF.IST
}

func TestParsePathFrom(t *testing.T) {
	const usim, second = "A0000000871002", "A0000000871002FF02"
	for _, c := range []struct{ dir, name, want string }{
		{"3F00/7F20", "imsi", "3F00/7F20/6F07"},
		{"3F00/7F20", "/imsi", usim + "/6F07"},
		{"3F00/7F20", "EF.UST", usim + "/6F38"},
		{"3F00/7F20", "6F99", "3F00/7F20/6F99"},
		{"3F00/7F20", "2F99", "3F00/2F99"},
		{"3F00/7F20", "3F00/2FE2", "3F00/2FE2"},
		{"3F00/7F20", "../7F10/./6F3C", "3F00/7F10/6F3C"},
		{"3F00/7F20", "/", "3F00"},
		{"3F00/7F20", "./EF.UST", ""},
		{"3F00/7F20", "", ""},
		{"3F00/7F20", "a//b", ""},
		{"3F00/7F10/5F3A", "EF.SMS", "3F00/7F10/6F3C"},
		{"3F00", "..", "3F00"},
		{usim, "..", "3F00"},
		{usim, "EF.PBR", usim + "/5F3A/4F30"},
		{second, "EF.IMSI", second + "/6F07"},
		{second + "/5FC0", "7FFF/6FAD", second + "/6FAD"},
	} {
		dir, _ := apdu.ParsePath(c.dir)
		got, err := ef.ParsePathFrom(dir, c.name)
		if (err != nil) != (c.want == "") || err == nil && got.String() != c.want {
			t.Errorf("%q from %s: got %v, %v", c.name, c.dir, got, err)
		}
	}
}

func TestEveryFileIsFoundFromItsDirectory(t *testing.T) {
	for dir := range ef.All() {
		for e := range dir.Children() {
			for _, name := range []string{e.Name(), e.Path().ID().String()} {
				if got, err := ef.ParsePathFrom(dir.Path(), name); err != nil || got != e.Path() {
					t.Errorf("%s from %v: got %v, %v", name, dir, got, err)
				}
			}
		}
	}
}
