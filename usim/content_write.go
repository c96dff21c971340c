package usim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
)

var (
	// ErrNotStored means that a card accepted a write and does not show it.
	ErrNotStored = errors.New("the card did not keep what was written")
	// ErrNotWritten matches an error of [Card.WriteContent] after which the file is
	// certainly as it was. After any other, it may hold some or all of the new content.
	ErrNotWritten = errors.New("nothing was written")
)

// WriteOptions say how [Card.WriteContent] writes.
type WriteOptions struct {
	// Keys, if not nil, presents the keys that the card asks for. Give it here, and do not
	// call WriteContent in [Keyring.Do]: it takes several commands, and none may be repeated.
	// Where the card refuses and hides the file's rule, it presents what [Keyring.Need] guesses.
	Keys *Keyring
	// Force writes a file that [Card.CheckUpdate] refuses.
	Force bool
	// WriteOnly leaves out the reading back, for a file that the card does not read out.
	WriteOnly bool
	// Offset is where the old and the new bytes stand in a transparent file.
	Offset int
	// InOnePiece sends all of up to 255 bytes if any differs. Some cards take a key or a
	// short file only so.
	InOnePiece bool
}

// WriteContent changes a file from old, as [Card.ReadContent] gave it, to want. It checks
// that want fits, writes only what differs, and reads that back. If old is nil, it writes
// all of want.
//
//   - In a linear fixed file, a record that want lacks or has as nil is left alone.
//   - In a cyclic file, want is the newest records, and the others move along.
//   - In a BER-TLV file, an object that is in old and not in want is deleted, and one that
//     is in neither is left alone.
func (c *Card) WriteContent(ctx context.Context, file File, old, want Content, opts WriteOptions) error {
	w := &contentWriter{card: c, file: file, opts: opts}
	err := w.plan(ctx, old, want)
	if err == nil && len(w.updates) > 0 {
		err = opts.Keys.presentBeforeUpdate(ctx, file)
	}
	if err != nil {
		return notWrittenError{err}
	}
	for i, update := range w.updates {
		var answer error // to the last attempt
		err := opts.Keys.doUpdate(ctx, file, func() error {
			answer = update(ctx)
			return answer
		})
		if i == 0 && !w.chained && errors.Is(answer, apdu.ErrSecurity) {
			return notWrittenError{err}
		} else if err != nil {
			return err
		}
	}
	if opts.WriteOnly {
		return nil
	}
	return w.readBack(ctx)
}

type notWrittenError struct{ error }

func (e notWrittenError) Unwrap() error        { return e.error }
func (e notWrittenError) Is(target error) bool { return target == ErrNotWritten }

// A contentWriter holds the steps of one WriteContent, each a single call of the Card.
type contentWriter struct {
	card *Card
	file File
	opts WriteOptions

	chained bool // the first update takes several commands, so a refusal may follow a write
	updates []func(context.Context) error
	checks  []func(context.Context) (stored bool, err error)
}

func (w *contentWriter) readBack(ctx context.Context) error {
	for _, check := range w.checks {
		var stored bool
		err := w.opts.Keys.Do(ctx, func() (err error) {
			stored, err = check(ctx)
			return err
		})
		if err != nil {
			return fmt.Errorf("the card accepted the write, but it could not be read back: %w", err)
		}
		if !stored {
			return &fileError{"read back", w.file, fmt.Errorf("%w: it reads differently", ErrNotStored)}
		}
	}
	return nil
}

func (w *contentWriter) plan(ctx context.Context, old, want Content) error {
	info, err := w.card.Stat(ctx, w.file)
	if err != nil {
		return err
	}
	switch {
	case info.Structure == fcp.Transparent:
		err = w.planBytes(info, old, want)
	case w.opts.Offset != 0:
		err = fmt.Errorf("%w: the file is %v, so it takes no offset", apdu.ErrArgument, info.Structure)
	case info.Structure.HasRecords():
		err = w.planRecords(info, old, want)
	case info.Structure == fcp.BERTLV:
		err = w.planObjects(old, want)
	default:
		err = rewordedError{fmt.Sprintf("its structure is %v", info.Structure), apdu.ErrWrongStructure}
	}
	if err != nil {
		return &fileError{"update", w.file, err}
	}
	if w.opts.Force || len(w.updates) == 0 {
		return nil
	}
	return checkUpdate(w.file.Path(), info)
}

