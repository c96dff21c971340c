package fcp

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// CreateCommand returns the CREATE FILE that makes a file like f, in the order of objects
// that TS 102 222 has. It takes the structure, identifier, size, SFI, life cycle and access
// rules, and the PINs of a directory. A card maker's own objects are left out.
//
// A record file needs RecordLength and Records, and a BER-TLV file its reserved or maximum
// size. A LifeCycle of 0 means [Activated]. The error matches apdu.ErrArgument.
func (f *FCP) CreateCommand() (apdu.CreateFile, error) {
	objects, err := f.creationObjects()
	if err != nil {
		return apdu.CreateFile{}, fmt.Errorf("%w: %w", apdu.ErrArgument, err)
	}
	return apdu.CreateFile{Template: tlv.Append(nil, tagFCP, objects)}, nil
}

func (f *FCP) creationObjects() ([]byte, error) {
	if err := cmp.Or(f.checkRanges(), f.checkCreation()); err != nil {
		return nil, err
	}
	const withoutRecordCount = 4 // the card works that out from the size
	descriptor := f.descriptor()
	b := tlv.Append(nil, tagDescriptor, descriptor[:min(len(descriptor), withoutRecordCount)])
	b = tlv.Append(b, tagID, []byte{byte(f.ID >> 8), byte(f.ID)})
	if len(f.AID) > 0 {
		b = tlv.Append(b, tagName, f.AID)
	}
	b = tlv.Append(b, tagLifeCycle, []byte{byte(cmp.Or(f.LifeCycle, Activated))})
	b, err := f.Security.appendObject(b)
	switch f.Structure {
	case Directory:
		return tlv.Append(appendSize(b, tagTotalSize, f.TotalSize), tagPINStatus, pinObjects(f.PINs)), err
	case BERTLV:
		b = f.appendSFI(appendSize(b, tagSize, max(f.Proprietary.ReservedSize, f.Size)))
		if f.Proprietary.MaxSize != 0 {
			b = tlv.Append(b, tagProprietary, appendSize(nil, tagMaxSize, f.Proprietary.MaxSize))
		}
		return b, err
	}
	return f.appendSFI(appendSize(b, tagSize, f.contentSize())), err
}

func (f *FCP) checkCreation() error {
	switch {
	case f.Format != FormatFCP:
		return fmt.Errorf("a file cannot be created from parameters in the %v format", f.Format)
	case f.Structure == UnknownStructure:
		return errors.New("the structure is missing")
	case f.ID == 0:
		return errors.New("the identifier is missing")
	case f.Security.Reference.File == 0 && f.Security.Rules == nil:
		return errors.New("the access rules are missing")
	case f.Structure == Transparent && f.Size > apdu.MaxOffset+1:
		return fmt.Errorf("a transparent file has at most %d bytes, not %d", apdu.MaxOffset+1, f.Size)
	case !f.Structure.HasRecords():
		return nil
	case f.RecordLength < 1 || f.RecordLength > apdu.MaxShortData || f.Records < 1 || f.Records > apdu.MaxRecord:
		return fmt.Errorf("a file has 1 to %d records of 1 to %d bytes, not %d of %d", apdu.MaxRecord, apdu.MaxShortData, f.Records, f.RecordLength)
	case f.contentSize() != f.Records*f.RecordLength:
		return fmt.Errorf("%d bytes are not %d records of %d", f.Size, f.Records, f.RecordLength)
	}
	return nil
}
