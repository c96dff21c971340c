package usim

import (
	"bytes"
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// ReadBinary returns the whole of a transparent file. The commands of a UICC reach
// no further than 255 bytes past offset 7FFF, and a longer file is an error.
func (c *Card) ReadBinary(ctx context.Context, file File) ([]byte, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		data, err := s.readBinary(ctx, path, nil)
		return data, s.explainRefusal(ctx, path, fcp.Read, err)
	})
}

// ReadBinaryAt returns length bytes of a transparent file, from an offset.
func (c *Card) ReadBinaryAt(ctx context.Context, file File, offset, length int) ([]byte, error) {
	return onFile(ctx, c, "read", file, func(s *session, path apdu.Path) ([]byte, error) {
		data, err := s.readRange(ctx, path, offset, length)
		return data, s.explainRefusal(ctx, path, fcp.Read, err)
	})
}

// UpdateBinary writes data into a transparent file at an offset. If the data does
// not fit, nothing is written. What one command cannot carry takes several, and an
// error then says how many bytes the card had taken.
func (c *Card) UpdateBinary(ctx context.Context, file File, offset int, data []byte) error {
	return c.changeFile(ctx, "update", file, func(s *session, path apdu.Path) error {
		return s.explainRefusal(ctx, path, fcp.Update, s.updateRange(ctx, path, offset, data))
	})
}

// readBinary reads a whole file. A typed read gives its entry.
func (s *session) readBinary(ctx context.Context, path apdu.Path, entry *catalogue.File) ([]byte, error) {
	data, err := s.readWithoutFCP(ctx, path, entry, func(sfi apdu.SFI, length int) ([]byte, error) {
		return apdu.Do(ctx, s, apdu.ReadBinary{SFI: sfi, Length: length})
	})
	if data != nil || err != nil {
		return data, err
	}
	f, err := s.statAs(ctx, path, fcp.Transparent)
	if err != nil {
		return nil, err
	}
	return s.readRange(ctx, path, 0, f.Size)
}

// checkRange fails unless commands that move chunk bytes each can reach a range of a file.
func (s *session) checkRange(ctx context.Context, path apdu.Path, offset, length, chunk int) error {
	f, err := s.statAs(ctx, path, fcp.Transparent)
	switch {
	case err != nil:
		return err
	case offset < 0 || length < 0 || offset > f.Size || length > f.Size-offset:
		return fmt.Errorf("%w: %d bytes at offset %d do not fit in the file's %d", apdu.ErrArgument, length, offset, f.Size)
	case offset+length > apdu.MaxOffset+chunk:
		return fmt.Errorf("%w: the file has %d bytes, and commands reach only the first %d", apdu.ErrArgument, f.Size, apdu.MaxOffset+chunk)
	}
	return nil
}

func (s *session) readRange(ctx context.Context, path apdu.Path, offset, length int) ([]byte, error) {
	chunk := s.readChunk()
	if err := s.checkRange(ctx, path, offset, length, chunk); err != nil {
		return nil, err
	}
	data := make([]byte, 0, length)
	for shortened := false; len(data) < length; {
		next := offset + len(data)
		start := min(next, apdu.MaxOffset)
		asked := min(chunk, offset+length-start)
		part, err := s.readPart(ctx, path, start, asked)
		if err != nil {
			return nil, err
		}
		overlap := next - start
		if len(part) <= overlap || len(part) < asked && shortened {
			return nil, shortReply(len(part), asked, start)
		}
		if len(part) < asked {
			if err := s.confirmShortReply(ctx, path, start, asked, part); err != nil {
				return nil, err
			}
			chunk, shortened = len(part), true
		}
		data = append(data, part[overlap:]...)
	}
	return data, nil
}

// readPart sends one READ BINARY.
func (s *session) readPart(ctx context.Context, path apdu.Path, offset, length int) ([]byte, error) {
	if offset > 0xFF && !s.file.is(path) {
		s.dir = selection{} // too far for an SFI
	}
	return s.readSelectedOrBySFI(ctx, path, nil, func(sfi apdu.SFI) ([]byte, error) {
		return apdu.Do(ctx, s, apdu.ReadBinary{SFI: sfi, Offset: offset, Length: length})
	})
}

// confirmShortReply checks a reply with fewer bytes than the file has there. A link with a
// small buffer gives such replies, and they can be joined. So does one that repeats an old
// reply, and they cannot. Only the first gives the same bytes when asked one byte further on.
func (s *session) confirmShortReply(ctx context.Context, path apdu.Path, offset, asked int, part []byte) error {
	if len(part) < 2 || offset == apdu.MaxOffset {
		return shortReply(len(part), asked, offset)
	}
	again, err := s.readPart(ctx, path, offset+1, len(part)-1)
	if ignoreRefusal(err) != nil {
		return err
	}
	if !bytes.Equal(again, part[1:]) {
		return shortReply(len(part), asked, offset)
	}
	return nil
}

func shortReply(got, asked, offset int) error {
	return fmt.Errorf("%w response: %d bytes instead of %d at offset %d", apdu.ErrMalformed, got, asked, offset)
}

func (s *session) updateRange(ctx context.Context, path apdu.Path, offset int, data []byte) error {
	chunk := s.writeChunk()
	if err := s.checkRange(ctx, path, offset, len(data), chunk); err != nil {
		return err
	}
	if offset > apdu.MaxOffset && len(data) > 0 {
		// No command can start there: go from the last offset, with the bytes as they are.
		before, err := s.readRange(ctx, path, apdu.MaxOffset, offset-apdu.MaxOffset)
		if err != nil {
			return err
		}
		offset, data = apdu.MaxOffset, append(before, data...)
	}
	for done := 0; done < len(data); {
		n := min(chunk, len(data)-done)
		if done+n < len(data) {
			n = min(n, apdu.MaxOffset-offset-done) // the next command must be able to start
		}
		err := s.makeCurrent(ctx, path)
		if err == nil {
			err = s.send(ctx, apdu.UpdateBinary{Offset: offset + done, Data: data[done : done+n]})
		}
		if err != nil && done > 0 {
			return fmt.Errorf("after %d of %d bytes: %w", done, len(data), err)
		}
		if err != nil {
			return err
		}
		done += n
	}
	return nil
}
