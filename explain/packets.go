package explain

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/tlv"
)

// envelopeDetail describes an SMS-PP download by what a secured packet never enciphers.
func envelopeDetail(data []byte) string {
	if !sms.IsDownload(data) {
		return ""
	}
	words := []string{"SMS-PP download"}
	message, _, err := sms.ParseObject(data)
	if err != nil {
		return words[0]
	}
	part, err := sms.ParsePart(message.UserData)
	if err == nil && part.Total > 1 {
		words = append(words, fmt.Sprintf("message %d of %d", part.Number, part.Total))
	}
	if h, err := scp80.PeekCommand(part.Data); err == nil && part.Kind == sms.Command {
		words = append(words, fmt.Sprintf("secured packet for TAR %X with SPI %04X", h.TAR, h.SPI))
	}
	return strings.Join(words, ", ")
}

// sizeDetail gives the size that CREATE FILE or RESIZE FILE asks for.
func sizeDetail(cmd apdu.Command) string {
	const tagTemplate, tagSize, longest = 0x62, 0x80, 3
	value, err := tlv.Find(cmd.Data, tagTemplate, tagSize)
	if err != nil || len(value) == 0 || len(value) > longest {
		return ""
	}
	size := 0
	for _, b := range value {
		size = size<<8 | int(b)
	}
	return fmt.Sprintf("%d bytes", size)
}
