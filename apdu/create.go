package apdu

import (
	"encoding/binary"
	"math"

	"github.com/uicc/uicc/tlv"
)

// These are the commands of TS 102 222. They follow annex C of the SIMalliance's
// Interoperability Stepping Stones, Release 6, which describes them.

const tagFileTemplate = 0x62

// CreateFile is CREATE FILE. It adds a file to the current directory, and selects it.
// [github.com/uicc/uicc/fcp.FCP.CreateCommand] makes one from a file's parameters.
type CreateFile struct {
	// Template is one data object with tag '62'.
	Template []byte
}

// Command builds the APDU.
func (c CreateFile) Command() (Command, error) {
	tag, length, header, err := tlv.ParseHeader(c.Template)
	if err != nil || tag != tagFileTemplate || length != len(c.Template)-header {
		return Command{}, badArgument("the template is not one data object with tag 62")
	}
	return checked(Command{INS: InsCreateFile, Data: c.Template}, shortData("the template", c.Template))
}

// DeleteFile is DELETE FILE. It deletes a file in the current directory, or a directory
// with all that is in it. Nothing is saved: usim.Card.DeleteFile does that.
type DeleteFile struct {
	// ID cannot be 0, so that a forgotten field never deletes whatever is selected.
	ID FileID
}

// Command builds the APDU.
func (d DeleteFile) Command() (Command, error) {
	return checked(Command{INS: InsDeleteFile, Data: appendIDs(nil, []FileID{d.ID})}, hasID(d.ID))
}

// ResizeFile is RESIZE FILE. It changes the size of a file in the current directory, and
// selects it. A transparent or linear fixed file grows or shrinks at its end.
type ResizeFile struct {
	ID FileID
	// Size is in bytes, and whole records for a linear fixed file. Of a BER-TLV file, it is
	// the reserved size.
	Size int
	// Directory makes Size the total size of a directory. Not every card can change that.
	Directory bool
	// MaxSize, if not 0, is the most that a BER-TLV file may hold. The card is told to
	// refuse if its objects take more, and not to delete them.
	MaxSize int
}

// Command builds the APDU.
func (r ResizeFile) Command() (Command, error) {
	const (
		tagSize, tagTotalSize, tagID = 0x80, 0x81, 0x83
		tagProprietary, tagMaxSize   = 0xA5, 0x86
		keepObjects                  = 0x01 // P1
	)
	cmd := Command{CLA: ClassUICC, INS: InsResizeFile}
	sizeTag := tlv.Tag(tagSize)
	if r.Directory {
		sizeTag = tagTotalSize
	}
	objects := tlv.Append(tlv.Append(nil, tagID, appendIDs(nil, []FileID{r.ID})), sizeTag, sizeBytes(r.Size))
	if r.MaxSize != 0 {
		if r.Directory {
			return Command{}, badArgument("a directory has no maximum size")
		}
		cmd.P1, objects = keepObjects, tlv.Append(objects, tagProprietary, tlv.Append(nil, tagMaxSize, sizeBytes(r.MaxSize)))
	}
	cmd.Data = tlv.Append(nil, tagFileTemplate, objects)
	return checked(cmd, hasID(r.ID), inRange("size", r.Size, 0, math.MaxInt32), inRange("maximum size", r.MaxSize, 0, math.MaxInt32))
}

func hasID(id FileID) error {
	if id == 0 {
		return badArgument("the file's identifier is missing")
	}
	return nil
}

// sizeBytes codes a size in two bytes, or as many more as it takes.
func sizeBytes(n int) []byte {
	b := binary.BigEndian.AppendUint32(nil, uint32(n))
	for len(b) > 2 && b[0] == 0 {
		b = b[1:]
	}
	return b
}
