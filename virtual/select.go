package virtual

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/tlv"
)

// The parts of P2 in SELECT (TS 102 221, table 11.2).
const (
	selectOccurrence = 0x03
	selectFCI        = 0x00 // of ISO/IEC 7816-4, which only an applet gives
	selectFCP        = 0x04
	selectNoData     = 0x0C
	selectTerminate  = 0x40
)

// selectFile is SELECT (TS 102 221, 11.1.1).
func (c *Card) selectFile(ch *channel, cmd apdu.Command) apdu.Response {
	by, reply := apdu.Selection(cmd.P1), cmd.P2
	switch {
	case by == apdu.ByAID:
		return c.selectByAID(ch, cmd)
	case reply != selectFCP && reply != selectNoData, by == apdu.ByID && len(cmd.Data) == 0 && reply != selectNoData:
		return status(apdu.StatusIncorrectP1P2)
	}
	f, sw := c.locate(ch, by, cmd.Data)
	if sw != apdu.StatusOK {
		return status(sw)
	}
	ch.enter(f)
	return c.answerSelect(ch, f, reply)
}

// selectByAID starts, resets or ends an application session (TS 102 221, 8.5).
func (c *Card) selectByAID(ch *channel, cmd apdu.Command) apdu.Response {
	reply, ends := cmd.P2&^(selectOccurrence|selectTerminate), cmd.P2&selectTerminate != 0
	if reply != selectFCP && reply != selectNoData && (reply != selectFCI || ends) {
		return status(apdu.StatusIncorrectP1P2)
	}
	if ends {
		app, sw := c.terminate(ch, cmd.Data)
		if sw != apdu.StatusOK {
			return status(sw)
		}
		return c.answerSelect(ch, app, reply)
	}
	app, sw := c.chooseApplication(ch, cmd.Data, apdu.Occurrence(cmd.P2&selectOccurrence))
	switch {
	case sw != apdu.StatusOK:
		return status(sw)
	case reply == selectFCI && app.applet == nil:
		return status(apdu.StatusIncorrectP1P2)
	}
	c.lastApps = slices.Insert(slices.DeleteFunc(c.lastApps, func(f *file) bool { return f == app }), 0, app)
	if app.applet != nil {
		r, _ := c.selectApplet(ch, app, cmd)
		return r
	}
	c.selectImplicitly(ch, app)
	return c.answerSelect(ch, app, reply)
}

// answerSelect returns what SELECT says of the file that it found.
func (c *Card) answerSelect(ch *channel, f *file, reply byte) apdu.Response {
	if c.gsm && f.info.Structure == fcp.Cyclic {
		ch.record = 1 // TS 51.011, 6.4.2.1
	}
	r := success(nil)
	switch f.info.LifeCycle.State() {
	case fcp.Deactivated:
		r.SW = apdu.StatusFileDeactivated
	case fcp.Terminated:
		r.SW = apdu.StatusFileTerminated
	}
	if reply == selectFCP {
		c.refreshPINs(f, ch.app)
		r.Data = f.fcp
	}
	return r
}

// locate finds a file by identifier or by path, and changes nothing.
func (c *Card) locate(ch *channel, by apdu.Selection, data []byte) (f *file, sw apdu.Status) {
	id := func(b []byte) apdu.FileID { return apdu.FileID(binary.BigEndian.Uint16(b)) }
	switch isPath := by == apdu.ByPath || by == apdu.ByRelativePath; {
	case by == apdu.ByID && len(data) == 0:
		f = c.mf
	case by == apdu.ByID && len(data) == 2:
		f = c.near(ch, id(data))
	case by == apdu.ByChild && len(data) == 2:
		if f = ch.df.find(id(data)); f != nil && !f.isDirectory() {
			f = nil
		}
	case by == apdu.ByParent && len(data) == 0:
		f = ch.df.parent
	case isPath && len(data) > 0 && len(data)%2 == 0:
		switch first := id(data); {
		case by == apdu.ByRelativePath:
			f = ch.df
		case c.mf.find(first) == nil && ch.namesApp(first):
			f, data = ch.app, data[2:]
		default:
			f = c.mf
		}
		for ; len(data) > 0; data = data[2:] {
			f = f.find(id(data))
		}
	case isPath || by == apdu.ByID || by == apdu.ByChild || by == apdu.ByParent:
		return nil, apdu.StatusInconsistentLc
	default:
		return nil, apdu.StatusIncorrectP1P2
	}
	return f, c.selectable(ch, f)
}

