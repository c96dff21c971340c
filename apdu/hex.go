package apdu

import "github.com/uicc/uicc/internal/text/hextext"

// ParseHex reads bytes as people type and paste them: in any letter case, in
// groups parted by spaces, colons, dashes or commas, each with or without 0x.
// Errors do not repeat the text, which may be a key.
func ParseHex(text string) ([]byte, error) {
	b, err := hextext.Decode(text)
	if err != nil {
		return nil, badArgument("%v", err)
	}
	return b, nil
}
