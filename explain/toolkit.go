package explain

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim"
)

// A ToolkitObject is one COMPREHENSION-TLV object of a proactive command, a terminal
// response or an envelope (TS 102 223, clause 8).
type ToolkitObject struct {
	// Tag is in hexadecimal, without the comprehension required bit. It is empty for
	// bytes at the end that are no object.
	Tag  string `json:"tag,omitempty"`
	Name string `json:"name"`
	// Data is the value in hexadecimal, with "**" for each secret byte.
	Data string `json:"data"`
	// Text is the value in words, if its coding is a simple one and no byte is secret.
	// Text from the card or the user is in quotes, with Go's escapes.
	Text string `json:"text,omitempty"`
}

// String returns the name, and the text or else the data.
func (o ToolkitObject) String() string {
	if value := cmp.Or(o.Text, fold(o.Data)); value != "" {
		return o.Name + ": " + value
	}
	return o.Name
}

// Tags of TS 101 220, tables 7.17 and 7.23.
const (
	tagProactiveCommand = 0xD0
	tagCommandDetails   = 0x01
	tagDevices          = 0x02
)

// describeToolkit lists the objects of FETCH, TERMINAL RESPONSE or ENVELOPE, and names
// their kind if nothing else has.
func describeToolkit(c *command, ins apdu.Instruction) {
	var kind string
	objects := c.first.Data
	switch ins {
	case apdu.InsFetch:
		tag, value := unwrap(c.response)
		if objects = value; tag != tagProactiveCommand {
			return
		}
	case apdu.InsEnvelope:
		tag, value := unwrap(objects)
		if kind, objects = envelopeNames[tag], value; kind == "" {
			return
		}
	}
	if details, ok := (usim.ProactiveCommand{Objects: objects.Bytes}).Find(tagCommandDetails); ok && kind == "" && len(details) >= 2 {
		kind = usim.ProactiveType(details[1]).String()
	}
	if list := toolkitObjects(objects, kind); len(list) > 0 {
		c.Value, c.Detail = list, cmp.Or(c.Detail, kind)
	}
}

// unwrap returns the one-byte tag of a template, and as much of its value as is there.
// The tag is 0 if the header is masked or damaged.
func unwrap(template follow.Masked) (tag byte, value follow.Masked) {
	if len(template.Bytes) < 2 {
		return 0, value
	}
	// 'DF' is a whole tag here, which BER would take for the start of a longer one.
	_, length, header, err := tlv.ParseHeader(append([]byte{tagProactiveCommand}, template.Bytes[1:]...))
	if err != nil || template.Slice(0, header).Any() {
		return 0, value
	}
	return template.Bytes[0], template.Slice(header, header+min(length, len(template.Bytes)-header))
}

// toolkitObjects names and decodes the objects in a command or an envelope of a kind.
func toolkitObjects(data follow.Masked, kind string) (list []ToolkitObject) {
	for len(data.Bytes) > 0 {
		r := tlv.NewComprehensionReader(data.Bytes)
		if !r.Next() {
			break
		}
		whole := tlv.AppendComprehension(nil, r.Tag(), r.Required(), r.Value())
		header := len(whole) - len(r.Value())
		if !bytes.HasPrefix(data.Bytes, whole) || data.Slice(0, header).Any() {
			break
		}
		list = append(list, toolkitObject(r.Tag(), data.Slice(header, len(whole)), kind))
		data = data.Slice(len(whole), len(data.Bytes))
	}
	if len(list) > 0 && len(data.Bytes) > 0 {
		list = append(list, ToolkitObject{Name: "remaining bytes", Data: data.String()})
	}
	return list
}

func toolkitObject(tag tlv.Tag, value follow.Masked, kind string) ToolkitObject {
	o := ToolkitObject{Tag: fmt.Sprintf("%02X", uint32(tag)), Data: value.String()}
	if o.Name = reassignedTags[kind][tag]; o.Name != "" {
		return o
	}
	o.Name = cmp.Or(objectNames[tag], "object "+o.Tag)
	if decode := objectDecoders[tag]; decode != nil && len(value.Bytes) > 0 && !value.Any() {
		o.Text = decode(value.Bytes)
	}
	return o
}

// summarizeObjects puts on one line the objects that tell more than the step's heading.
func summarizeObjects(list []ToolkitObject) string {
	var parts []string
	for _, o := range list {
		switch o.Name {
		case objectNames[tagDevices]:
		case objectNames[tagCommandDetails]:
			if _, mode, ok := strings.Cut(o.Text, " ("); ok {
				parts = append(parts, strings.TrimSuffix(mode, ")"))
			}
		default:
			parts = append(parts, o.String())
		}
	}
	return strings.Join(parts, "; ")
}