func (c *Card) selectable(ch *channel, f *file) apdu.Status {
	switch {
	case f == nil || c.hidden(f):
		return apdu.StatusFileNotFound
	case f.unselectable:
		return f.refusal
	case c.taken(f, ch):
		return apdu.StatusConditionsNotSatisfied
	}
	return apdu.StatusOK
}

// namesApp reports whether id is one by which the active application is selected.
func (ch *channel) namesApp(id apdu.FileID) bool {
	return ch.app != nil && (id == apdu.CurrentADF || id == ch.app.id && id != 0)
}

// near finds a file that its identifier alone selects (TS 102 221, 8.4.1).
func (c *Card) near(ch *channel, id apdu.FileID) *file {
	if id == apdu.MasterFile {
		return c.mf
	}
	if child := ch.df.find(id); child != nil {
		return child
	}
	if parent := ch.df.parent; parent != nil && !ch.df.isApplication() {
		if parent.id == id && !parent.isApplication() {
			return parent
		}
		if sibling := parent.find(id); sibling != nil && sibling.isDirectory() {
			return sibling
		}
	}
	if ch.namesApp(id) {
		return ch.app
	}
	return nil
}

// hasAID reports whether f is an application whose AID starts with prefix.
func (f *file) hasAID(prefix []byte) bool {
	return f != nil && bytes.HasPrefix(f.path.AID(), prefix)
}

// chooseApplication finds an application by its AID, and changes nothing. First, next
// and previous go by the order of the image, after which come the applets.
func (c *Card) chooseApplication(ch *channel, aid []byte, which apdu.Occurrence) (*file, apdu.Status) {
	const maxAID = 16
	if a := c.defaultApplet(); len(aid) == 0 && a != nil && !ch.internal {
		return a.adf, c.selectable(ch, a.adf)
	}
	if len(aid) == 0 || len(aid) > maxAID {
		return nil, apdu.StatusInconsistentLc
	}
	candidates, current := c.apps, slices.Index(c.apps, ch.app)
	switch which {
	case apdu.NextOccurrence:
		candidates = candidates[current+1:]
	case apdu.PreviousOccurrence:
		if current >= 0 {
			candidates = candidates[:current]
		}
		candidates = reversed(candidates)
	case apdu.LastOccurrence:
		candidates = slices.Concat(c.lastApps, reversed(candidates))
	}
	app := firstThat(candidates, func(f *file) bool { return f.hasAID(aid) && (f.applet == nil || !ch.internal) })
	return app, c.selectable(ch, app)
}

func reversed(files []*file) []*file {
	files = slices.Clone(files)
	slices.Reverse(files)
	return files
}

// terminate ends the session of the active application (TS 102 221, 8.5.3).
func (c *Card) terminate(ch *channel, aid []byte) (*file, apdu.Status) {
	app := ch.app
	switch {
	case !slices.ContainsFunc(c.apps, func(f *file) bool { return f.hasAID(aid) }):
		return nil, apdu.StatusFileNotFound
	case !app.hasAID(aid):
		return nil, apdu.StatusConditionsNotSatisfied
	}
	c.leave(ch)
	return app, apdu.StatusOK
}

// getStatus is STATUS (TS 102 221, 11.1.2).
func (c *Card) getStatus(ch *channel, cmd apdu.Command) apdu.Response {
	const tagDFName = 0x84
	switch reply := apdu.StatusReply(cmd.P2); {
	case apdu.Indication(cmd.P1) > apdu.Terminating:
	case reply == apdu.ReplyNothing:
		return success(nil)
	case reply == apdu.ReplyFCP:
		c.refreshPINs(ch.df, ch.app)
		return success(ch.df.fcp)
	case reply == apdu.ReplyAID && ch.app != nil:
		return success(tlv.Append(nil, tagDFName, ch.app.path.AID()))
	}
	return status(apdu.StatusIncorrectP1P2)
}
