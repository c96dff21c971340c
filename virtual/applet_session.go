package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
)

// selectApplet makes app, which has an applet, the application of a channel, and
// reports whether the applet agreed.
func (c *Card) selectApplet(ch *channel, app *file, cmd apdu.Command) (apdu.Response, bool) {
	a := app.applet
	c.leave(ch)
	cmd.Data = slices.Clone(cmd.Data)
	session, r := a.Select(a.host, cmd)
	if r = adopt(r); session == nil {
		if r.SW.OK() { // a refusal must not look like a selection
			r = status(apdu.StatusConditionsNotSatisfied)
		}
		return r, false
	}
	ch.app, ch.session = app, session
	ch.enter(app)
	if !c.installed(a) { // it has uninstalled itself
		c.leave(ch)
	}
	if cmd.P2&selectNoData == selectNoData {
		r.Data = nil
	}
	return r, true
}

// selectImplicitly makes app the application of a channel without a SELECT from the terminal.
func (c *Card) selectImplicitly(ch *channel, app *file) apdu.Status {
	if c.hidden(app) {
		return apdu.StatusFileNotFound
	}
	if app.applet == nil {
		c.leave(ch)
		ch.app = app
		ch.enter(app)
		return apdu.StatusOK
	}
	cmd := apdu.Command{INS: apdu.InsSelect, P1: byte(apdu.ByAID), P2: selectNoData, Data: app.path.AID()}
	if r, selected := c.selectApplet(ch, app, cmd); !selected {
		return r.SW
	}
	return apdu.StatusOK
}

// inheritApplet gives a channel that is a copy of another, but has no session, its own
// session of that one's applet, and reports whether the applet agreed.
func (c *Card) inheritApplet(ch *channel) bool {
	if ch.app == nil || ch.app.applet == nil {
		return true
	}
	copied := *ch
	if c.selectImplicitly(ch, ch.app) != apdu.StatusOK || ch.session == nil {
		return false
	}
	copied.session = ch.session
	*ch = copied
	return true
}

// leave ends the application session of a channel, which is then at the MF.
func (c *Card) leave(ch *channel) {
	ended := ch.session
	ch.app, ch.session = nil, nil
	ch.enter(c.mf)
	if ended != nil && ended.End != nil {
		ended.End()
	}
}

// leaveEverywhere ends all sessions of an application, and a suspension, which may hold one.
func (c *Card) leaveEverywhere(app *file) {
	for i := range c.channels {
		if ch := &c.channels[i]; ch.app == app {
			c.leave(ch)
			c.secure.channels[i].user = nil
		}
	}
	c.suspended = nil
}

// endAppletSessions comes before all channels are replaced.
func (c *Card) endAppletSessions() {
	for i := range c.channels {
		if ch := &c.channels[i]; ch.session != nil {
			c.leave(ch)
		}
	}
}

func headerOf(cmd apdu.Command) apdu.Command {
	return apdu.Command{CLA: cmd.CLA, INS: cmd.INS, P1: cmd.P1, P2: cmd.P2}
}

// forApplet reports whether a command goes to the applet that ch has selected.
func (c *Card) forApplet(ch *channel, cmd apdu.Command) bool {
	s := ch.session
	if s == nil || s.Process == nil || c.checkClass(cmd) == apdu.StatusOK && keptByCard(cmd) {
		return false
	}
	return s.Takes == nil || s.Takes(headerOf(cmd))
}

// keptByCard reports whether a command without secure messaging is the card's own,
// whichever applet is selected.
func keptByCard(cmd apdu.Command) bool {
	iso := cmd.CLA&apdu.ClassUICC == 0
	switch cmd.INS {
	case apdu.InsSelect:
		return iso && apdu.Selection(cmd.P1) == apdu.ByAID
	case apdu.InsManageChannel, apdu.InsGetResponse, apdu.InsManageSecureChannel, apdu.InsTransactData:
		return iso
	case apdu.InsStatus: // GET STATUS of GlobalPlatform has this instruction, and a higher P1
		return !iso && apdu.Indication(cmd.P1) <= apdu.Terminating
	case apdu.InsTerminalCapability:
		return !iso
	}
	_, class := uiccCommand(cmd.INS)
	return class == basicOnly && cmd.CLA == apdu.ClassUICC
}

// runApplet gives a command to the applet that ch has selected.
func (ch *channel) runApplet(cmd apdu.Command) apdu.Response {
	cmd.Data = slices.Clone(cmd.Data)
	return adopt(ch.session.Process(cmd))
}

// awaitsData tells from a T=0 header, as a card must, whether its P3 counts bytes that
// go to the card. An unknown instruction is answered at once.
func (c *Card) awaitsData(header apdu.Command) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch := c.channelOf(header); c.forApplet(ch, header) && header.INS != apdu.InsGetResponse {
		return ch.session.Outgoing == nil || !ch.session.Outgoing(header)
	}
	known := c.knows(header.INS) || header.INS == apdu.InsManageSecureChannel || header.INS == apdu.InsTransactData
	return known && carriesData(header.INS, header.P1, header.P2)
}
