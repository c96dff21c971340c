// Package textfile reads text as editors and spreadsheets save it, and returns
// UTF-8 with "\n" line ends. No error quotes the text, which may hold secrets.
//
// It links the code pages of x/text, so it is not for what a terminal imports.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/pkg/errors"
)

// Options say how to read.
type Options struct {
	// Limit is the most bytes to accept. Zero means 1 MiB.
	Limit int64
	// Encoding names the code page of text that is not Unicode, such as
	// "windows-1251". Empty means that Windows-1252 is assumed.
	Encoding string
}

// Text is the content of a file.
type Text struct {
	// Content is valid UTF-8 without byte-order marks. Its lines end in "\n".
	Content string
	// Assumed reports that the file was not Unicode and that its code page was
	// not given, so that the characters outside ASCII may be the wrong ones.
	Assumed bool
}

// ReadFile reads the named file. Its errors name the file.
func ReadFile(name string, opts Options) (Text, error) {
	f, err := os.Open(name)
	if err != nil {
		return Text{}, errors.WithStack(err)
	}
	defer f.Close()
	text, err := Read(f, opts)
	if err != nil {
		return Text{}, fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}

// Read reads r to its end.
func Read(r io.Reader, opts Options) (Text, error) {
	limit := opts.Limit
	if limit == 0 {
		limit = 1 << 20
	}
	page, err := codePage(opts.Encoding)
	if err != nil {
		return Text{}, err
	}
	raw, err := readAll(r, limit)
	if err != nil {
		return Text{}, err
	}
	for _, kind := range []struct{ magic, name string }{
		{"PK\x03\x04", "a workbook or zip archive"},
		{"\xD0\xCF\x11\xE0", "a workbook or Office document"},
		{"\x1F\x8B", "a gzip archive"},
		{"%PDF-", "a PDF document"},
		{`{\rtf`, "a rich text document"},
		{"-----BEGIN PGP MESSAGE", "an encrypted message"},
	} {
		if bytes.HasPrefix(raw, []byte(kind.magic)) {
			return Text{}, fmt.Errorf("this is %s: save it as plain text or CSV", kind.name)
		}
	}
	raw, assumed, err := toUTF8(raw, page)
	if err != nil {
		return Text{}, err
	}
	content := normalize(raw)
	if i := strings.IndexByte(content, 0); i >= 0 {
		return Text{}, fmt.Errorf("line %d: a zero byte: this is not a text file", 1+strings.Count(content[:i], "\n"))
	}
	return Text{Content: content, Assumed: assumed}, nil
}

func readAll(r io.Reader, limit int64) ([]byte, error) {
	tooLarge := fmt.Errorf("larger than the limit of %d bytes", limit)
	var buf bytes.Buffer
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			if info.Size() > limit {
				return nil, tooLarge
			}
			buf.Grow(int(info.Size()) + bytes.MinRead)
		}
	} else if sized, ok := r.(interface{ Len() int }); ok && int64(sized.Len()) <= limit {
		buf.Grow(sized.Len() + bytes.MinRead)
	}
	if _, err := buf.ReadFrom(io.LimitReader(r, limit+1)); err != nil {
		return nil, errors.WithStack(err)
	}
	if int64(buf.Len()) > limit {
		return nil, tooLarge
	}
	return buf.Bytes(), nil
}

// normalize drops byte-order marks, which joining files leaves in the middle
// too, and the end-of-file mark of DOS, and makes every line end "\n".
func normalize(b []byte) string {
	b = bytes.TrimRight(b, "\x1A")
	out := b[:0]
	for i := 0; i < len(b); i++ {
		switch c := b[i]; {
		case c == '\r':
			// A program that writes CRLF through a text-mode file doubles the CR.
			if bytes.HasPrefix(b[i:], []byte("\r\r\n")) {
				i += 2
			} else if bytes.HasPrefix(b[i:], []byte("\r\n")) {
				i++
			}
			out = append(out, '\n')
		case c == bom[0] && bytes.HasPrefix(b[i:], []byte(bom)):
			i += len(bom) - 1
		default:
			out = append(out, c)
		}
	}
	// Nothing else refers to b, and a copy would double what a large file costs.
	return unsafe.String(unsafe.SliceData(out), len(out))
}

// firstInvalidLine returns the number of the first line of b that is not UTF-8.
func firstInvalidLine(b []byte) int {
	n := 0
	for line := range bytes.Lines(b) {
		if n++; !utf8.Valid(line) {
			break
		}
	}
	return n
}
