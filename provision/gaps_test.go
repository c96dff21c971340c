package provision_test

import (
	"fmt"
	"testing"

	"github.com/uicc/uicc/provision"
)

func TestGapsAreNeitherComparedNorSilentlyLeftOut(t *testing.T) {
	whole, partial := newCard().Image(), newCard().Image()
	spn := fileOf(partial, "EF.SPN")
	spn.Gaps, spn.Data[1] = true, 0xFF
	if got := fmt.Sprint(provision.Diff(partial, whole)); got != "[EF.SPN: (known only in part) -> (17 bytes)]" {
		t.Errorf("the differences are %s", got)
	}
	if got := provision.Diff(partial, partial); len(got) > 0 {
		t.Errorf("an image differs from itself: %v", got)
	}
	if got := fmt.Sprint(provision.ImageProfile(partial).Warnings()); got != "[EF.SPN is left alone, because the image knows only part of it]" {
		t.Errorf("the warnings are %s", got)
	}
}
