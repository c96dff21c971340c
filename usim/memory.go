package usim

import (
	"context"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// memory is what a Card knows without asking. Paths in it have whole AIDs.
type memory struct {
	seen    stamp // when the last call ended
	dialect dialect

	// What the card has said about its files.
	apps  applicationList
	fcps  map[apdu.Path]*fcp.FCP // of EFs only: that of a directory changes with its PINs
	rules map[arrRecord][]byte
	// outdated says that a command on another channel may have changed those files.
	outdated bool

	// The active application, the current directory and the current EF.
	app, dir, file selection

	// What the card has refused, and is not asked again.
	refusesSFI, refusesPaths, searchUnusable bool
	// longestProvenPattern is the longest that SEARCH RECORD is known to compare in full.
	longestProvenPattern int

	// localPINVerified says that a PIN of the application has been verified, which
	// selecting the application again would undo. It outlives forget.
	localPINVerified bool
}

// A stamp tells, by comparison with an earlier one, what has happened on a card since.
type stamp struct {
	epoch     uint64 // differs after a command on this channel, a reset or a link error
	refreshes uint64 // differs after a REFRESH
	changes   uint64 // differs after a command on any channel that may change a file
}

// A selection is a path, or unknown.
type selection struct {
	path  apdu.Path
	known bool
	// pointer says that the record pointer is where the caller's own calls have put it.
	// A selection that the Card makes by itself leaves it false.
	pointer bool
}

func (s selection) is(path apdu.Path) bool { return s.known && s.path == path }

func knownAt(path apdu.Path) selection { return selection{path: path, known: true} }

func (m *memory) forget() { *m = memory{localPINVerified: m.localPINVerified} }

func (m *memory) forgetSelection() { m.app, m.dir, m.file = selection{}, selection{}, selection{} }

// forgetOutdated drops what another channel may have made untrue. Asking again costs the
// record pointer, so a Card puts this off while its caller stays with the pointer's file.
func (m *memory) forgetOutdated() {
	if m.outdated {
		m.apps, m.fcps, m.rules, m.outdated = applicationList{}, nil, nil, false
	}
}

// forgetContent drops what was learnt from a file that is about to change.
func (m *memory) forgetContent(path apdu.Path) {
	if path == ef.DIR.Path() {
		m.apps = applicationList{}
	}
	for key := range m.rules {
		if key.path.ID() == path.ID() { // one EF.ARR may have several paths
			delete(m.rules, key)
		}
	}
}

// distrustEarlierCalls comes before anything that changes the card. A modem may have reset
// the card since the last call without a word, and taken our channel for another
// application. So the file is selected again, and FCPs and rules are read again, as they
// may have come from that application.
func (s *session) distrustEarlierCalls() {
	if s.link.SilentResets {
		s.forgetSelection()
		s.fcps, s.rules = nil, nil
	}
}

// reselectAfterSilentReset is distrustEarlierCalls for a command that names no file, and
// goes to whatever is selected. It selects again what earlier calls had selected.
func (s *session) reselectAfterSilentReset(ctx context.Context) error {
	if !s.link.SilentResets || !s.app.known {
		return nil
	}
	app, dir := s.app.path, s.dir
	s.distrustEarlierCalls()
	err := s.enterApplication(ctx, app)
	if err == nil && dir.known && dir.path != app {
		_, err = s.selectPath(ctx, dir.path, true)
	}
	return err
}
