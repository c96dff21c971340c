package wwan

import "github.com/uicc/uicc/reader"

// A meaning is what a modem says by a code.
type meaning struct {
	text      string
	match     error // of package reader; nil if the modem merely declines the one command
	noChannel bool  // all logical channels are in use
	notFound  bool  // the card lacks the file or application
}

// meanings has the codes that the drivers' commands may meet.
var meanings = map[Protocol]map[uint32]meaning{
	QMI: {
		1:   {text: "malformed message"},
		2:   {text: "no memory"},
		3:   {text: "internal error"},
		5:   {text: "no client identifier is free", match: reader.ErrBusy},
		7:   {text: "invalid client identifier", match: reader.ErrReset},
		9:   {text: "invalid handle"},
		17:  {text: "missing argument"},
		19:  {text: "argument too long"},
		23:  {text: "device in use", match: reader.ErrBusy},
		25:  {text: "not supported by the device", match: reader.ErrUnsupported},
		26:  {text: "no effect"},
		31:  {text: "invalid service type", match: reader.ErrUnsupported},
		37:  {text: "card not initialised", match: reader.ErrBusy},
		48:  {text: "invalid argument"},
		52:  {text: "device not ready", match: reader.ErrBusy},
		68:  {text: "insufficient resources", noChannel: true},
		71:  {text: "invalid command", match: reader.ErrUnsupported},
		80:  {text: "file not found", notFound: true},
		82:  {text: "access denied", match: reader.ErrUnsupported},
		94:  {text: "not supported", match: reader.ErrUnsupported},
		102: {text: "no SIM", match: reader.ErrNoCard},
	},
	MBIM: {
		1:          {text: "busy", match: reader.ErrBusy},
		2:          {text: "failure"},
		3:          {text: "SIM not inserted", match: reader.ErrNoCard},
		4:          {text: "bad SIM"},
		5:          {text: "PIN required"},
		9:          {text: "no device support", match: reader.ErrUnsupported},
		14:         {text: "not initialised", match: reader.ErrBusy},
		21:         {text: "invalid parameters"},
		27:         {text: "toolkit busy", match: reader.ErrBusy},
		28:         {text: "operation not allowed", match: reader.ErrUnsupported},
		34:         {text: "invalid operation for the service", match: reader.ErrUnsupported},
		0x87430001: {text: "no logical channel is free", noChannel: true},
		0x87430002: {text: "SELECT failed", notFound: true},
		0x87430003: {text: "invalid logical channel", match: reader.ErrReset},
	},
}
