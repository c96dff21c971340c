package explain

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/reader"
)

// A Step is one reset, or one command with its whole response.
type Step struct {
	// Position is where the step starts: the number of the packet in a capture,
	// as Wireshark counts, or the line in a recording.
	Position int `json:"position"`
	// Time is that of the packet. A recording has none.
	Time time.Time `json:"time,omitzero"`
	// Exchanges counts the command, its repetition after 6CXX, and each GET
	// RESPONSE. It is 0 for a reset.
	Exchanges int `json:"exchanges"`

	// Name is that of the command, or "reset".
	Name    string       `json:"name"`
	Channel apdu.Channel `json:"channel"`
	// Secured says that the command went through a secure channel, which [Options] Key has
	// opened. Exchanges then counts its TRANSACT DATA.
	Secured bool `json:"secured,omitempty"`
	// File names what the command selects or works on, and Path gives the same
	// as identifiers. Where the trace does not tell all, Path is empty and File
	// has what is known, such as "?/6F07".
	File string `json:"file,omitempty"`
	Path string `json:"path,omitempty"`
	// Detail is the other arguments in words: "record 2", "PIN1".
	Detail string `json:"detail,omitempty"`

	// Command is all its bytes, and Response the response data or the ATR. They
	// are in hexadecimal, with "**" for each secret byte.
	Command  string `json:"command,omitempty"`
	Response string `json:"response,omitempty"`
	// Status is 0 if no response came. Meaning is the status in words.
	Status  apdu.Status `json:"status,omitzero"`
	Meaning string      `json:"meaning,omitempty"`

	// Value is what was read or written, if its coding is known: a [*fcp.FCP], a
	// value of package ef, a reader.ATR, record numbers, or a slice of [ToolkitObject].
	// Its text is the card's and may hold control characters.
	Value any `json:"value,omitempty"`
	// Problem says why there is no response, or why it could not be decoded.
	Problem string `json:"problem,omitempty"`
}

// String returns a heading and indented lines, which are safe for a terminal. A run of 8
// bytes of FF or more is folded, as in "FF×20".
func (s Step) String() string {
	heading := fmt.Sprintf("%-5d %s", s.Position, strings.TrimSpace(s.Name+" "+s.File))
	if s.Detail != "" {
		heading += ", " + s.Detail
	}
	if s.Channel != apdu.BasicChannel {
		heading += fmt.Sprintf(", on channel %d", s.Channel)
	}
	if s.Secured {
		heading += ", secured"
	}
	if s.Meaning != "" {
		heading += fmt.Sprintf(": %s (%s)", s.Meaning, s.Status.String())
	}
	text := safetext.Line(heading)
	lines := [][2]string{{">", fold(s.Command)}, {"<", fold(s.Response)}}
	if objects, ok := s.Value.([]ToolkitObject); ok {
		for _, o := range objects {
			lines = append(lines, [2]string{"=", o.String()})
		}
	} else {
		lines = append(lines, [2]string{"=", summary(s.Value)})
	}
	for _, line := range append(lines, [2]string{"!", s.Problem}) {
		if line[1] != "" {
			text += fmt.Sprintf("\n      %s %s", line[0], safetext.Line(line[1]))
		}
	}
	return text
}

// summary puts a value on one line.
func summary(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case *fcp.FCP:
		return summarizeFCP(v)
	case reader.ATR:
		return fmt.Sprintf("protocols %v, Fi %d, Di %d, %d logical channels", v.Protocols, v.Fi, v.Di, v.LogicalChannels())
	}
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	if err := e.Encode(value); err != nil {
		return err.Error()
	}
	return string(safetext.JSON(bytes.TrimSpace(b.Bytes())))
}

func summarizeFCP(f *fcp.FCP) string {
	text := f.Structure.String()
	switch {
	case f.Structure.HasRecords():
		text += fmt.Sprintf(", %d × %d bytes", f.Records, f.RecordLength)
	case f.Structure != fcp.Directory:
		text += fmt.Sprintf(", size %d", f.Size)
	case len(f.AID) > 0:
		text += ", AID " + f.AID.String()
	}
	if f.SFI != 0 {
		text += fmt.Sprintf(", SFI %02X", byte(f.SFI))
	}
	return text
}
