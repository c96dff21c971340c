package explain

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim/ef"
)

// A file is what can be said of the file of a command.
type file struct {
	name, path string
	entry      *ef.Entry // nil unless the catalogue has it
}

func identify(f follow.File) file {
	if dir := ef.ByPath(f.Dir); dir != nil && f.Rooted && !f.HasID && f.SFI != 0 {
		for child := range dir.Children() {
			if child.SFI() == f.SFI {
				f.ID, f.HasID = child.Path().ID(), true
			}
		}
	}
	if path, ok := f.Path(); ok {
		return file{ef.Name(path), path.String(), ef.ByPath(path)}
	}
	if f == (follow.File{}) {
		return file{}
	}
	name := ef.Name(f.Dir)
	if !f.Rooted {
		name = "?"
		for _, id := range f.Dir.IDs() {
			name += "/" + id.String()
		}
	}
	if f.HasID {
		name += "/" + f.ID.String()
	} else if f.SFI != 0 {
		name += "/?"
	}
	return file{name: name}
}

// files is what the trace has shown of transparent files since the last reset.
type files struct {
	sizes map[*ef.Entry]int
	// start is the first pieces of a file that takes several commands.
	start struct {
		path string
		ins  apdu.Instruction
		data []byte
	}
}

func (fs *files) note(f file, info *fcp.FCP) {
	if f.entry != nil && info.Structure == fcp.Transparent {
		if fs.sizes == nil {
			fs.sizes = map[*ef.Entry]int{}
		}
		fs.sizes[f.entry] = info.Size
	}
}

// describeContent explains the reading or updating of a file or a record.
func (fs *files) describeContent(c *command, cmd apdu.Command, f file) {
	const bySFI = 0x80
	content := c.response
	if cmd.INS == apdu.InsUpdateBinary || cmd.INS == apdu.InsUpdateRecord {
		content = c.first.Data
	}
	binary := cmd.INS == apdu.InsReadBinary || cmd.INS == apdu.InsUpdateBinary
	offset := binaryOffset(cmd)
	switch mode := cmd.P2 & modeBits; {
	case binary:
		c.Detail = fmt.Sprintf("offset %d", offset)
	case mode == modeNext:
		c.Detail = "next record"
	case mode == modePrevious:
		c.Detail = "previous record"
	case cmd.P1 == 0:
		c.Detail = "current record"
	default:
		c.Detail = fmt.Sprintf("record %d", cmd.P1)
	}
	if sfi := c.first.File.SFI; sfi != 0 && (binary && cmd.P1&bySFI != 0 || !binary && cmd.P2>>3 != 0) {
		c.Detail += fmt.Sprintf(", by SFI %02X", byte(sfi))
	}

	if f.entry == nil || !f.entry.Typed() || content.Any() || len(content.Bytes) == 0 || !succeeded(c.Status) {
		return
	}
	if !binary {
		c.decoded(f.entry.Decode(content.Bytes))
		return
	}
	start := &fs.start
	if offset == 0 || start.path != f.path || start.ins != cmd.INS || offset != len(start.data) {
		start.path, start.ins, start.data = f.path, cmd.INS, nil
	}
	if offset != len(start.data) {
		return
	}
	start.data = append(start.data, content.Bytes...)
	switch size, known := fs.sizes[f.entry]; {
	case known && len(start.data) == size:
		c.decoded(f.entry.Decode(start.data))
	case !known && (cmd.INS == apdu.InsReadBinary || len(start.data) == f.entry.Size()):
		// It may be only a part, so a failure says nothing about the card.
		if value, err := f.entry.Decode(start.data); err == nil {
			c.Value = value
		}
	}
}
