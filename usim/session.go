package usim

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// memory is what a Card knows without asking. Paths in it have whole AIDs.
type memory struct {
	epoch   uint64 // of the channel, when the last call ended
	dialect dialect

	apps  applicationList
	fcps  map[apdu.Path]*fcp.FCP // of EFs: that of a directory changes with its PINs
	rules map[arrRecord][]byte

	app, dir, file selection

	// What the card has refused, and is not asked again.
	refusesSFI, refusesPaths, searchUnusable bool
	// longestProvenPattern is the longest pattern that SEARCH RECORD is known to compare in full.
	longestProvenPattern int

	// localPINVerified says that a PIN of the application has been verified, which selecting
	// the application again would undo. It outlives forget.
	localPINVerified bool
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

// A dialect is the command set of a card.
type dialect uint8

const (
	dialectUnknown dialect = iota
	dialectUICC
	dialectGSM
)

// errTurnedOutGSM makes Card.withSession start an operation again, for a 2G SIM.
var errTurnedOutGSM = errors.New("the card is a 2G SIM")

// A session is one call's sole use of the card.
type session struct {
	*memory
	lease   apdu.Lease
	toolkit *toolkit
	shared  bool // a modem may select another file between any two commands
	secret  bool // the file in hand holds keys
}

// Transmit sends a command in the card's dialect, which its first answer reveals.
func (s *session) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	if s.gsm() {
		cmd.CLA = apdu.ClassGSM
	}
	cmd.Secret = s.secret && carriesContent(cmd.INS)
	resp, err := s.lease.Transmit(ctx, cmd)
	if err != nil {
		if errors.Is(err, errors.ErrUnsupported) {
			s.forgetSelection()
		} else {
			s.forget()
		}
		return resp, err
	}
	s.toolkit.noteStatus(cmd, resp.SW)
	if s.dialect == dialectUnknown {
		s.dialect = dialectUICC
		if mayBeGSM(cmd, resp.SW) {
			return resp, s.probeGSM(ctx, cmd, resp.SW)
		}
	}
	return resp, nil
}

func carriesContent(ins apdu.Instruction) bool {
	switch ins {
	case apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord,
		apdu.InsSearchRecord, apdu.InsRetrieveData, apdu.InsSetData:
		return true
	}
	return false
}

func (s *session) send(ctx context.Context, r apdu.Request) error {
	_, err := apdu.Send(ctx, s, r)
	return err
}

// ignoreRefusal returns nil if the card only refused, for a caller that has another way.
// It returns any other error, after which nothing more is to be sent.
func ignoreRefusal(err error) error {
	if apdu.Refused(err) {
		return nil
	}
	return err
}

// A rewordedError has a message of its own, and matches another error in errors.Is.
type rewordedError struct {
	text    string
	meaning error
}

func (p rewordedError) Error() string { return p.text }
func (p rewordedError) Unwrap() error { return p.meaning }
