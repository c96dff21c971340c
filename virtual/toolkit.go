package virtual

import (
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// toolkitMemory bounds each queue and each list of what the terminal sent.
const toolkitMemory = 1024

// Toolkit is what a terminal has sent to the card's toolkit, as the data fields of
// its commands. A reset does not clear it.
type Toolkit struct {
	Profile    []byte   // the latest TERMINAL PROFILE
	Capability []byte   // the latest TERMINAL CAPABILITY
	Responses  [][]byte // the last 1024 TERMINAL RESPONSEs, oldest first
	Envelopes  [][]byte // the last 1024 ENVELOPEs, likewise, with those that found the toolkit busy
	Pending    int      // proactive commands that the terminal has not yet answered
}

type toolkit struct {
	seen     Toolkit
	commands [][]byte
	fetched  bool // the first of commands waits for its TERMINAL RESPONSE
	replies  []apdu.Response
}

// QueueProactive adds a proactive command: one BER-TLV object with tag 'D0', of at
// most 255 bytes (TS 102 223, 6.6). Once the terminal has sent its profile, the card
// ends commands with 91XX until it is fetched. The next one follows its TERMINAL
// RESPONSE, and a reset before that offers it again. At most 1024 can wait.
func (c *Card) QueueProactive(command []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.queueProactive(command)
}

func (c *Card) queueProactive(command []byte) error {
	const tagProactive = 0xD0
	tag, length, header, err := tlv.ParseHeader(command)
	if err != nil || tag != tagProactive || length != len(command)-header || len(command) > apdu.MaxShortData {
		return errors.New("queue proactive command: want one data object with tag D0, of at most 255 bytes")
	}
	if len(c.toolkit.commands) == toolkitMemory {
		return fmt.Errorf("queue proactive command: %d are waiting already", toolkitMemory)
	}
	c.toolkit.commands = append(c.toolkit.commands, slices.Clone(command))
	return nil
}

// QueueEnvelopeResponse adds the answer to one ENVELOPE, such as the result of call
// control, or [apdu.StatusToolkitBusy]. With none queued an [Applet] may answer, and
// else the card answers 9000. It is busy in any case between a FETCH and its TERMINAL
// RESPONSE. At most 1024 can wait.
func (c *Card) QueueEnvelopeResponse(r apdu.Response) error {
	if !validStatus(r.SW) || len(r.Data) > apdu.MaxShortNe {
		return errors.New("queue envelope response: want a status of 6XXX or 9XXX, and at most 256 bytes")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.toolkit.replies) == toolkitMemory {
		return fmt.Errorf("queue envelope response: %d are waiting already", toolkitMemory)
	}
	c.toolkit.replies = append(c.toolkit.replies, apdu.Response{Data: slices.Clone(r.Data), SW: r.SW})
	return nil
}

// Toolkit returns a copy of what the terminal has sent to the toolkit.
func (c *Card) Toolkit() Toolkit {
	c.mu.Lock()
	defer c.mu.Unlock()
	seen := &c.toolkit.seen
	t := Toolkit{Profile: slices.Clone(seen.Profile), Capability: slices.Clone(seen.Capability), Pending: len(c.toolkit.commands)}
	for _, r := range seen.Responses {
		t.Responses = append(t.Responses, slices.Clone(r))
	}
	for _, e := range seen.Envelopes {
		t.Envelopes = append(t.Envelopes, slices.Clone(e))
	}
	return t
}

// proactivePending reports whether a proactive command waits to be fetched.
func (c *Card) proactivePending() bool {
	return len(c.toolkit.commands) > 0 && c.profiled && !c.toolkit.fetched && c.suspended == nil
}

func (c *Card) ifProactive(pending, otherwise apdu.Status) apdu.Status {
	if c.proactivePending() {
		return pending
	}
	return otherwise
}

// announce turns 9000 into 91XX while a proactive command waits (TS 102 221, 7.4.2.1).
func (c *Card) announce(sw apdu.Status) apdu.Status {
	if sw == apdu.StatusOK && c.proactivePending() {
		return withLength(sw1Proactive, len(c.toolkit.commands[0]))
	}
	return sw
}

// toolkitCommand is TERMINAL PROFILE, ENVELOPE, FETCH and TERMINAL RESPONSE
// (TS 102 221, 11.2).
func (c *Card) toolkitCommand(_ *channel, cmd apdu.Command) apdu.Response {
	t := &c.toolkit
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case cmd.INS == apdu.InsFetch:
		return c.fetch(cmd)
	case len(cmd.Data) == 0:
		return status(apdu.StatusWrongLength)
	case cmd.INS == apdu.InsTerminalProfile:
		c.profiled, t.seen.Profile = true, slices.Clone(cmd.Data)
	case cmd.INS == apdu.InsEnvelope:
		t.seen.Envelopes = remember(t.seen.Envelopes, cmd.Data)
		return c.envelope(cmd.Data)
	case !t.fetched:
		return status(apdu.StatusConditionsNotSatisfied)
	default:
		t.seen.Responses = remember(t.seen.Responses, cmd.Data)
		t.commands, t.fetched = t.commands[1:], false
	}
	return success(nil)
}

func (c *Card) fetch(cmd apdu.Command) apdu.Response {
	if !c.proactivePending() {
		return status(apdu.StatusConditionsNotSatisfied)
	}
	command := c.toolkit.commands[0]
	if sw := c.checkNe(cmd, len(command)); sw != apdu.StatusOK {
		return status(sw)
	}
	c.toolkit.fetched = true
	return success(command)
}

// envelope answers an ENVELOPE.
func (c *Card) envelope(data []byte) (r apdu.Response) {
	t := &c.toolkit
	switch {
	case t.fetched:
		return status(apdu.StatusToolkitBusy)
	case len(t.replies) == 0:
		return c.offerEnvelope(data)
	}
	r, t.replies = t.replies[0], t.replies[1:]
	return r
}

func remember(list [][]byte, data []byte) [][]byte {
	if len(list) == toolkitMemory {
		list = list[1:]
	}
	return append(list, slices.Clone(data))
}
