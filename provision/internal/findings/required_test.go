package findings

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/uicc/uicc/usim/ef"
)

func TestRequiredFilesAreInTheCatalogue(t *testing.T) {
	for i, r := range slices.Concat(usimFiles(), isimFiles(), gsmFiles()) {
		if r.file == nil {
			t.Errorf("requirement %d of %s, on %+v, names no file", i, r.app, r.when)
		}
	}
	for file := range ef.USIM.Children() {
		isListed := slices.ContainsFunc(usimFiles(), func(r requirement) bool { return r.file == file && !r.isOptional() })
		if file.Mandatory() && !isListed && file.Name() != "EF.ARR" {
			t.Errorf("%s is mandatory", file)
		}
	}
}

func TestEveryUndecodableFileHasARemedy(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, r := range slices.Concat(usimFiles(), isimFiles(), gsmFiles()) {
		size := r.file.Size()
		if size == 0 {
			size = 60
		}
		for range 50 {
			data := make([]byte, size)
			random.Read(data)
			if undecodable(r.file, File{Content: [][]byte{data}}) != nil && neutralValue(r.file, data) == "" {
				t.Errorf("nothing replaces %X in %s", data, r.file)
				break
			}
		}
	}
}
