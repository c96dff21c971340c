// Package follow watches the exchanges on a link. It works out which file each
// command means, and hides the PINs and keys in them.
//
// It errs towards hiding: the content of a file that it cannot identify, and a
// response whose command it did not see, count as secret.
package follow

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
)

const (
	headerLen = 4
	statusLen = 2
)

// A Tracker follows one card. The zero Tracker knows nothing of its state.
type Tracker struct {
	channels [apdu.MaxChannel + 1]channel
	sfis     map[shortName]apdu.FileID // as the card's FCPs gave them
	open     *command                  // whose response may not have ended
	packet   lastPacket
}

// A Step is an exchange as it may be shown.
type Step struct {
	Command, Reply Masked
	// Data is the data field of Command.
	Data Masked
	// File is what the command selects or works on, or tried to.
	File File
	// Continues says that this GET RESPONSE belongs to the command before it.
	Continues bool
}

// A command is one that has been sent, with its response so far.
type command struct {
	apdu.Command
	file     File
	secret   bool // marked so by the sender
	selected bool // a SELECT that succeeded
	response []byte

	// mayBringReceipt marks an ENVELOPE that a response packet may answer, and plainReceipt
	// says that such a packet is not known to be enciphered.
	mayBringReceipt, plainReceipt bool
}

// Reset notes that the card was reset.
func (t *Tracker) Reset() {
	t.Lose()
	t.sfis = nil // it may be another card
	t.channels[apdu.BasicChannel].dir = masterFile
}

// Lose notes that anything may have happened to the card.
func (t *Tracker) Lose() {
	clear(t.channels[:])
	t.open, t.packet = nil, lastPacket{}
}

// Exchange notes a command and its reply, which is nil if none came. secret asks
// for both data fields to be hidden.
func (t *Tracker) Exchange(sent, reply []byte, secret bool) Step {
	step := Step{Command: Masked{Bytes: sent}, Reply: Masked{Bytes: reply}}
	parsed, from, to := parse(sent)
	c := &command{Command: parsed, secret: secret}
	if c.INS == apdu.InsGetResponse && t.open != nil && t.open.CLA.Channel() == c.CLA.Channel() {
		step.Continues, c = true, t.open
		c.secret = c.secret || secret
	} else {
		c.file = t.target(c.Command)
		step.Command.Hide(from+min(t.notePacket(c), c.hiddenInputAt(), len(c.Data)), to)
	}
	t.open, step.File = nil, c.file
	if c.secret || c.sendsSecret() {
		step.Command.Hide(from, to)
	} else if public, ok := c.publicPrefix(); ok {
		step.Command.Hide(from+public, to)
	}
	step.Data = step.Command.Slice(from, to)

	response, err := apdu.ParseResponse(reply)
	if err != nil || len(c.response)+len(response.Data) > apdu.MaxExtendedNe {
		step.Reply.Hide(0, len(reply)-statusLen)
		t.Lose()
		return step
	}
	before := len(c.response)
	c.response = append(c.response, response.Data...)
	for _, s := range c.secretSpans() {
		step.Reply.Hide(s.from-before, min(s.to, len(c.response))-before)
	}
	if !step.Continues {
		t.apply(c, response.SW)
	}
	t.learn(c)
	if mayContinue(response, step.Continues) {
		c.Data = bytes.Clone(c.Data)
		t.open = c
	}
	return step
}

// parse decodes a command and says where its data is. Of a malformed one, all
// that follows the header counts as data.
func parse(sent []byte) (c apdu.Command, from, to int) {
	c, err := apdu.ParseCommand(sent)
	switch {
	case err != nil:
		var header [headerLen]byte
		from = copy(header[:], sent)
		c, _ = apdu.ParseCommand(header[:])
		c.Data = sent[from:]
	case len(c.Data) == 0:
	case sent[headerLen] == 0:
		from = headerLen + 3
	default:
		from = headerLen + 1
	}
	return c, from, from + len(c.Data)
}

// Waiting reports 61XX and the 2G SIM's 9FXX and 9EXX: response data is ready.
func Waiting(sw apdu.Status) bool { return sw.SW1() == 0x61 || sw.SW1() == 0x9F || sw.SW1() == 0x9E }

// WrongLe reports 6CXX: the command is to be sent again with that length.
func WrongLe(sw apdu.Status) bool { return sw.SW1() == 0x6C }

// mayContinue reports whether GET RESPONSE may follow (TS 102 221, 7.3.1.1.4).
func mayContinue(r apdu.Response, fetching bool) bool {
	switch {
	case Waiting(r.SW):
		return true
	case len(r.Data) > 0 || r.SW == apdu.StatusOK:
		return false
	}
	return r.SW.Warning() || r.SW.SW1()&0xF0 == 0x90 || fetching && (WrongLe(r.SW) || r.SW.SW1() == 0x67)
}
