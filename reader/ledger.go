package reader

import (
	"context"
	"errors"
	"sync"

	"github.com/uicc/uicc/apdu"
)

// A ledger follows what the callers of a Conn do to each other: which of them a logical
// channel belongs to, and whether files may have changed. [apdu.Link] describes both.
type ledger struct {
	mu        sync.Mutex
	changes   uint64
	opened    uint32 // channels so far
	openings  [apdu.MaxChannel + 1]uint32
	suspended [apdu.MaxChannel + 1]uint32 // the openings that resuming the card restores
}

func (l *ledger) describe(link apdu.Link) apdu.Link {
	l.mu.Lock()
	defer l.mu.Unlock()
	link.Openings, link.Changes = l.openings, l.changes
	return link
}

// noteCommand takes in a command and its response, which is empty if none came.
func (l *ledger) noteCommand(cmd apdu.Command, resp apdu.Response) {
	const closeChannel, resume = 0x80, 0x01 // P1 (TS 102 221, 11.1.17 and 11.1.22)
	l.mu.Lock()
	defer l.mu.Unlock()
	if !leavesFilesAlone(cmd.INS) {
		l.changes++
	}
	switch {
	case !resp.SW.OK():
	case cmd.INS == apdu.InsSuspendUICC && cmd.P1 == resume:
		l.openings = l.suspended
	case cmd.INS == apdu.InsSuspendUICC:
		l.suspended = l.openings
	case cmd.INS == apdu.InsManageChannel:
		number := apdu.Channel(cmd.P2)
		if number == 0 && len(resp.Data) == 1 {
			number = apdu.Channel(resp.Data[0])
		}
		if number == apdu.BasicChannel || number > apdu.MaxChannel {
			return
		}
		l.openings[number] = 0
		if cmd.P1 != closeChannel {
			l.opened++
			l.openings[number] = l.opened
		}
	}
}

// noteReset takes in that every logical channel is closed.
func (l *ledger) noteReset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.openings[:])
}

// noteLinkError gives up the logical channels only if someone else may get them unseen.
// After a timeout in a reader, say, a channel is either still its owner's or closed, and
// the card can give it away only in answer to a command that noteCommand sees.
func (l *ledger) noteLinkError(err error, info Info) {
	switch {
	case errors.Is(err, ErrReset), errors.Is(err, ErrRemoved), errors.Is(err, ErrNoCard):
		l.noteReset()
	case errors.Is(err, ErrUnsupported), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		// These say nothing about the card.
	case info.SilentResets:
		l.noteReset() // a modem that resets its card takes channels for itself
	}
}

func leavesFilesAlone(ins apdu.Instruction) bool {
	switch ins {
	case apdu.InsSelect, apdu.InsStatus, apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsSearchRecord,
		apdu.InsRetrieveData, apdu.InsGetResponse, apdu.InsGetChallenge, apdu.InsManageChannel,
		apdu.InsVerifyPIN, apdu.InsAuthenticate, apdu.InsGetIdentity:
		return true
	}
	return false
}
