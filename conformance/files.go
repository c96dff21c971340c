package conformance

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// Files are saved and restored with nothing but SELECT and absolute READ and UPDATE.
// Package usim would save exchanges by SFIs and SEARCH RECORD, which are under test.

// A content is the records of an EF, or a transparent EF in pieces of pieceLength.
type content [][]byte

const pieceLength = 0xF0

// A savedFile is an EF as it was found.
type savedFile struct {
	path    apdu.Path
	fcp     *fcp.FCP
	content content
}

// Preserve saves an EF, and returns its FCP. At the end it is activated if need be,
// and what differs is written back. The procedure is skipped if the file is missing
// or deactivated, or if [Secrets] are not enough to read and update it.
func (t *T) Preserve(file usim.File) *fcp.FCP {
	t.Access(file, fcp.Update)
	return t.save(file).fcp
}

// GivenBinary sets up the initial condition that a transparent EF starts with data,
// and returns its FCP. It is restored as with [T.Preserve].
func (t *T) GivenBinary(file usim.File, data []byte) *fcp.FCP {
	saved := t.save(file)
	if f := saved.fcp; f.Structure != fcp.Transparent || f.Size < len(data) {
		t.Skip("it needs %s to be a transparent EF of at least %d bytes", ef.Name(saved.path), len(data))
	}
	whole := slices.Concat(saved.content...)
	copy(whole, data)
	t.fill(saved, slices.Collect(slices.Chunk(whole, pieceLength)))
	return saved.fcp
}

// GivenRecords sets up the initial condition that a linear fixed or cyclic EF starts
// with these records, with 'FF' in the rest of each and in all others, and returns
// its FCP. It is restored as with [T.Preserve].
func (t *T) GivenRecords(file usim.File, records ...[]byte) *fcp.FCP {
	saved, longest := t.save(file), 0
	for _, record := range records {
		longest = max(longest, len(record))
	}
	f := saved.fcp
	if !f.Structure.HasRecords() || f.Records < len(records) || f.RecordLength < longest {
		t.Skip("it needs %s to have at least %d records of %d bytes", ef.Name(saved.path), len(records), longest)
	}
	want := make(content, f.Records)
	copy(want, records)
	for i, head := range want {
		want[i] = recordLength(f.RecordLength).padded(head)
	}
	t.fill(saved, want)
	return f
}

// save is Preserve for a file that the procedure may have no right to change.
func (t *T) save(file usim.File) *savedFile {
	path := file.Path()
	if i := slices.IndexFunc(t.files, func(f *savedFile) bool { return f.path == path }); i >= 0 {
		return t.files[i]
	}
	saved := &savedFile{path: path, fcp: t.stat(path)}
	switch f := saved.fcp; {
	case f.LifeCycle.State() == fcp.Deactivated || f.LifeCycle.State() == fcp.Terminated:
		t.Skip("%s is %v", ef.Name(path), f.LifeCycle)
	case !savable(f):
		t.Skip("%s cannot be saved: it must have records of up to 255 bytes, or be transparent and up to 32768", ef.Name(path))
	}
	saved.content = t.open(saved, t.Access(path, fcp.Read)).readContent(path, saved.fcp)
	t.files = append(t.files, saved)
	t.writeBackup()
	return saved
}

func savable(f *fcp.FCP) bool {
	if f.Structure == fcp.Transparent {
		return f.Size <= apdu.MaxOffset+1
	}
	return f.Structure.HasRecords() && f.RecordLength <= apdu.MaxShortData && f.Records <= apdu.MaxRecord
}

// pieceLengths returns the length of each part of a file's content.
func pieceLengths(f *fcp.FCP) []int {
	if f.Structure != fcp.Transparent {
		return slices.Repeat([]int{f.RecordLength}, f.Records)
	}
	var lengths []int
	for offset := 0; offset < min(f.Size, apdu.MaxOffset+1); offset += pieceLength {
		lengths = append(lengths, min(pieceLength, f.Size-offset))
	}
	return lengths
}

// fill needs the right to update only if the content is not as wanted.
func (t *T) fill(f *savedFile, want content) {
	if have := t.open(f, t.Access(f.path, fcp.Read)).readContent(f.path, f.fcp); !have.equal(want) {
		t.open(f, t.Access(f.path, fcp.Update)).writeContent(f, have, want)
	}
}

// open verifies keys and selects a file, for a step that keeps the content out of
// traces if it is a key.
func (t *T) open(f *savedFile, access []apdu.VerifyPIN) *Step {
	s := t.setup()
	s.gain(access)
	s.Select(f.path)
	s.secret = ef.IsSecret(f.path)
	return s
}

func (t *T) restoreFile(f *savedFile) {
	// A card that has let a file be changed against its rules may let it be
	// changed back, so a missing right does not stop the attempt.
	with := func(op fcp.Operation) *Step {
		access, _, _ := t.access(f.path, op)
		return t.open(f, access)
	}
	t.setup().Reset()
	if t.stat(f.path).LifeCycle.State() == fcp.Deactivated {
		with(fcp.Activate).Do(apdu.ActivateFile{})
	}
	if have := with(fcp.Read).readContent(f.path, f.fcp); !have.equal(f.content) {
		s := with(fcp.Update)
		s.writeContent(f, have, f.content)
		s.Check(s.readContent(f.path, f.fcp).equal(f.content), "the content that was written back")
	}
}

func (c content) equal(d content) bool { return slices.EqualFunc(c, d, bytes.Equal) }

// readContent reads the current EF.
func (s *Step) readContent(path apdu.Path, f *fcp.FCP) content {
	var c content
	what := "read " + ef.Name(path)
	for i, length := range pieceLengths(f) {
		read := recordLength(length).readAt(i + 1)
		if f.Structure == fcp.Transparent {
			read = apdu.ReadBinary{Offset: i * pieceLength, Length: length}
		}
		reply := s.arrange(read, what)
		c = append(c, reply.Check(len(reply.Data) == length, "%d bytes", length).Data)
	}
	return c
}

// writeContent takes the current EF from one content to another. A cyclic file can
// only be written whole, the oldest record first.
func (s *Step) writeContent(f *savedFile, have, want content) {
	what := "update " + ef.Name(f.path)
	for i, data := range slices.Backward(want) {
		switch {
		case f.fcp.Structure == fcp.Cyclic:
			s.arrange(apdu.UpdateRecord{Mode: apdu.Previous, Data: data}, what)
		case bytes.Equal(have[i], data):
		case f.fcp.Structure == fcp.LinearFixed:
			s.arrange(apdu.UpdateRecord{Record: i + 1, Data: data}, what)
		default:
			s.arrange(apdu.UpdateBinary{Offset: i * pieceLength, Data: data}, what)
		}
	}
}
