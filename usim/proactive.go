package usim

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/codefmt"
	"github.com/uicc/uicc/tlv"
)

// Tags of TS 101 220, 7.2, and the devices of TS 102 223, 8.7.
const (
	tagProactiveCommand tlv.Tag = 0xD0
	tagCommandDetails   tlv.Tag = 0x01
	tagDeviceIdentities tlv.Tag = 0x02
	tagResult           tlv.Tag = 0x03

	deviceUICC     = 0x81
	deviceTerminal = 0x82
)

// A ProactiveCommand is a card's request to the terminal (TS 102 223, 6.6).
type ProactiveCommand struct {
	// Number, Type and Qualifier are the command details (8.6).
	Number    byte
	Type      ProactiveType
	Qualifier byte
	// Destination is the device that the command is for (8.7).
	Destination byte
	// Objects is all its COMPREHENSION-TLV objects, for tlv.NewComprehensionReader.
	Objects []byte
}

// ParseProactiveCommand decodes the response to FETCH. With an error it still returns
// what it could read, since the card must get an answer all the same.
func ParseProactiveCommand(data []byte) (ProactiveCommand, error) {
	objects, err := tlv.Find(data, tagProactiveCommand)
	if err != nil {
		return ProactiveCommand{}, fmt.Errorf("%w proactive command: %v", apdu.ErrMalformed, err)
	}
	cmd := ProactiveCommand{Objects: objects}
	details, _ := cmd.Find(tagCommandDetails)
	if len(details) < 3 {
		return cmd, fmt.Errorf("%w proactive command: it has no command details", apdu.ErrMalformed)
	}
	cmd.Number, cmd.Type, cmd.Qualifier = details[0], ProactiveType(details[1]), details[2]
	if devices, _ := cmd.Find(tagDeviceIdentities); len(devices) >= 2 {
		cmd.Destination = devices[1]
	}
	r := tlv.NewComprehensionReader(objects)
	for r.Next() {
	}
	if err := r.Err(); err != nil {
		return cmd, fmt.Errorf("%w proactive command: %v", apdu.ErrMalformed, err)
	}
	return cmd, nil
}

// Find returns the value of the first object with a tag, given without its
// comprehension required bit: '0D' for a text string.
func (c ProactiveCommand) Find(tag tlv.Tag) (value []byte, ok bool) {
	for r := tlv.NewComprehensionReader(c.Objects); r.Next(); {
		if r.Tag() == tag {
			return r.Value(), true
		}
	}
	return nil, false
}

// A ProactiveResult is the terminal's answer to a proactive command. The zero value
// says that it was performed.
type ProactiveResult struct {
	Code ResultCode
	// Info is the additional information that some codes need.
	Info []byte
	// Objects follow the result. Build them with tlv.AppendComprehension.
	Objects []byte
}

// A ResultCode is a general result (TS 102 223, 8.12).
type ResultCode byte

// The usual general results.
const (
	ResultOK                 ResultCode = 0x00
	ResultEndedByUser        ResultCode = 0x10
	ResultNoResponse         ResultCode = 0x12
	ResultTerminalUnable     ResultCode = 0x20 // needs a byte of Info, '00' for no specific cause
	ResultBeyondCapabilities ResultCode = 0x30
	ResultTypeNotUnderstood  ResultCode = 0x31
	ResultDataNotUnderstood  ResultCode = 0x32
)

func (r ProactiveResult) encode(cmd ProactiveCommand) []byte {
	b := tlv.AppendComprehension(nil, tagCommandDetails, true, []byte{cmd.Number, byte(cmd.Type), cmd.Qualifier})
	b = tlv.AppendComprehension(b, tagDeviceIdentities, true, []byte{deviceTerminal, deviceUICC})
	b = tlv.AppendComprehension(b, tagResult, true, append([]byte{byte(r.Code)}, r.Info...))
	return append(b, r.Objects...)
}

// A ProactiveType is a type of command (TS 102 223, 9.4).
type ProactiveType byte

// The types that most terminals meet.
const (
	Refresh                 ProactiveType = 0x01
	MoreTime                ProactiveType = 0x02
	PollInterval            ProactiveType = 0x03
	PollingOff              ProactiveType = 0x04
	SetUpEventList          ProactiveType = 0x05
	SendShortMessage        ProactiveType = 0x13
	DisplayText             ProactiveType = 0x21
	SetUpMenu               ProactiveType = 0x25
	ProvideLocalInformation ProactiveType = 0x26
)

var proactiveNames = [...]string{
	0x01: "REFRESH",
	0x02: "MORE TIME",
	0x03: "POLL INTERVAL",
	0x04: "POLLING OFF",
	0x05: "SET UP EVENT LIST",
	0x10: "SET UP CALL",
	0x11: "SEND SS",
	0x12: "SEND USSD",
	0x13: "SEND SHORT MESSAGE",
	0x14: "SEND DTMF",
	0x15: "LAUNCH BROWSER",
	0x16: "GEOGRAPHICAL LOCATION REQUEST",
	0x20: "PLAY TONE",
	0x21: "DISPLAY TEXT",
	0x22: "GET INKEY",
	0x23: "GET INPUT",
	0x24: "SELECT ITEM",
	0x25: "SET UP MENU",
	0x26: "PROVIDE LOCAL INFORMATION",
	0x27: "TIMER MANAGEMENT",
	0x28: "SET UP IDLE MODE TEXT",
	0x30: "PERFORM CARD APDU",
	0x31: "POWER ON CARD",
	0x32: "POWER OFF CARD",
	0x33: "GET READER STATUS",
	0x34: "RUN AT COMMAND",
	0x35: "LANGUAGE NOTIFICATION",
	0x40: "OPEN CHANNEL",
	0x41: "CLOSE CHANNEL",
	0x42: "RECEIVE DATA",
	0x43: "SEND DATA",
	0x44: "GET CHANNEL STATUS",
	0x45: "SERVICE SEARCH",
	0x46: "GET SERVICE INFORMATION",
	0x47: "DECLARE SERVICE",
	0x50: "SET FRAMES",
	0x51: "GET FRAMES STATUS",
	0x60: "RETRIEVE MULTIMEDIA MESSAGE",
	0x61: "SUBMIT MULTIMEDIA MESSAGE",
	0x62: "DISPLAY MULTIMEDIA MESSAGE",
	0x70: "ACTIVATE",
	0x71: "CONTACTLESS STATE CHANGED",
	0x72: "COMMAND CONTAINER",
	0x73: "ENCAPSULATED SESSION CONTROL",
	0x79: "LSI COMMAND",
}

// String returns the standard's name for the type, such as "DISPLAY TEXT".
func (t ProactiveType) String() string {
	if int(t) < len(proactiveNames) && proactiveNames[t] != "" {
		return proactiveNames[t]
	}
	return fmt.Sprintf("proactive command %02X", byte(t))
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (t ProactiveType) Format(state fmt.State, verb rune) {
	codefmt.Format(state, verb, byte(t), t.String)
}
