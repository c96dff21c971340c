package provision

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A file is a path that knows whether its content is secret.
type file struct {
	path   apdu.Path
	secret bool
	// own, if not nil, is the maker's own file that this is. Its value hides its keys.
	own *ef.Entry
}

func (f file) Path() apdu.Path { return f.path }
func (f file) Secret() bool    { return f.secret }

// content is what a file holds: a transparent file as its only item, or each
// record, or each data object in the order of their tags. Nil is unknown.
type content [][]byte

func (c content) equal(d content) bool { return usim.Content(c).Equal(usim.Content(d)) }

func contentOf(f *cardimage.File) content {
	switch {
	case f.Data != nil:
		return content{f.Data}
	case f.Objects != nil:
		return sortObjects(f.Objects)
	}
	return f.Records
}

func (c content) storeIn(f *cardimage.File, structure fcp.Structure) {
	switch structure {
	case fcp.Transparent:
		f.Data = append([]byte{}, c[0]...)
	case fcp.BERTLV:
		f.Objects = c
	default:
		f.Records = c
	}
}

func blank(size int) []byte { return bytes.Repeat([]byte{0xFF}, size) }

// blankContent returns an erased file of the shape that info gives.
func blankContent(info *fcp.FCP) (content, error) {
	if info.Size > apdu.MaxOffset+apdu.MaxShortData && info.Structure == fcp.Transparent ||
		info.Records > apdu.MaxRecord || info.RecordLength > apdu.MaxShortData {
		return nil, fmt.Errorf("%w response: the FCP gives a size that commands cannot reach", apdu.ErrMalformed)
	}
	if info.Structure == fcp.Transparent {
		return content{blank(info.Size)}, nil
	}
	return slices.Repeat(content{blank(info.RecordLength)}, info.Records), nil
}

func objectsByTag(objects content) map[tlv.Tag][]byte { return usim.Content(objects).ByTag() }

// sortObjects gives equal sets of data objects equal bytes.
func sortObjects(objects content) content {
	byTag, sorted := objectsByTag(objects), content{}
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		_, _, header, _ := tlv.ParseHeader(byTag[tag]) // ByTag has accepted it
		sorted = append(sorted, tlv.Append(nil, tag, byTag[tag][header:]))
	}
	return sorted
}

func readContent(ctx context.Context, card *usim.Card, f file, structure fcp.Structure) (content, error) {
	held, err := card.ReadContent(ctx, f)
	if err == nil && structure == fcp.BERTLV {
		return sortObjects(content(held)), nil
	}
	return content(held), err
}

// withNewest is [usim.Content.WithNewest].
func (c content) withNewest(newest content) content {
	return content(usim.Content(c).WithNewest(usim.Content(newest)))
}

// store changes one file from old to want, and reads it back unless old is unknown.
func (j *job) store(ctx context.Context, t *target, old, want content) error {
	// Force lets a profile or a backup set EF.ARR, which is written last.
	opts := usim.WriteOptions{Keys: j.ring.keys, Force: true, WriteOnly: old == nil, InOnePiece: true}
	if t.forced && t.info.Structure == fcp.Transparent {
		old = nil
	}
	err := j.card.WriteContent(ctx, t.file, usim.Content(old), usim.Content(want), opts)
	if !errors.Is(err, usim.ErrNotWritten) {
		t.state = uncertain
	}
	return j.ring.unlessCardGone(ctx, t.path, err)
}
