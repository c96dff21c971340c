package cardimage

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

const (
	maxATR          = 33 // ISO/IEC 7816-3
	maxAID          = 16
	maxFiles        = 1 << 14
	maxObjects      = 1 << 14
	maxRecords      = 255 // one more than TS 102 221 allows, as 2G cards do
	maxRecordLength = 255
	maxICCIDs       = 256 // in "backup_of"
	maxSecrets      = 256 // entries in "pins", and in "keys"

	codeSize     = 8  // of a PIN, PUK or ADM key
	maxTries     = 15 // '63CX' has no room for more
	defaultTries = 3
	pukTries     = 10

	keySize         = 16
	sqnSlots        = 32
	maxSQN   uint64 = 1<<48 - 1
)

// Validate reports the first thing that the format does not allow, as a
// [*FormatError]. It does not interpret FCPs, since an image records whatever a
// card answered. An image from [Parse] is valid.
func (img *Image) Validate() error {
	var first error
	check := func(err error, field string, index int) {
		if err == nil || first != nil {
			return
		}
		if index >= 0 {
			field = fmt.Sprintf("%s[%d]", field, index)
		}
		first = &FormatError{Field: field, Err: err}
	}
	if img == nil {
		return &FormatError{Err: errors.New("there is no image")}
	}
	if len(img.Files) > maxFiles || len(img.PINs) > maxSecrets || len(img.Keys) > maxSecrets {
		return &FormatError{Err: fmt.Errorf("more than %d files, or more than %d PINs or keys", maxFiles, maxSecrets)}
	}
	check(validateATR(img.ATR), "atr", -1)
	check(validateBackupOf(img.BackupOf), "backup_of", -1)
	paths := make(map[apdu.Path]bool, len(img.Files))
	for i := range img.Files {
		check(img.Files[i].validate(paths), "files", i)
	}
	for i := range img.PINs {
		check(img.PINs[i].validate(), "pins", i)
	}
	check(distinctPINs(img.PINs), "pins", -1)
	for i := range img.Keys {
		check(img.Keys[i].validate(), "keys", i)
	}
	check(distinctKeys(img.Keys), "keys", -1)
	if img.SecureChannel != nil {
		check(img.SecureChannel.validate(), "secure_channel", -1)
	}
	check(validateApplets(img.Applets), "applets", -1)
	return first
}

func validateWholeAID(aid apdu.AID) error {
	if len(aid) < minAID || len(aid) > maxAID {
		return fmt.Errorf("an AID has %d to %d bytes, not %d", minAID, maxAID, len(aid))
	}
	return nil
}

func validateBackupOf(iccids []string) error {
	if len(iccids) > maxICCIDs {
		return fmt.Errorf("more than %d entries", maxICCIDs)
	}
	for _, iccid := range iccids {
		if strings.Trim(iccid, "0123456789ABCDEF") != "" {
			return errors.New("an ICCID has only digits and the capital letters A to F")
		}
	}
	return nil
}

func validateATR(atr []byte) error {
	if len(atr) > maxATR {
		return fmt.Errorf("%d bytes, where an ATR has at most %d", len(atr), maxATR)
	}
	return nil
}

// validate checks f, and adds its path to those seen.
func (f *File) validate(seen map[apdu.Path]bool) error {
	if seen[f.Path] {
		return fmt.Errorf("%v is given twice", f.Path)
	}
	seen[f.Path] = true
	if err := f.validateContent(); err != nil {
		return fmt.Errorf("%v: %w", f.Path, err)
	}
	return nil
}

