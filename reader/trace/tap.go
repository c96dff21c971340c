package trace

import (
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/pkg/errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/reader"
)

// An event is a [reader.Event] that is safe to write: its bytes and its error's
// text are in step and message alone.
type event struct {
	reader.Event
	step    follow.Step
	failure failure // if no answer came
	message string
}

// watch calls f with the masked events of conn.
func watch(conn *reader.Conn, f func(event)) (stop func()) {
	var tracker follow.Tracker
	return conn.Observe(func(raw reader.Event) {
		e := event{Event: raw}
		e.Command, e.Reply, e.Err = nil, nil, nil
		if raw.Disturbed {
			tracker.Lose()
		}
		switch {
		case raw.Kind == reader.EventExchange:
			e.step = tracker.Exchange(raw.Command, raw.Reply, raw.Secret)
		case raw.Kind != reader.EventReset:
			return
		case raw.Err == nil:
			tracker.Reset()
		case !errors.Is(raw.Err, reader.ErrUnsupported):
			tracker.Lose()
		}
		if raw.Err != nil {
			e.failure, e.message = classify(raw.Err), raw.Err.Error()
			if e.step.Command.Any() || raw.Secret { // a driver may quote the command
				e.message = e.failure.err.Error()
			}
		}
		f(e)
	})
}

func (e event) failed() bool { return e.failure.err != nil }

// name returns the name of the command.
func (e event) name() string {
	if command := e.step.Command.Bytes; len(command) >= 2 {
		var header [4]byte
		copy(header[:], command)
		cmd, _ := apdu.ParseCommand(header[:]) // any four bytes are a command
		cmd.Data = e.step.Data.Bytes
		if request := es10.RequestName(cmd); request != "" && !e.step.Data.Any() {
			return cmd.Name() + ", " + request
		}
		return cmd.Name()
	}
	return "INS ?"
}

// file returns the file of the command, if it has one that is known.
func (e event) file() (apdu.Path, bool) {
	path, ok := e.step.File.Path()
	return path, ok && !e.step.Continues
}

func resetName(kind reader.ResetKind) string {
	if kind == reader.Cold {
		return "cold"
	}
	return "warm"
}

// A Tap writes the exchanges of a connection as they happen, so that a crash
// loses none. If writing fails, the card's work goes on and Close reports it.
type Tap struct {
	stop func()

	mu      sync.Mutex
	w       io.Writer // nil once closed
	file    *os.File  // if the Tap created it
	encoder encoder
	buffer  []byte
	err     error
}

// An encoder appends what a Tap writes for each event, and at the end.
type encoder interface {
	encode(b []byte, e event) []byte
	finish(b []byte) []byte
}

func newTap(conn *reader.Conn, w io.Writer, header []byte, enc encoder) *Tap {
	t := &Tap{w: w, encoder: enc}
	_, t.err = w.Write(header)
	t.stop = watch(conn, func(e event) {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.w != nil && t.err == nil {
			t.buffer = enc.encode(t.buffer[:0], e)
			_, t.err = t.w.Write(t.buffer)
		}
	})
	return t
}

// tapFile creates a file that only its owner can read, and starts a Tap on it.
func tapFile(conn *reader.Conn, name string, start func(*reader.Conn, io.Writer) *Tap) (*Tap, error) {
	const private = 0o600
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, private)
	if err != nil {
		return nil, fmt.Errorf("create a trace: %w", errors.WithStack(err))
	}
	// An old file keeps its mode. A pipe or a device is not ours to change, and
	// some file systems have no modes.
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		_ = file.Chmod(private)
	}
	t := start(conn, file)
	t.mu.Lock()
	t.file, err = file, t.err
	t.mu.Unlock()
	if err != nil {
		return nil, t.Close()
	}
	return t, nil
}

// Close stops writing, closes the file if the Tap created it, and returns the
// first error of writing. It leaves the connection open.
func (t *Tap) Close() error {
	t.stop()
	t.mu.Lock()
	defer t.mu.Unlock()
	if last := t.encoder.finish(nil); len(last) > 0 && t.err == nil {
		_, t.err = t.w.Write(last)
	}
	if t.file != nil {
		if err := t.file.Close(); t.err == nil {
			t.err = err
		}
	}
	t.w, t.file = nil, nil
	if t.err != nil {
		return fmt.Errorf("write a trace: %w", errors.WithStack(t.err))
	}
	return nil
}
