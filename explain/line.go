package explain

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/safetext"
)

const (
	// lineWidth is where Line cuts a value short.
	lineWidth = 120
	// shortestRun is the fewest bytes of FF that are folded.
	shortestRun = 8
)

// Line returns the step on one line that is safe for a terminal: the position, a logical
// channel other than the basic one, the status, the command with its arguments, and the
// value or else the data. The value is cut short with "…" where the line would pass 120
// characters. Nothing else is.
func (s Step) Line() string {
	channel, status := "", ""
	if s.Channel != apdu.BasicChannel {
		channel = fmt.Sprintf("ch%d", s.Channel)
	}
	if s.Status != 0 {
		status = s.Status.String()
	}
	words := []string{s.File, strings.TrimPrefix(strings.TrimPrefix(s.Detail, "offset 0, "), "offset 0")}
	if s.Secured {
		words = append(words, "secured")
	}
	var about string
	for _, word := range words {
		if word != "" {
			about += ", " + word
		}
	}
	if s.Meaning != "" && s.Status != apdu.StatusOK {
		about += ": " + s.Meaning
	}
	if s.Problem != "" {
		about += " ! " + s.Problem
	}
	line := safetext.Line(fmt.Sprintf("%-5d %-4s %-4s %-17s %s", s.Position, channel, status, s.Name, strings.TrimLeft(about, ",: ")))
	value := safetext.Line(s.shortValue())
	if value == "" {
		return strings.TrimRight(line, " ")
	}
	if about != "" {
		line += " = "
	}
	const leastRoom = 16
	if room := max(lineWidth-utf8.RuneCountInString(line), leastRoom); utf8.RuneCountInString(value) > room {
		value = string([]rune(value)[:room-1]) + "…"
	}
	return line + value
}

// shortValue returns what was read or written, in the form that tells most at a glance.
func (s Step) shortValue() string {
	cmd, sent := s.command()
	if cmd.INS == apdu.InsSelect || s.Failed() { // the heading has the file, and refused data is no value
		sent = ""
	}
	data := cmp.Or(s.Response, sent)
	switch objects, isToolkit := s.Value.([]ToolkitObject); {
	case isToolkit:
		return summarizeObjects(objects)
	case cmd.INS == apdu.InsManageChannel:
		return ""
	case data != "" && strings.Trim(data, "*") == "":
		return "masked"
	case s.Value == nil, len(data) >= 2*shortestRun && strings.Trim(data, "F") == "":
		return fold(data)
	}
	return summary(s.Value)
}

// fold writes each long run of FF in hexadecimal text as "FF×20", between spaces.
func fold(hex string) string {
	var parts []string
	start := 0 // of what is not yet in parts
	for at := 0; at < len(hex); at += 2 {
		n := (len(hex[at:]) - len(strings.TrimLeft(hex[at:], "F"))) / 2
		if n >= shortestRun {
			parts = append(parts, hex[start:at], fmt.Sprintf("FF×%d", n))
			at += 2 * n
			start = at
		}
	}
	return strings.TrimSpace(strings.Join(append(parts, hex[start:]), " "))
}
