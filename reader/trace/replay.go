package trace

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/pkg/errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/tracing/recording"
	"github.com/uicc/uicc/reader"
)

// Options say how to replay.
type Options struct {
	// Partial lets the program stop before the recording ends. Otherwise closing
	// the connection then returns a [*MismatchError].
	Partial bool
}

// A MismatchError is the first difference between a program and its recording.
// Every later command returns it again, and so does closing the connection.
type MismatchError struct {
	// Line is that of the recorded request, or 0 if the recording had ended.
	Line int
	// Got and Want are commands in masked hexadecimal, or "reset warm" or "reset
	// cold". Got is empty if the program had ended, and Want if the recording had.
	Got, Want string

	detail string
}

func (e *MismatchError) Error() string {
	switch {
	case e.Line == 0:
		return fmt.Sprintf("replay: the recording has ended, but the program sent %s", describe(e.Got))
	case e.Got == "":
		return fmt.Sprintf("replay: the program has ended, but line %d of the recording has %s%s", e.Line, describe(e.Want), e.detail)
	}
	return fmt.Sprintf("replay: line %d of the recording has %s, but the program sent %s%s", e.Line, describe(e.Want), describe(e.Got), e.detail)
}

// describe puts the name of a command before its bytes.
func describe(request string) string {
	if command, err := follow.ParseMasked(request); err == nil && len(command.Bytes) >= 2 {
		return apdu.Instruction(command.Bytes[1]).String() + " " + request
	}
	return request
}

// Replay reads a recording of at most 32 MiB, and returns a connection that
// answers as the card did for as long as it gets the same commands. Recorded link
// errors come back with their text, and match the same errors of package reader.
func Replay(r io.Reader, opts Options) (*reader.Conn, error) {
	conn, err := replay(r, opts)
	if err != nil {
		return nil, fmt.Errorf("read a recording: %w", err)
	}
	return conn, nil
}

// Open is [Replay] from a file.
func Open(name string, opts Options) (*reader.Conn, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("read a recording: %w", errors.WithStack(err))
	}
	defer file.Close()
	conn, err := replay(file, opts)
	if err != nil {
		return nil, fmt.Errorf("read the recording %s: %w", name, err)
	}
	return conn, nil
}

func replay(r io.Reader, opts Options) (*reader.Conn, error) {
	header, entries, err := recording.Read(r)
	if err != nil {
		return nil, err
	}
	p := &player{entries: entries, partial: opts.Partial, info: reader.Info{
		Name:     safetext.Line(header.Reader),
		ATR:      header.Card.ATR,
		Protocol: reader.Protocol(header.Card.Protocol),
		Shared:   header.Shared,
		Direct:   header.Direct,

		SilentResets: header.SilentResets,
		MaxData:      header.MaxData,
	}}
	return reader.New(p), nil
}

// A player is the driver of a replay.
type player struct {
	partial bool
	info    reader.Info
	tracker follow.Tracker
	echo    echo

	mu       sync.Mutex // Close may come at any time
	entries  []recording.Entry
	mismatch error
}

// Begin makes the connection's users forget the selection where they did in the
// recorded run, so that they send the same commands.
func (p *player) Begin(context.Context) (disturbed bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.entries) > 0 && p.entries[0].Disturbed, nil
}

func (p *player) End() {}

func (p *player) Info() reader.Info { return p.info }

func (p *player) Exchange(_ context.Context, command []byte) ([]byte, error) {
	e, err := p.next(recording.Entry{Command: follow.Masked{Bytes: command}})
	if err != nil {
		p.tracker.Lose()
		return nil, err
	}
	reply := bytes.Clone(e.Reply.Bytes)
	p.echo.exchange(p.tracker.Exchange(command, reply, false).File, command, reply, e)
	return reply, nil
}

func (p *player) Reset(_ context.Context, kind reader.ResetKind) error {
	e, err := p.next(recording.Entry{Reset: resetName(kind)})
	if err == nil {
		p.tracker.Reset()
		p.info.ATR, p.info.Protocol = e.Card.ATR, reader.Protocol(e.Card.Protocol)
	}
	return err
}

// next takes the next entry if it asks what got does.
func (p *player) next(got recording.Entry) (recording.Entry, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var want recording.Entry
	if len(p.entries) > 0 {
		want = p.entries[0]
	}
	if p.mismatch == nil && (want.Line == 0 || want.Reset != got.Reset || want.Command.Differs(got.Command.Bytes) >= 0) {
		p.mismatch = p.difference(got, want)
	}
	if p.mismatch != nil {
		return recording.Entry{}, p.mismatch
	}
	p.entries = p.entries[1:]
	if want.Failure != "" {
		return want, replayFailure(want.Failure, safetext.Line(want.Message))
	}
	return want, nil
}

// difference describes a mismatch. A driver is not told which commands are marked
// secret, so the data of a command that was not expected at all is hidden, unless
// it names a file.
func (p *player) difference(got, want recording.Entry) *MismatchError {
	const headerLen = 4
	e := &MismatchError{Line: want.Line, Want: want.Request()}
	if sent := got.Command.Bytes; got.Reset == "" {
		at := want.Command.Differs(sent)
		var ins apdu.Instruction
		if len(sent) > 1 {
			ins = apdu.Instruction(sent[1])
		}
		got.Command = p.tracker.Exchange(sent, nil, ins != apdu.InsSelect && (at < headerLen || want.Command.Any())).Command
		if at > headerLen && (ins == apdu.InsManageSecureChannel || ins == apdu.InsTransactData) {
			e.detail = " (a secure channel replays only with the same key and the same random bytes)"
		} else if want.Reset == "" {
			e.detail = fmt.Sprintf(" (they differ at byte %d)", at+1)
		}
	}
	if e.Got = got.Request(); e.Got == "" {
		e.Got = "no bytes"
	}
	return e
}

func (p *player) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.mismatch == nil && len(p.entries) > 0 && !p.partial {
		e := &MismatchError{Line: p.entries[0].Line, Want: p.entries[0].Request()}
		if more := len(p.entries) - 1; more > 0 {
			e.detail = fmt.Sprintf(", and %d more", more)
		}
		p.mismatch = e
	}
	return p.mismatch
}
