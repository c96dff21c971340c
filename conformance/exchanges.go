package conformance

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

const (
	headerLength  = 5    // CLA, INS, P1, P2 and P3
	sw1Waiting    = 0x61 // TS 102 221, 7.3.1.1.5
	sw1WrongLe    = 0x6C
	keptExchanges = 24  // for a failure
	shownBytes    = 272 // of one data field
)

// An exchangeLog keeps the latest exchanges of a procedure, as masked text.
type exchangeLog struct {
	step    string
	entries []Exchange
	secret  bool // whether the response to the latest command is
}

// enter labels the exchanges that follow. Those of the setup are dropped when it is
// over, because they show what the card's owner had stored.
func (l *exchangeLog) enter(step string) {
	if l.step == setupLabel && step != setupLabel {
		l.entries = slices.DeleteFunc(l.entries, func(e Exchange) bool { return e.Step == setupLabel })
	}
	l.step = step
}

func (l *exchangeLog) add(e reader.Event) {
	entry := Exchange{Step: l.step}
	switch {
	case e.Kind == reader.EventExchange:
		entry.Command, entry.Reply = l.describe(e)
		entry.Name = apdu.Instruction(e.Command[1]).String()
		if resp, err := apdu.ParseResponse(e.Reply); err == nil {
			entry.Meaning = resp.SW.Meaning()
		}
	case e.Reset == reader.Cold:
		entry.Command, entry.Reply = "power cycle", showBytes(e.ATR, false)
	default:
		entry.Command, entry.Reply = "reset", showBytes(e.ATR, false)
	}
	if e.Err != nil {
		entry.Reply = e.Err.Error()
	}
	if len(l.entries) == keptExchanges {
		l.entries = slices.Delete(l.entries, 0, 1)
	}
	l.entries = append(l.entries, entry)
}

func (l *exchangeLog) describe(e reader.Event) (command, reply string) {
	ins := apdu.Instruction(e.Command[1])
	if ins != apdu.InsGetResponse {
		l.secret = e.Secret || repliesWithSecret(ins)
	}
	n := min(headerLength, len(e.Command))
	command = showBytes(e.Command[:n], false)
	if data := e.Command[n:]; len(data) > 0 {
		command += " " + showBytes(data, e.Secret || ins.CarriesSecret())
	}
	n = max(len(e.Reply)-2, 0)
	reply = showBytes(e.Reply[n:], false)
	if n > 0 {
		reply = showBytes(e.Reply[:n], l.secret) + " " + reply
	}
	return command, reply
}

func (l *exchangeLog) recent() []Exchange { return slices.Clone(l.entries) }

// repliesWithSecret reports whether response data may be session keys, a resume
// token or, from a faulty card, the echo of a PIN.
func repliesWithSecret(ins apdu.Instruction) bool {
	return ins == apdu.InsAuthenticate || ins == apdu.InsAuthenticateOdd || ins.CarriesSecret()
}

func showBytes(b []byte, secret bool) string {
	switch {
	case secret:
		return fmt.Sprintf("(%d secret bytes)", len(b))
	case len(b) > shownBytes:
		return fmt.Sprintf("%X... (%d bytes)", b[:shownBytes], len(b))
	}
	return fmt.Sprintf("%X", b)
}
