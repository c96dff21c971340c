package recording

import (
	"fmt"
	"io"
	"strings"

	"github.com/uicc/uicc/internal/text/widetext"
)

// maxSize is the most bytes of a recording.
const maxSize = 32 << 20

// readText returns a file as UTF-8 with "\n" line ends and no byte-order marks.
func readText(r io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxSize {
		return "", fmt.Errorf("it is larger than %d MiB", maxSize>>20)
	}
	text := string(widetext.ToUTF8(data))
	return strings.NewReplacer("\uFEFF", "", "\r\n", "\n", "\r", "\n").Replace(text), nil
}
