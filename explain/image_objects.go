package explain

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/tlv"
)

// maxObjects bounds the data objects that are kept of one file.
const maxObjects = 1 << 10

// tracedObjects is what a trace shows of a BER-TLV file.
type tracedObjects struct {
	whole   [][]byte  // each with its tag and length
	settled []tlv.Tag // those of whole, and those that were written
	tags    []byte    // the list of all, if listed
	listed  bool
	written bool
	// blocks is the object that is being retrieved, and latest where its last block starts.
	blocks follow.Masked
	latest int
}

// takeObject takes a block of RETRIEVE DATA or SET DATA (TS 102 221, 11.3).
func (f *tracedFile) takeObject(e *event) {
	const firstBlock, sameBlock = 0x80, 0x40
	o := &f.objects
	if e.INS == apdu.InsSetData {
		if e.P2&firstBlock != 0 {
			// A tag alone deletes the object, so the header may lack its length.
			tag, _, _, err := tlv.ParseHeader(append(slices.Clone(e.sent.Bytes), 0))
			f.frozen = err != nil || e.sent.Any() || len(o.settled) == maxObjects
			o.settled, o.written, f.overwritten = append(o.settled, tag), true, true
		}
		return
	}
	switch f.refusal = 0; {
	case e.P2&firstBlock != 0:
		o.blocks, o.latest = follow.Masked{}, 0
	case len(o.blocks.Bytes) == 0:
		return
	case e.P2&sameBlock != 0:
		o.blocks = o.blocks.Slice(0, o.latest)
	default:
		o.latest = len(o.blocks.Bytes)
	}
	o.blocks = o.blocks.Append(e.received)
	tag, length, header, err := tlv.ParseHeader(o.blocks.Bytes)
	switch {
	case o.blocks.Any():
		f.masked, o.blocks = true, follow.Masked{}
	case err != nil || header+length != len(o.blocks.Bytes):
	case tag == apdu.TagList:
		if !o.listed && !o.written {
			o.tags, o.listed = bytes.Clone(o.blocks.Bytes[header:]), true
		}
	case !slices.Contains(o.settled, tag) && len(o.settled) < maxObjects:
		o.whole, o.settled = append(o.whole, bytes.Clone(o.blocks.Bytes)), append(o.settled, tag)
		f.objectBytes += len(o.blocks.Bytes)
	}
}

// fillObjects gives an entry the objects that were retrieved whole.
func (f *tracedFile) fillObjects(entry *cardimage.File) extent {
	o := &f.objects
	tagBytes := 0
	for _, object := range o.whole {
		tag, _, _, _ := tlv.ParseHeader(object)
		tagBytes += len(tlv.Append(nil, tag, nil)) - 1
	}
	complete := o.listed && tagBytes == len(o.tags)
	if complete || len(o.whole) > 0 || f.info == nil {
		entry.Objects, entry.Gaps = append([][]byte{}, o.whole...), !complete
	}
	switch {
	case complete:
		return allContent
	case len(o.whole) == 0:
		f.note("no content: " + f.whyUnknown())
		return noContent
	}
	f.note("in part: it may have more than the " + prose.Count(len(o.whole), "data object") + " that the trace shows")
	return someContent
}
