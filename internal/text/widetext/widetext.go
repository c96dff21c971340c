// Package widetext reads UTF-16 with the standard library alone, for the packages
// that a terminal imports. Package textfile also knows the code pages.
package widetext

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// ToUTF8 returns UTF-8 or UTF-16 text as UTF-8, without the byte order mark that
// it may start with.
func ToUTF8(text []byte) []byte { return bytes.TrimPrefix(fromUTF16(text), []byte("\uFEFF")) }

// fromUTF16 converts text that is UTF-16, as its first character tells. What is
// damaged becomes a byte that is not UTF-8 either.
func fromUTF16(text []byte) []byte {
	var order binary.ByteOrder
	switch {
	case len(text) < 2:
		return text
	case text[0] == 0xFF && text[1] == 0xFE, text[0] != 0 && text[1] == 0:
		order = binary.LittleEndian
	case text[0] == 0xFE && text[1] == 0xFF, text[0] == 0 && text[1] != 0:
		order = binary.BigEndian
	default:
		return text
	}
	out := make([]byte, 0, len(text)/2)
	for ; len(text) >= 2; text = text[2:] {
		r := rune(order.Uint16(text))
		if utf16.IsSurrogate(r) {
			if len(text) < 4 {
				break
			}
			text = text[2:]
			if r = utf16.DecodeRune(r, rune(order.Uint16(text))); r == utf8.RuneError {
				break
			}
		}
		out = utf8.AppendRune(out, r)
	}
	if len(text) > 0 {
		out = append(out, 0xFF)
	}
	return out
}

// ReadFile returns the named file as UTF-8. It refuses one of more than limit bytes
// without reading the rest.
func ReadFile(name string, limit int64) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("%s has more than %d bytes", name, limit)
	}
	return ToUTF8(text), nil
}