func (f *File) validateContent() error {
	switch {
	case !utf8.ValidString(f.Name):
		return errors.New("the name is not UTF-8")
	case f.Data != nil && (f.Records != nil || f.Objects != nil), f.Records != nil && f.Objects != nil:
		return errors.New(`a file has only one of "data", "records" and "objects"`)
	case f.SFI > apdu.MaxSFI || f.SFI != 0 && len(f.FCP) > 0:
		return errors.New(`"sfi" is from 01 to 1E, and only for a file without "fcp"`)
	case len(f.Records) > maxRecords || len(f.Objects) > maxObjects:
		return fmt.Errorf("more than %d records or %d data objects", maxRecords, maxObjects)
	}
	for i, r := range f.Records {
		if len(r) == 0 || len(r) > maxRecordLength {
			return fmt.Errorf("record %d has %d bytes, where 1 to %d are allowed", i+1, len(r), maxRecordLength)
		}
		if len(r) != len(f.Records[0]) {
			return fmt.Errorf("record %d has %d bytes, but record 1 has %d", i+1, len(r), len(f.Records[0]))
		}
	}
	tags := map[tlv.Tag]bool{}
	for i, o := range f.Objects {
		tag, length, header, err := tlv.ParseHeader(o)
		if err != nil || length != len(o)-header {
			return fmt.Errorf("object %d is not one whole BER-TLV data object", i+1)
		}
		if tags[tag] {
			return fmt.Errorf("object %d repeats the tag %X", i+1, uint32(tag))
		}
		tags[tag] = true
	}
	return nil
}

func (p *PIN) validate() error {
	const local, rfu, number = 0x80, 0x60, 0x1F // TS 102 221, table 11.15
	tries := p.MaxTries
	if tries == 0 {
		tries = defaultTries
	}
	switch {
	case p.Key&rfu != 0 || p.Key&number == 0:
		return fmt.Errorf("%02X is not a key reference: PIN1 is 01, PIN2 81, the universal PIN 11 and ADM1 0A", uint8(p.Key))
	case p.Directory != apdu.MF() && p.Key&local == 0:
		return fmt.Errorf("key %02X is global, so it has no directory", uint8(p.Key))
	case p.Value.Len() == 0 || p.Value.Len() > codeSize || p.PUK.Len() > codeSize:
		return errors.New("a PIN or PUK has 1 to 8 bytes")
	case p.UseUniversal && (!p.Disabled || p.Key > 0x08):
		return errors.New("the universal PIN replaces only a disabled application PIN, key 01 to 08")
	case tries < 0 || tries > maxTries:
		return fmt.Errorf("%d tries, where 1 to %d are allowed", tries, maxTries)
	case p.Failures < 0 || p.Failures > tries:
		return fmt.Errorf("%d failures in %d tries", p.Failures, tries)
	case p.PUKFailures < 0 || p.PUKFailures > pukTries:
		return fmt.Errorf("%d failures of the PUK in %d tries", p.PUKFailures, pukTries)
	}
	return nil
}

func distinctPINs(pins []PIN) error {
	for i, p := range pins {
		for _, q := range pins[:i] {
			if p.Key == q.Key && p.Directory == q.Directory {
				return fmt.Errorf("key %02X is given twice", uint8(p.Key))
			}
		}
	}
	return nil
}

func (k *Key) validate() error {
	switch n, op, opc := k.K.Len(), k.OP.Len(), k.OPc.Len(); {
	case len(k.Application) > maxAID:
		return fmt.Errorf("an AID has at most %d bytes", maxAID)
	case n+op+opc > 0 && (n != keySize || op+opc != keySize || op*opc != 0):
		return errors.New(`give "k" with either "op" or "opc", 16 bytes each`)
	}
	var used [sqnSlots]bool
	for _, sqn := range k.SQNs {
		if sqn > maxSQN {
			return fmt.Errorf("the sequence number %d has more than 48 bits", sqn)
		}
		if used[sqn%sqnSlots] {
			return fmt.Errorf("two sequence numbers have IND %d", sqn%sqnSlots)
		}
		used[sqn%sqnSlots] = true
	}
	return nil
}

func distinctKeys(keys []Key) error {
	for i, k := range keys {
		for j, l := range keys[:i] {
			if bytes.Equal(k.Application, l.Application) {
				return fmt.Errorf("entries %d and %d are for the same application", j, i)
			}
		}
	}
	return nil
}
