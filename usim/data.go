package usim

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
)

// MaxDataObject is the longest value that RetrieveData and SetData move.
const MaxDataObject = 1 << 18

// maxBlocks bounds a transfer. It is enough for MaxDataObject in blocks of 64 bytes.
const maxBlocks = MaxDataObject/64 + 1

// RetrieveData returns the value of an object in a BER-TLV file, joined from as many
// blocks as it takes (TS 102 221, 11.3.1). A missing one matches apdu.ErrDataNotFound.
func (c *Card) RetrieveData(ctx context.Context, file File, tag tlv.Tag) ([]byte, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		value, err := s.retrieveObject(ctx, path, tag)
		return value, s.explainRefusal(ctx, path, fcp.Read, err)
	})
}

// DataTags lists the objects in a BER-TLV file.
func (c *Card) DataTags(ctx context.Context, file File) ([]tlv.Tag, error) {
	return onFile(ctx, c, "list", file, func(s *session, path apdu.Path) ([]tlv.Tag, error) {
		list, err := s.retrieveObject(ctx, path, apdu.TagList)
		if err != nil {
			return nil, s.explainRefusal(ctx, path, fcp.Read, err)
		}
		var tags []tlv.Tag
		for len(list) > 0 {
			n := tagLength(list)
			tag, _, _, err := tlv.ParseHeader(append(list[:n:n], 0))
			if err != nil {
				return nil, fmt.Errorf("%w response: the list of tags: %v", apdu.ErrMalformed, err)
			}
			tags, list = append(tags, tag), list[n:]
		}
		return tags, nil
	})
}

// tagLength returns how many bytes of b the tag at its start has.
func tagLength(b []byte) int {
	n := 1
	for more := b[0]&0x1F == 0x1F; more && n < len(b); n++ {
		more = b[n]&0x80 != 0
	}
	return n
}

// SetData creates or replaces an object in a BER-TLV file (TS 102 221, 11.3.2). If
// the transfer breaks off, the card drops the object, its old value too.
func (c *Card) SetData(ctx context.Context, file File, tag tlv.Tag, value []byte) error {
	return c.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		if len(value) > MaxDataObject {
			return fmt.Errorf("%w: a value of %d bytes, more than %d", apdu.ErrArgument, len(value), MaxDataObject)
		}
		if _, err := encodeTag(tag); err != nil {
			return err
		}
		return s.explainRefusal(ctx, path, fcp.Update, s.setObject(ctx, path, tlv.Append(nil, tag, value)))
	})
}

// DeleteData removes an object from a BER-TLV file. A missing one is no error.
func (c *Card) DeleteData(ctx context.Context, file File, tag tlv.Tag) error {
	return c.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		bare, err := encodeTag(tag)
		if err != nil {
			return err
		}
		return s.explainRefusal(ctx, path, fcp.Update, s.setObject(ctx, path, bare))
	})
}

// encodeTag checks a tag by the command whose data is just that.
func encodeTag(tag tlv.Tag) ([]byte, error) {
	cmd, err := apdu.RetrieveData{Tag: tag}.Command()
	return cmd.Data, err
}

func (s *session) retrieveObject(ctx context.Context, path apdu.Path, tag tlv.Tag) ([]byte, error) {
	if err := s.makeCurrentAs(ctx, path, fcp.BERTLV); err != nil {
		return nil, err
	}
	object, header, err := s.receiveBlocks(ctx, tag, apdu.RetrieveData{Tag: tag}, apdu.RetrieveData{Block: apdu.NextBlock})
	return object[header:], err
}

// receiveBlocks joins the blocks of a data object, and returns it with the length of its header.
func (s *session) receiveBlocks(ctx context.Context, tag tlv.Tag, first, next apdu.Query[apdu.Segment]) (object []byte, header int, _ error) {
	request := first
	for range maxBlocks {
		segment, err := apdu.Do(ctx, s, request)
		if err != nil {
			return nil, 0, err
		}
		object = append(object, segment.Data...)
		got, length, header, err := tlv.ParseHeader(object)
		switch {
		case err != nil || got != tag:
			return nil, 0, fmt.Errorf("%w response: it does not start with tag %v", apdu.ErrMalformed, tag)
		case length > MaxDataObject:
			return nil, 0, fmt.Errorf("%w response: a value of %d bytes, more than %d", apdu.ErrMalformed, length, MaxDataObject)
		case !segment.More && len(object) == header+length:
			return object, header, nil
		case !segment.More || len(segment.Data) == 0 || len(object) >= header+length:
			return nil, 0, fmt.Errorf("%w response: %d bytes for a value of %d", apdu.ErrMalformed, len(object)-header, length)
		}
		request = next
	}
	return nil, 0, fmt.Errorf("%w response: the object did not end after %d blocks", apdu.ErrMalformed, maxBlocks)
}

func (s *session) setObject(ctx context.Context, path apdu.Path, object []byte) error {
	if err := s.makeCurrentAs(ctx, path, fcp.BERTLV); err != nil {
		return err
	}
	delete(s.fcps, path) // its size changes
	return s.sendBlocks(ctx, object, func(block apdu.Block, data []byte) apdu.Query[bool] {
		return apdu.SetData{Block: block, Data: data}
	})
}

// sendBlocks sends a data object in as many commands as the link needs. The response to
// each says whether the card expects more.
func (s *session) sendBlocks(ctx context.Context, object []byte, command func(apdu.Block, []byte) apdu.Query[bool]) error {
	for block := apdu.FirstBlock; len(object) > 0; block = apdu.NextBlock {
		n := min(s.writeChunk(), len(object))
		more, err := apdu.Do(ctx, s, command(block, object[:n]))
		if err != nil {
			return err
		}
		if object = object[n:]; more != (len(object) > 0) {
			return fmt.Errorf("%w response: the card is out of step, with %d bytes still to send", apdu.ErrMalformed, len(object))
		}
	}
	return nil
}
