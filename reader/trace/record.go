package trace

import (
	"io"

	"github.com/uicc/uicc/internal/tracing/recording"
	"github.com/uicc/uicc/reader"
)

// Record writes the exchanges, resets and link errors of conn to w as text, in
// the format uicc-recording/1, for [Replay]. The text has no times, so that two
// recordings of one run are equal.
func Record(conn *reader.Conn, w io.Writer) *Tap {
	info := conn.Info()
	header := recording.Header{
		Reader: info.Name,
		Card:   recording.Card{Protocol: uint8(info.Protocol), ATR: info.ATR},
		Shared: info.Shared,
		Direct: info.Direct,

		SilentResets: info.SilentResets,
		MaxData:      info.MaxData,
	}
	return newTap(conn, w, header.Append(nil), new(textEncoder))
}

// RecordFile is [Record] to a file, which it creates or replaces with mode 0600.
func RecordFile(conn *reader.Conn, name string) (*Tap, error) { return tapFile(conn, name, Record) }

type textEncoder struct{ begun bool }

func (*textEncoder) finish(b []byte) []byte { return b }

func (t *textEncoder) encode(b []byte, e event) []byte {
	e.Disturbed, t.begun = e.Disturbed && t.begun, true // at first there is nothing to forget
	entry := recording.Entry{Disturbed: e.Disturbed, Command: e.step.Command, Reply: e.step.Reply, Failure: e.failure.word, Message: e.message}
	if e.Kind == reader.EventReset {
		entry.Reset, entry.Card = resetName(e.Reset), recording.Card{Protocol: uint8(e.Protocol), ATR: e.ATR}
		return entry.Append(b, "")
	}
	comment := e.name()
	if path, ok := e.file(); ok {
		comment += " " + path.String()
	}
	return entry.Append(b, comment)
}
