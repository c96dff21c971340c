package backupname_test

import (
	"slices"
	"testing"

	"github.com/uicc/uicc/internal/disk/backupname"
)

func TestICCIDs(t *testing.T) {
	const iccid = "898602F0123456789012"
	for name, want := range map[string][]string{
		backupname.New(iccid): {iccid},
		backupname.New(""):    {""},
		"uicc-backups/8900101012345678904-20250101T120000.000000Z-K3JQ7A.json": {"8900101012345678904"},
		"8900101012345678904-20250101T120000.000000Z-K3JQ7A (1).json":          {"8900101012345678904"},
		"8900101012345678904.json":                    nil,
		"8900101012345678904-factory-dump.json":       nil,
		"factory-20250101T120000.000000Z-K3JQ7A.json": nil,
	} {
		if got := backupname.ICCIDs(name); !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", name, got, want)
		}
	}
}