func (w *contentWriter) planBytes(info *fcp.FCP, old, want Content) error {
	offset := w.opts.Offset
	switch {
	case len(want) != 1 || old != nil && (len(old) != 1 || len(old[0]) != len(want[0])):
		return fmt.Errorf("%w: a transparent file takes one item, as long as the old one", apdu.ErrArgument)
	case offset < 0 || len(want[0]) > info.Size-offset:
		return fmt.Errorf("%w: %d bytes at offset %d do not fit in the file's %d", apdu.ErrArgument, len(want[0]), offset, info.Size)
	case old.Equal(want):
		return nil
	}
	data := want[0]
	first, end := 0, len(data)
	if old != nil && (!w.opts.InOnePiece || len(data) > apdu.MaxShortData) {
		first, end = differingSpan(old[0], data)
	}
	w.chained = end-first > w.card.Link().MaxData
	w.updates = append(w.updates, func(ctx context.Context) error {
		return w.card.UpdateBinary(ctx, w.file, offset+first, data[first:end])
	})
	w.checks = append(w.checks, func(ctx context.Context) (bool, error) {
		got, err := w.card.ReadBinaryAt(ctx, w.file, offset, len(data))
		return bytes.Equal(got, data), err
	})
	return nil
}

// differingSpan returns the first byte in which two slices of one length differ, and the
// end of the last.
func differingSpan(a, b []byte) (first, end int) {
	end = len(b)
	for first < end && a[first] == b[first] {
		first++
	}
	for first < end && a[end-1] == b[end-1] {
		end--
	}
	return first, end
}

func (w *contentWriter) planRecords(info *fcp.FCP, old, want Content) error {
	if len(want) > info.Records {
		return rewordedError{fmt.Sprintf("no record %d: the file has %d", len(want), info.Records), apdu.ErrRecordNotFound}
	}
	for _, record := range want {
		if len(record) != info.RecordLength && (record != nil || info.Structure == fcp.Cyclic) {
			return fmt.Errorf("%w: %d bytes for a record of %d", apdu.ErrArgument, len(record), info.RecordLength)
		}
	}
	if info.Structure == fcp.Cyclic {
		w.planCyclic(info, old, want)
		return nil
	}
	for i, record := range want {
		if record != nil && (i >= len(old) || !bytes.Equal(record, old[i])) {
			w.updateRecord(i+1, record)
			w.checkRecord(i+1, record)
		}
	}
	return nil
}

func (w *contentWriter) planCyclic(info *fcp.FCP, old, want Content) {
	for _, record := range slices.Backward(want[:old.recordsToAdd(want)]) {
		w.updateRecord(PreviousRecord, record)
	}
	switch {
	case len(w.updates) == 0:
	case len(want) == info.Records:
		w.checks = append(w.checks, func(ctx context.Context) (bool, error) {
			got, err := w.card.ReadRecords(ctx, w.file)
			return want.Equal(got), err
		})
	default:
		for i, record := range want {
			w.checkRecord(i+1, record)
		}
	}
}

func (w *contentWriter) updateRecord(number int, record []byte) {
	w.updates = append(w.updates, func(ctx context.Context) error { return w.card.UpdateRecord(ctx, w.file, number, record) })
}

func (w *contentWriter) checkRecord(number int, record []byte) {
	w.checks = append(w.checks, func(ctx context.Context) (bool, error) {
		got, err := w.card.ReadRecord(ctx, w.file, number)
		return bytes.Equal(got, record), err
	})
}

func (w *contentWriter) planObjects(old, want Content) error {
	had, err := objectValues(old)
	if err != nil {
		return err
	}
	wanted, err := objectValues(want)
	if err != nil {
		return err
	}
	for _, tag := range slices.Sorted(maps.Keys(had)) { // deleting first makes room
		if _, kept := wanted[tag]; kept {
			continue
		}
		w.updates = append(w.updates, func(ctx context.Context) error { return w.card.DeleteData(ctx, w.file, tag) })
		w.checkObject(tag, nil)
	}
	for _, tag := range slices.Sorted(maps.Keys(wanted)) {
		if value, exists := had[tag]; exists && bytes.Equal(value, wanted[tag]) {
			continue
		}
		w.updates = append(w.updates, func(ctx context.Context) error { return w.card.SetData(ctx, w.file, tag, wanted[tag]) })
		w.checkObject(tag, wanted[tag])
	}
	return nil
}

// checkObject expects a value, or for nil that the object is gone.
func (w *contentWriter) checkObject(tag tlv.Tag, value []byte) {
	w.checks = append(w.checks, func(ctx context.Context) (bool, error) {
		got, err := w.card.RetrieveData(ctx, w.file, tag)
		if errors.Is(err, apdu.ErrDataNotFound) {
			return value == nil, nil
		}
		return value != nil && bytes.Equal(got, value), err
	})
}

// objectValues returns the value of each object, which is never nil.
func objectValues(objects Content) (map[tlv.Tag][]byte, error) {
	values := map[tlv.Tag][]byte{}
	for i, object := range objects {
		tag, length, header, err := tlv.ParseHeader(object)
		if err != nil || length != len(object)-header || values[tag] != nil {
			return nil, fmt.Errorf("%w: item %d is not one whole data object with a tag of its own", apdu.ErrArgument, i+1)
		}
		values[tag] = object[header:]
	}
	return values, nil
}
