// Package backupname makes and reads the file names of backups, such as
// 8900101012345678904-20250101T120000.000000Z-K3JQ7A.json.
//
// A backup without the key "backup_of" says whose it is only by this name.
package backupname

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"strings"
	"time"
)

const (
	noICCID    = "card"
	timeLayout = "20060102T150405.000000Z"
)

// New returns a name for a backup of the card with an ICCID, which may be empty.
// It ends at random, since blank cards share an ICCID and several readers a clock.
func New(iccid string) string {
	return fmt.Sprintf("%s-%s-%.6s.json", cmp.Or(iccid, noICCID), time.Now().UTC().Format(timeLayout), rand.Text())
}

// ICCIDs returns the one ICCID in the name of a backup, which is empty for a card that
// had none. For any other name it returns nil. A copy such as "... (1).json" counts.
func ICCIDs(path string) []string {
	iccid, rest, _ := strings.Cut(filepath.Base(path), "-")
	stamp, _, hasEnd := strings.Cut(rest, "-")
	_, err := time.Parse(timeLayout, stamp)
	switch {
	case err != nil || !hasEnd:
		return nil
	case iccid == noICCID:
		return []string{""}
	case iccid == "" || strings.Trim(iccid, "0123456789ABCDEF") != "":
		return nil
	}
	return []string{iccid}
}
