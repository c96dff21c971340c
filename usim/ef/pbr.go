package ef

import (
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/tlv"
)

// bookLayout is a record of EF.PBR (TS 31.102, 4.4.2.1): the files of one part of
// a phone book, by how their records are tied to an entry.
type bookLayout struct {
	Direct  []bookFile `json:"type1,omitempty"` // by having the same record number
	Indexed []bookFile `json:"type2,omitempty"` // through EF.IAP
	Shared  []bookFile `json:"type3,omitempty"` // by a link in another record
}

type bookFile struct {
	Kind string `json:"kind"`
	ID   Hex    `json:"id"`
	SFI  int    `json:"sfi,omitempty"`
}

// The kinds of file in a phone book.
const (
	kindADN   = "adn"
	kindIAP   = "iap"
	kindEXT1  = "ext1"
	kindSNE   = "sne"
	kindANR   = "anr"
	kindPBC   = "pbc"
	kindGRP   = "grp"
	kindAAS   = "aas"
	kindGAS   = "gas"
	kindUID   = "uid"
	kindEmail = "email"
	kindCCP1  = "ccp1"
	kindPURI  = "puri"

	firstKindTag = 0xC0
)

// bookFileKind is the tag of a file, less firstKindTag.
func bookFileKind() coding[string] {
	return enum(0xFF, []string{
		kindADN, kindIAP, kindEXT1, kindSNE, kindANR, kindPBC, kindGRP, kindAAS, kindGAS, kindUID, kindEmail, kindCCP1, kindPURI,
	})
}

func phoneBookLayout() coding[bookLayout] {
	return template(func(v *bookLayout) []objectField {
		return []objectField{
			optionalObject(0xA8, &v.Direct, bookFiles()),
			optionalObject(0xA9, &v.Indexed, bookFiles()),
			optionalObject(0xAA, &v.Shared, bookFiles()),
		}
	})
}

const lastKindTag = firstKindTag + 0x1E // the last primitive tag of one byte

func bookFiles() coding[[]bookFile] {
	return coding[[]bookFile]{
		decode: func(b []byte) (files []bookFile, err error) {
			r := tlv.NewReader(b)
			for r.Next() {
				value := r.Value()
				if r.Tag() < firstKindTag || r.Tag() > lastKindTag || len(value) != 2 && len(value) != 3 {
					return nil, entryError(len(files), fmt.Errorf("%d bytes with tag %v are not a file", len(value), r.Tag()))
				}
				f := bookFile{ID: slices.Clone(value[:2])}
				f.Kind, _ = bookFileKind().decode([]byte{byte(r.Tag() - firstKindTag)})
				if len(value) == 3 {
					f.SFI = int(value[2])
				}
				files = append(files, f)
			}
			return files, r.Err()
		},
		encode: func(files []bookFile, _ []byte) (b []byte, err error) {
			for i, f := range files {
				kind, err := bookFileKind().encode(f.Kind, nil)
				if err == nil && (kind[0] > lastKindTag-firstKindTag || len(f.ID) != 2 || f.SFI < 0 || f.SFI > unused) {
					err = errors.New("it needs a kind, an id of two bytes, and an sfi of one byte or none")
				}
				if err != nil {
					return nil, entryError(i, err)
				}
				value := slices.Clone(f.ID)
				if f.SFI != 0 {
					value = append(value, byte(f.SFI))
				}
				b = tlv.Append(b, firstKindTag+tlv.Tag(kind[0]), value)
			}
			return b, nil
		},
	}
}

// additionalNumber is a record of EF.ANR (TS 31.102, 4.4.2.9), without the link
// back to its entry.
type additionalNumber struct {
	DialNumber
	LabelRecord int
}

const additionalSize = 15

// additionalNumberRecord is free if its first byte is FF; 00 there is a number without a label.
func additionalNumberRecord() coding[additionalNumber] {
	return resetIfEmpty(fixedSize(additionalSize,
		func(b []byte) (v additionalNumber, err error) {
			if b[0] == unused {
				return v, nil
			}
			v.LabelRecord = int(b[0])
			v.DialNumber, err = dialNumber().decode(b[1:])
			return v, err
		},
		func(v additionalNumber, b []byte) error {
			b[0] = byte(v.LabelRecord)
			return dialNumber().overwrite(v.DialNumber, b[1:])
		}), initialBytes{})
}

// withOwner adapts c to a record of a type 2 file, which ends in the SFI of EF.ADN
// and the number of the entry that it belongs to.
func withOwner[T any](c coding[T], sfi, entry int) coding[T] {
	const size = 2
	if sfi == 0 {
		sfi = unused
	}
	return coding[T]{
		decode: func(b []byte) (v T, err error) {
			if len(b) < size {
				return v, tooShort(b, size)
			}
			return c.decode(b[:len(b)-size])
		},
		encode: func(v T, old []byte) ([]byte, error) {
			if isEmpty(v) {
				return nil, nil
			}
			b, err := c.encodeOver(v, old[:max(0, len(old)-size)])
			return append(b, byte(sfi), byte(entry)), err
		},
	}
}

// byteAt applies c to byte i of a record, which may be too short to have it.
func byteAt[T any](i int, c coding[T]) coding[T] {
	return layout(0, func(v *T) []fieldPlace { return []fieldPlace{fieldAt(i, i+1, v, c)} })
}

// groupRecords is a record of EF.GRP (TS 31.102, 4.4.2.6).
func groupRecords() coding[[]int] { return fileList(1, recordNumber(0)) }

// hiddenByApplication is the second byte of a record of EF.PBC (TS 31.102, 4.4.2.5).
func hiddenByApplication() coding[int] { return byteAt(1, recordNumber(0)) }
