package explain

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim/ef"
)

// maxApplications bounds the AIDs that are kept.
const maxApplications = 256

// A locator knows what the whole of a trace says about AIDs and SFIs.
type locator struct {
	// applications has each AID of the trace, and whether the card gave it as a whole one.
	applications map[apdu.Path]bool
	sfis         map[shortName]apdu.FileID
	described    map[apdu.Path]bool // the files that have an FCP
}

type shortName struct {
	dir     apdu.Path
	sfi     apdu.SFI
	implied bool
}

func newLocator(events []event) *locator {
	l := &locator{map[apdu.Path]bool{}, map[shortName]apdu.FileID{}, map[apdu.Path]bool{}}
	for i := range events {
		l.learnApplications(&events[i])
	}
	for i := range events {
		e := &events[i]
		if info := e.parameters(); info != nil && e.file.HasID && info.ID == e.file.ID {
			if path, _, ok := l.locate(e.file); ok {
				l.described[path] = true
				l.sfis[shortName{path.Parent(), info.SFI, info.ImplicitSFI}] = info.ID
			}
		}
	}
	return l
}

// parameters returns the FCP that answered SELECT or STATUS, or nil.
func (e *event) parameters() *fcp.FCP {
	if e.INS != apdu.InsSelect && e.INS != apdu.InsStatus || !e.done() || len(e.received.Bytes) == 0 || e.received.Any() {
		return nil
	}
	info, err := fcp.Parse(e.received.Bytes)
	if err != nil {
		return nil
	}
	return info
}

func (l *locator) learnApplications(e *event) {
	note := func(root apdu.Path, whole bool) {
		if root.InApplication() && len(l.applications) < maxApplications {
			l.applications[root] = l.applications[root] || whole
		}
	}
	if e.done() {
		note(e.file.Dir.Root(), false)
	}
	if info := e.parameters(); info != nil {
		root, _ := follow.Application(info)
		note(root, true)
	}
	if e.INS == apdu.InsReadRecord && identify(e.file).entry == ef.DIR.Entry && !e.received.Any() {
		if app, err := ef.DIR.Decode(e.received.Bytes); err == nil && len(app.AID) > 0 {
			note(apdu.ADF(app.AID), true)
		}
	}
}

// wholeAID returns the AID of the only application that root can be.
func (l *locator) wholeAID(root apdu.Path) (aid apdu.AID, ok bool) {
	longest := root
	if !l.applications[root] {
		for other := range l.applications {
			switch {
			case !root.Contains(other), other.Contains(longest):
			case longest.Contains(other):
				longest = other
			default:
				return nil, false
			}
		}
	}
	_, err := apdu.ParsePath(longest.String()) // it may be too short for an image
	return longest.AID(), err == nil && len(longest.AID()) > 2
}

// locate returns the path of a file, and whether that rests on the SFI which the standard gives it.
func (l *locator) locate(f follow.File) (path apdu.Path, assumed, ok bool) {
	if !f.Rooted {
		return path, false, false
	}
	if f.Dir.InApplication() {
		aid, ok := l.wholeAID(f.Dir.Root())
		if !ok {
			return path, false, false
		}
		f.Dir = f.Dir.WithAID(aid)
	}
	for _, implied := range []bool{false, true} {
		if f.SFI != 0 && !f.HasID {
			f.ID, f.HasID = l.sfis[shortName{f.Dir, f.SFI, implied}]
		}
	}
	if path, ok = f.Path(); ok {
		return path, false, true
	}
	entry := identify(f).entry
	if entry == nil {
		return path, false, false
	}
	path = f.Dir.Child(entry.Path().ID())
	return path, true, !l.described[path] // whose FCP gives another SFI
}
