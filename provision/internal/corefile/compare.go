package corefile

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"github.com/uicc/uicc/usim/aka"
)

var errNoExport = errors.New("it is no export for this core, and may be the only copy of some keys: name another file")

// An Earlier is what a file of subscribers has, beside a new one.
type Earlier struct {
	LostLine     int      // the first with an IMSI or K that the new file lacks, or 0
	DataNetworks []string // the first few that its subscribers have
}

// Compare reads a file, and holds it against the K of each IMSI. It fails for a file that
// is not in this format.
func (f Format) Compare(r io.Reader, keys map[string]aka.Key) (earlier Earlier, err error) {
	lines := bufio.NewScanner(r)
	for number := 1; lines.Scan(); number++ {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		imsi, text, isData := f.identify(line)
		if !isData {
			continue
		}
		k, err := hex.AppendDecode(nil, text)
		if err != nil || len(k) != len(aka.Key{}) || len(imsi) == 0 {
			return earlier, errNoExport
		}
		if now, stays := keys[string(imsi)]; earlier.LostLine == 0 && (!stays || now != aka.Key(k)) {
			earlier.LostLine = number
		}
		earlier.noteDataNetworks(line)
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return earlier, errNoExport
	}
	return earlier, lines.Err()
}

// noteDataNetworks takes in the sessions of a document of Open5GS.
func (e *Earlier) noteDataNetworks(line []byte) {
	const most = 16
	for len(e.DataNetworks) < most {
		var name []byte
		if name, line = textAfter(line, `{"name":"`); len(name) == 0 {
			return
		}
		if !slices.Contains(e.DataNetworks, string(name)) {
			e.DataNetworks = append(e.DataNetworks, string(name))
		}
	}
}

// textAfter returns what stands between start and the next quotation mark, and the rest of the line.
func textAfter(line []byte, start string) (text, rest []byte) {
	_, rest, _ = bytes.Cut(line, []byte(start))
	text, rest, _ = bytes.Cut(rest, []byte(`"`))
	return text, rest
}
