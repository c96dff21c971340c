package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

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
	link    apdu.Link // as it was when the call began
	began   stamp
	toolkit *toolkit
	shared  bool // a modem may select another file between any two commands
	secret  bool // the file in hand holds keys
}

// Transmit sends a command in the card's dialect, which its first answer reveals.
func (s *session) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	if s.gsm() {
		cmd.CLA = apdu.ClassGSM
	}
	if err := s.fitToLink(&cmd); err != nil {
		return apdu.Response{}, err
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

// fitToLink lowers "all there is" to what the link can return, and refuses a command that
// is too long for it.
func (s *session) fitToLink(cmd *apdu.Command) error {
	if cmd.Ne == apdu.MaxShortNe {
		cmd.Ne = max(1, min(cmd.Ne, s.link.MaxNe))
	}
	if cmd.Ne > s.link.MaxNe {
		return tooLongForLink("the response", cmd.Ne, s.link.MaxNe)
	}
	if len(cmd.Data) > s.link.MaxData {
		return tooLongForLink("the data of "+cmd.INS.String(), len(cmd.Data), s.link.MaxData)
	}
	return nil
}

func tooLongForLink(what string, length, limit int) error {
	return rewordedError{fmt.Sprintf("%s has %d bytes, and this link carries at most %d at a time", what, length, max(limit, 0)), errors.ErrUnsupported}
}

// readChunk and writeChunk return how many bytes of a file go in one command. A read could
// take 256, but not every modem and reader does.
func (s *session) readChunk() int  { return max(1, min(s.link.MaxNe, apdu.MaxShortData)) }
func (s *session) writeChunk() int { return max(1, min(s.link.MaxData, apdu.MaxShortData)) }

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
