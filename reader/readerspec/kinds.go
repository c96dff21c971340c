package readerspec

import (
	"context"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/wwan"
)

// A Kind is the word with which a spec starts.
type Kind string

// The kinds of reader.
const (
	PCSC    Kind = "pcsc"
	Virtual Kind = "virtual"
	Modem   Kind = "modem"
	QMI     Kind = "qmi"
	MBIM    Kind = "mbim"
	Serial  Kind = "serial"
	VPCD    Kind = "vpcd"
	Replay  Kind = "replay"
)

// kinds is the table of all kinds of reader.
var kinds = []kind{
	{name: PCSC, place: "INDEX or pcsc:PART-OF-NAME", optional: true, freeText: true, driver: pcscDriver, list: listPCSC,
		usage: "pcsc, pcsc:INDEX, pcsc:PART-OF-NAME", about: "a PC/SC reader"},
	{name: Virtual, place: "IMAGE.json", optional: true, freeText: true, isFile: true, driver: virtualDriver,
		usage: "virtual, virtual:IMAGE.json", about: "the built-in test card, or a card image"},
	{name: Modem, place: "PORT", driver: modemDriver,
		usage: "modem:PORT[,mode=crsm,baud=N...]", about: "an AT modem"},
	{name: QMI, place: "DEVICE", driver: qmiDriver, list: listDevices(wwan.QMI),
		usage: "qmi:DEVICE[,proxy=off,slot=N...]", about: "a QMI modem, on Linux"},
	{name: MBIM, place: "DEVICE", driver: mbimDriver, list: listDevices(wwan.MBIM),
		usage: "mbim:DEVICE[,proxy=off...]", about: "an MBIM modem, on Linux"},
	{name: Serial, place: "PORT", driver: serialDriver,
		usage: "serial:PORT[,reset=dtr,baud=N...]", about: "a Phoenix-style reader"},
	{name: VPCD, place: "127.0.0.1:PORT", freeText: true, driver: vpcdDriver,
		usage: "vpcd:127.0.0.1:PORT", about: "a software card that dials in"},
	{name: Replay, place: "FILE", freeText: true, isFile: true, driver: replayDriver,
		usage: "replay:FILE", about: "a recording"},
}

// A kind is a row of the table.
type kind struct {
	name         Kind
	usage, about string

	place    string // what follows the colon, for messages
	optional bool   // the place may be left out
	freeText bool   // the place may have commas in it
	isFile   bool   // the place is a file that Open reads

	// driver returns the settings of one spec, and the function that opens a
	// reader with the values that they have taken.
	driver func() (settings, opener)
	// list finds the readers of this kind. It is nil if they cannot be found.
	list func(context.Context) ([]Reader, error)
}

type opener func(ctx context.Context, place string, opts Options) (*reader.Conn, error)

// A KindInfo describes a kind of reader, for a program's help.
type KindInfo struct {
	Kind Kind
	// Usage shows how its specs are written, and About says what they reach.
	Usage, About string
	// NeedsPlace says that the kind alone is not a spec.
	NeedsPlace bool
}

// Kinds describes all kinds of reader.
func Kinds() []KindInfo {
	infos := make([]KindInfo, len(kinds))
	for i, k := range kinds {
		infos[i] = KindInfo{Kind: k.name, Usage: k.usage, About: k.about, NeedsPlace: !k.optional}
	}
	return infos
}
