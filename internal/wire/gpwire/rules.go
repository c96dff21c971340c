package gpwire

import (
	"errors"

	"github.com/uicc/uicc/tlv"
)

// RulesHeader reads the start of an object with TagAllRules, and returns the length of its
// rules and where they start. Package tlv would take the tag's first byte for padding.
func RulesHeader(b []byte) (length, start int, err error) {
	const tagSize, oneByteTag = 2, 0x80
	if len(b) < tagSize || tlv.Tag(b[0])<<8|tlv.Tag(b[1]) != TagAllRules {
		return 0, 0, errors.New("they do not start with FF40")
	}
	if _, length, start, err = tlv.ParseHeader(append([]byte{oneByteTag}, b[tagSize:]...)); err != nil {
		return 0, 0, errors.Unwrap(err) // without the stand-in tag
	}
	return length, start + 1, nil
}
