package main

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A target is the transparent file, or the one record, that a write changes.
type target struct {
	card *usim.Card
	file cardFile
	size int
	// Record numbers, or 0 for a transparent file. They differ in a cyclic
	// file, where the oldest record is replaced and becomes the first.
	replaced, record int
}

// newTarget checks that a write suits its file.
func newTarget(card *usim.Card, file cardFile, w write) (target, error) {
	t := target{card: card, file: file, size: file.RecordLength}
	switch {
	case file.Structure == fcp.LinearFixed && w.number == 0 && file.Records > 1:
		return t, usagef("%v has %d records: say which with --number", file, file.Records)
	case file.Structure == fcp.LinearFixed:
		t.record = max(w.number, 1)
		t.replaced = t.record
	case file.Structure != fcp.Transparent && file.Structure != fcp.Cyclic:
		return t, fmt.Errorf("%v cannot be written: its structure is %v", file, file.Structure)
	case w.number != 0:
		return t, usagef("%v is %v, so it takes no --number", file, file.Structure)
	case file.Structure == fcp.Cyclic:
		t.replaced, t.record = file.Records, usim.PreviousRecord
	default:
		t.size = file.Size
	}
	what := file.String()
	if t.record != 0 {
		what = "a record of " + what
	}
	switch {
	case !w.raw && !file.typed():
		return t, fmt.Errorf("%v: %w: give its bytes with --hex", file, ef.ErrUntyped)
	case w.raw && len(w.data) > t.size-w.offset:
		return t, fmt.Errorf("%s has %d bytes: %d from offset %d do not fit", what, t.size, len(w.data), w.offset)
	case w.raw && len(w.data) < t.size && !w.partial:
		return t, withAdvice(fmt.Errorf("%s has %d bytes, not %d", what, t.size, len(w.data)), "To change only the first ones, add --offset 0.")
	}
	return t, nil
}

// read returns the bytes that the write replaces.
func (t target) read(ctx context.Context) ([]byte, error) {
	if t.record == 0 {
		return t.card.ReadBinary(ctx, t.file)
	}
	return t.card.ReadRecord(ctx, t.file, t.replaced)
}

// store writes data in place of old, which is nil if it is unknown.
func (t target) store(ctx context.Context, old, data []byte, opts usim.WriteOptions) error {
	var before usim.Content
	if t.record == 0 && old != nil {
		before = usim.Content{old}
	}
	otherRecords := make(usim.Content, max(t.record-1, 0))
	return t.card.WriteContent(ctx, t.file, before, append(otherRecords, data), opts)
}
