// Package pbr finds the files that a phone book's EF.PBR names. It links no coding, and
// takes what it can from a damaged record.
package pbr

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Files returns each identifier in the records once. A record has objects of three
// types, each a list of files (TS 31.102, 4.4.2.1).
func Files(records [][]byte) (ids []apdu.FileID) {
	const phoneBookFile = 0x4F
	for _, record := range records {
		for types := tlv.NewReader(record); types.Next(); {
			for files := tlv.NewReader(types.Value()); files.Next(); {
				value := files.Value()
				if len(value) < 2 || value[0] != phoneBookFile {
					continue
				}
				if id := apdu.FileID(value[0])<<8 | apdu.FileID(value[1]); !slices.Contains(ids, id) {
					ids = append(ids, id)
				}
			}
		}
	}
	return ids
}
