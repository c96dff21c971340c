package usim

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
)

// What is read from one BER-TLV file is bounded, as its card may never end the list.
const (
	maxObjects     = 1 << 10
	maxObjectBytes = 1 << 20
)

// Content is what a file holds, whatever its structure: a transparent file as the only
// item, or each record, or each data object of a BER-TLV file with its tag and length.
type Content [][]byte

// Equal reports whether c and d have the same items in the same order.
func (c Content) Equal(d Content) bool { return slices.EqualFunc(c, d, bytes.Equal) }

// ByTag returns the data objects of a BER-TLV file by their tags. It leaves out an item
// that does not start with a tag and a length.
func (c Content) ByTag() map[tlv.Tag][]byte {
	byTag := map[tlv.Tag][]byte{}
	for _, object := range c {
		if tag, _, _, err := tlv.ParseHeader(object); err == nil {
			byTag[tag] = object
		}
	}
	return byTag
}

// WithNewest returns what a cyclic file that holds c will hold once its first records are
// newest. The others move along by as few places as that takes.
func (c Content) WithNewest(newest Content) Content {
	added := c.recordsToAdd(newest)
	return slices.Concat(newest[:added], c)[:len(c)]
}

// recordsToAdd returns how many of newest a cyclic file lacks. The last ones may be there
// already, as after a write that was interrupted.
func (c Content) recordsToAdd(newest Content) (n int) {
	for len(newest)-n > len(c) || !newest[n:].Equal(c[:len(newest)-n]) {
		n++
	}
	return n
}

// ReadContent returns all that a file holds. A BER-TLV file with more than 1,024 objects,
// or more than 1 MiB, is an error.
func (c *Card) ReadContent(ctx context.Context, file File) (Content, error) {
	var structure fcp.Structure
	content, err := onFile(ctx, c, "read", file, func(s *session, path apdu.Path) (Content, error) {
		info, err := s.stat(ctx, path)
		if err != nil {
			return nil, err
		}
		switch structure = info.Structure; {
		case structure == fcp.BERTLV:
			return nil, nil
		case structure.HasRecords():
			records, err := s.readRecords(ctx, path)
			return records, s.explainRefusal(ctx, path, fcp.Read, err)
		}
		data, err := s.readBinary(ctx, path, nil)
		return Content{data}, s.explainRefusal(ctx, path, fcp.Read, err)
	})
	if err == nil && structure == fcp.BERTLV {
		return c.readObjects(ctx, file)
	}
	return content, err
}

func (c *Card) readObjects(ctx context.Context, file File) (Content, error) {
	tags, err := c.DataTags(ctx, file)
	if err != nil {
		return nil, err
	}
	objects, size := Content{}, 0
	for _, tag := range tags {
		if len(tags) > maxObjects || size > maxObjectBytes {
			break
		}
		value, err := c.RetrieveData(ctx, file, tag)
		if err != nil {
			return nil, err
		}
		objects, size = append(objects, tlv.Append(nil, tag, value)), size+len(value)
	}
	if len(tags) > maxObjects || size > maxObjectBytes {
		return nil, &fileError{"read", file, fmt.Errorf("more than %d data objects or %d bytes", maxObjects, maxObjectBytes)}
	}
	return objects, nil
}
