// Package journal keeps the record of a batch: a locked file with a line of JSON
// for each event, which is on disk before its step is taken.
package journal

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	pkgerrors "github.com/pkg/errors"

	"github.com/uicc/uicc/internal/disk/atomicfile"
)

const (
	format        = "uicc-journal/1"
	header        = `{"format":"` + format + `"}` + "\n"
	maxEventBytes = 16 << 10
)

// ErrBusy means that another batch has the journal open.
var ErrBusy = errors.New("in use by another batch")

// A Journal is open for appending, and locked. It is not safe for concurrent use.
type Journal struct {
	file   *os.File
	broken error // after a failed append, the file may end in half a line
}

// Open opens or creates a journal, and hands its events to replay.
func Open(name string, replay func(Event) error) (_ *Journal, err error) {
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("open the journal: %w", pkgerrors.WithStack(err))
	}
	j := &Journal{file: file}
	if err = lockFile(file); err == nil {
		err = j.recover(replay)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("journal %s: %w", name, err)
	}
	return j, nil
}

// Read hands the events of a journal to replay. It neither locks nor changes the
// file, which a running batch may have open.
func Read(name string, replay func(Event) error) error {
	file, err := os.Open(name)
	if err != nil {
		return pkgerrors.WithStack(err)
	}
	defer file.Close()
	if _, _, err := readLines(file, replay); err != nil {
		return fmt.Errorf("journal %s: %w", name, err)
	}
	return nil
}

// recover replays the file and leaves it ready for appending.
func (j *Journal) recover(replay func(Event) error) error {
	length, ended, err := readLines(j.file, replay)
	if err != nil {
		return err
	}
	if err := j.file.Truncate(length); err != nil {
		return pkgerrors.WithStack(err)
	}
	if _, err := j.file.Seek(length, io.SeekStart); err != nil {
		return pkgerrors.WithStack(err)
	}
	switch {
	case length == 0:
		defer atomicfile.SyncDir(filepath.Dir(j.file.Name()))
		return j.write([]byte(header))
	case !ended:
		return j.write([]byte("\n"))
	}
	return nil
}

// readLines returns the length of the whole lines of r, and whether the last
// of them has its line end. A line that a crash tore is left out: it was never
// on disk in full, so its step was never taken. Other damage is an error, as
// guessing could hand out a row twice.
func readLines(r io.Reader, replay func(Event) error) (length int64, ended bool, err error) {
	lines := bufio.NewReaderSize(r, maxEventBytes)
	for number := 1; ; number++ {
		line, err := lines.ReadSlice('\n')
		if err == bufio.ErrBufferFull {
			return 0, false, fmt.Errorf("line %d is too long for a journal", number)
		} else if err != nil && err != io.EOF {
			return 0, false, pkgerrors.WithStack(err)
		}
		last := err == io.EOF
		content := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF")))
		var e struct {
			Event
			Format string `json:"format"`
		}
		err = json.Unmarshal(content, &e)
		switch {
		case len(line) == 0:
			return length, true, nil
		case number == 1 && err != nil && last && bytes.HasPrefix([]byte(header), bytes.TrimRight(line, "\x00")):
			return 0, true, nil
		case number == 1 && e.Format == "":
			return 0, false, errors.New("this file is not a journal")
		case number == 1 && e.Format != format:
			return 0, false, fmt.Errorf("the format is %q, and this version reads %q", e.Format, format)
		case number == 1, len(content) == 0:
		case err != nil && last:
			return length, true, nil
		case err != nil:
			return 0, false, fmt.Errorf("line %d is damaged: restore the journal from a copy", number)
		case !slices.Contains([]Kind{Try, Refused, Bind, Done, Failed}, e.Kind):
			return 0, false, fmt.Errorf("line %d: unknown event %.40q", number, e.Kind)
		default:
			if err := replay(e.Event); err != nil {
				return 0, false, fmt.Errorf("line %d: %w", number, err)
			}
		}
		if length += int64(len(line)); last {
			return length, false, nil
		}
	}
}

// Append returns once the events are on disk.
func (j *Journal) Append(events ...Event) error {
	if j.broken != nil {
		return j.broken
	}
	var lines bytes.Buffer
	for _, e := range events {
		const longest = 1000
		if runes := []rune(e.Error); len(runes) > longest {
			e.Error = string(runes[:longest])
		}
		if err := json.NewEncoder(&lines).Encode(e); err != nil {
			return fmt.Errorf("write the journal: %w", err)
		}
	}
	if err := j.write(lines.Bytes()); err != nil {
		j.broken = fmt.Errorf("write the journal: %w", err)
	}
	return j.broken
}

func (j *Journal) write(b []byte) error {
	if _, err := j.file.Write(b); err != nil {
		return pkgerrors.WithStack(err)
	}
	return pkgerrors.WithStack(j.file.Sync())
}

// Close also releases the lock, as the death of the process does.
func (j *Journal) Close() error {
	return pkgerrors.WithStack(j.file.Close())
}
