package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/internal/text/textfile"
)

const (
	maxLine  = 256 << 10 // holds the longest APDU, with spaces between its bytes
	maxInput = 16 << 20  // of a script, or of other text that must be read whole
)

var errLongLine = errors.New("the line is longer than 256 KiB")

// encodingFlag adds --encoding, which each command needs that reads text in a code page.
func encodingFlag(flags *pflag.FlagSet, encoding *string) {
	flags.StringVar(encoding, "encoding", "", "the `CODEPAGE` of text that is not Unicode (default windows-1252)")
}

// readText reads a whole file, or for "-" standard input, and says what to call it.
func (a *app) readText(ctx context.Context, file string, opts textfile.Options) (name, content string, err error) {
	var text textfile.Text
	if name = file; file != "-" {
		text, err = textfile.ReadFile(file, opts)
	} else {
		name = "standard input"
		if text, err = textfile.Read(contextReader{ctx, a.stdin}, opts); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	}
	if text.Assumed {
		a.notef("uicc: %s is not Unicode: reading it as Windows-1252, unless you name another --encoding", name)
	}
	return name, text.Content, err
}

// inputLines yields the lines of standard input as they arrive, without their
// ends. It goes on after errLongLine, and stops after any other error.
func (a *app) inputLines(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		r := lineReader{Reader: bufio.NewReader(contextReader{ctx, a.stdin})}
		// UTF-16 comes from a saved file, so it can wait for the end.
		r.Peek(1)
		if start, _ := r.Peek(min(2, r.Buffered())); isUTF16(start) {
			text, err := textfile.Read(r, textfile.Options{Limit: maxInput, Encoding: "utf-8"})
			if err != nil {
				yield("", err)
				return
			}
			r.Reset(strings.NewReader(text.Content))
		}
		for {
			line, err := r.next()
			if ctx.Err() != nil {
				err = ctx.Err()
			}
			if err == io.EOF || !yield(strings.TrimPrefix(line, "\uFEFF"), err) || err != nil && err != errLongLine {
				return
			}
		}
	}
}

func isUTF16(start []byte) bool {
	return bytes.IndexByte(start, 0) >= 0 || string(start) == "\xFF\xFE" || string(start) == "\xFE\xFF"
}

// A lineReader takes LF, CRLF or CR for the end of a line, and never waits to
// see what follows one.
type lineReader struct {
	*bufio.Reader
	afterCR bool
}

func (r *lineReader) next() (string, error) {
	var line []byte
	for {
		c, err := r.ReadByte()
		skip := r.afterCR && c == '\n'
		r.afterCR = c == '\r'
		switch {
		case err != nil && (err != io.EOF || line == nil):
			return "", err
		case skip:
		case err == nil && c != '\r' && c != '\n':
			if len(line) <= maxLine {
				line = append(line, c)
			}
		case len(line) > maxLine:
			return "", errLongLine
		default:
			return string(line), nil
		}
	}
}

// A contextReader gives up a read that blocks when its context ends.
type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	buf := make([]byte, min(len(p), 32<<10))
	n, err := interruptible(c.ctx, func() (int, error) { return c.r.Read(buf) })
	return copy(p, buf[:n]), err
}

// interruptible calls f, and abandons it if ctx ends first.
func interruptible[T any](ctx context.Context, f func() (T, error)) (zero T, _ error) {
	type result struct {
		value T
		err   error
	}
	if ctx.Err() != nil {
		return zero, ctx.Err()
	}
	done := make(chan result, 1)
	go func() {
		value, err := f()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
