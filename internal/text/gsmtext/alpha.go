package gsmtext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The first byte of an alpha field in UCS2 (TS 102 221, annex A).
const (
	formPlain    = 0x80 // two bytes a character
	formHalfPage = 0x81 // offsets from a multiple of 128 below 8000
	formBase     = 0x82 // offsets from any base

	offsetFlag = 0x80 // marks an offset among GSM characters
	endOfUCS2  = 0xFFFF
)

// DecodeAlpha reads an alpha field, in the GSM alphabet or any UCS2 form, up to
// its padding.
func DecodeAlpha(field []byte) (string, error) {
	if len(field) == 0 {
		return "", nil
	}
	switch field[0] {
	case formPlain:
		return DecodeUCS2(field[1:])
	case formHalfPage, formBase:
		return decodeOffsets(field)
	}
	septets, _, _ := bytes.Cut(field, []byte{padding})
	return Decode(septets)
}

// DecodeUCS2 reads big-endian characters up to FFFF, and ignores an odd last
// byte. It accepts the surrogate pairs that phones write for emoji.
func DecodeUCS2(b []byte) (string, error) {
	var text strings.Builder
	for ; len(b) >= 2; b = b[2:] {
		r := rune(binary.BigEndian.Uint16(b))
		if r == endOfUCS2 {
			break
		}
		if utf16.IsSurrogate(r) && len(b) >= 4 {
			if pair := utf16.DecodeRune(r, rune(binary.BigEndian.Uint16(b[2:]))); pair != utf8.RuneError {
				r, b = pair, b[2:]
			}
		}
		if utf16.IsSurrogate(r) {
			return "", notUCS2(r)
		}
		text.WriteRune(r)
	}
	return text.String(), nil
}

func decodeOffsets(field []byte) (string, error) {
	header := 3
	if field[0] == formBase {
		header = 4
	}
	if len(field) < header || len(field)-header < int(field[1]) {
		return "", fmt.Errorf("UCS2 text of form %02X runs past the end of its field", field[0])
	}
	base := rune(field[2]) << 7
	if field[0] == formBase {
		base = rune(binary.BigEndian.Uint16(field[2:]))
	}
	var text strings.Builder
	for b := field[header:][:field[1]]; len(b) > 0; {
		n := slices.IndexFunc(b, func(c byte) bool { return c&offsetFlag != 0 })
		if n < 0 {
			n = len(b)
		}
		if n > 0 {
			run, _ := Decode(b[:n]) // every byte is a septet
			text.WriteString(run)
			b = b[n:]
			continue
		}
		r := base + rune(b[0]&^offsetFlag)
		if !isUCS2(r) {
			return "", notUCS2(r)
		}
		text.WriteRune(r)
		b = b[1:]
	}
	return text.String(), nil
}

func isUCS2(r rune) bool { return r < endOfUCS2 && !utf16.IsSurrogate(r) }

func notUCS2(r rune) error { return fmt.Errorf("U+%04X is not a UCS2 character", r) }

// EncodeUCS2 writes big-endian characters.
func EncodeUCS2(text string) ([]byte, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	var b []byte
	for _, r := range text {
		if !isUCS2(r) {
			return nil, notUCS2(r)
		}
		b = binary.BigEndian.AppendUint16(b, uint16(r))
	}
	return b, nil
}

// EncodeAlpha writes text to take the place of the alpha field old, without
// padding: in the GSM alphabet where that has every character, as annex A
// demands, and otherwise as EncodeAlphaUCS2 does.
func EncodeAlpha(text string, old []byte) ([]byte, error) {
	if septets, err := Encode(text); err == nil {
		return septets, nil
	}
	return EncodeAlphaUCS2(text, old)
}

// EncodeAlphaUCS2 writes text to take the place of the alpha field old, without
// padding. It takes the first form that fits in len(old) bytes: that of old,
// then 80, 81 and 82. If none fits it returns the shortest, and the caller
// decides whether there is room.
func EncodeAlphaUCS2(text string, old []byte) ([]byte, error) {
	plain, err := EncodeUCS2(text)
	if err != nil {
		return nil, err
	}
	forms := append([][]byte{append([]byte{formPlain}, plain...)}, offsetForms(text)...)
	for _, form := range forms {
		if len(form) <= len(old) && form[0] == old[0] {
			return form, nil
		}
	}
	for _, form := range forms {
		if len(form) <= len(old) {
			return form, nil
		}
	}
	return slices.MinFunc(forms, func(a, b []byte) int { return len(a) - len(b) }), nil
}

// offsetForms returns text in those of the forms 81 and 82 that can hold it.
func offsetForms(text string) (forms [][]byte) {
	count := utf8.RuneCountInString(text)
	if count > math.MaxUint8 {
		return nil
	}
	low, high := rune(endOfUCS2), rune(0)
	for _, r := range text {
		if _, ok := septet(r); !ok {
			low, high = min(low, r), max(high, r)
		}
	}
	low = min(low, high) // zero if every character is in the GSM alphabet
	from := func(base rune, form ...byte) []byte {
		for _, r := range text {
			c, ok := septet(r)
			if !ok {
				c = offsetFlag | byte(r-base)
			}
			form = append(form, c)
		}
		return form
	}
	if page := low >> 7; page == high>>7 && page <= math.MaxUint8 {
		forms = append(forms, from(page<<7, formHalfPage, byte(count), byte(page)))
	}
	if high-low < offsetFlag {
		forms = append(forms, from(low, formBase, byte(count), byte(low>>8), byte(low)))
	}
	return forms
}
