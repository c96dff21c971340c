package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// standardChannels is how many channels there are without TERMINAL CAPABILITY.
const standardChannels = 4

// A channel is the state of one logical channel (TS 102 221, 8.7).
type channel struct {
	open     bool
	app      *file    // the active application, if any
	df       *file    // the current directory
	ef       *file    // the current EF, if any
	record   int      // the record pointer; 0 if it is not set
	transfer transfer // the tag pointer
	authData authData
	session  *Session // of app, if that is an applet

	internal   bool // it is a [Cursor]
	privileged bool
}

func (c *Card) channelOf(cmd apdu.Command) *channel { return &c.channels[cmd.CLA.Channel()] }

// enter makes f the current file.
func (ch *channel) enter(f *file) {
	ch.df, ch.ef = f, nil
	if !f.isDirectory() {
		ch.df, ch.ef = f.parent, f
	}
	ch.record, ch.transfer = 0, transfer{}
}

// taken reports whether f, or the directory that comes with it, is not shareable
// and is current on a channel other than ch (TS 102 221, 8.8).
func (c *Card) taken(f *file, ch *channel) bool {
	if !f.info.Shareable && !c.gsm {
		for i := range c.channels {
			if o := &c.channels[i]; o != ch && (o.ef == f || o.df == f || o.app == f) {
				return true
			}
		}
	}
	return !f.isDirectory() && c.taken(f.parent, ch)
}

// manageChannel is MANAGE CHANNEL (TS 102 221, 11.1.17).
func (c *Card) manageChannel(ch *channel, cmd apdu.Command) apdu.Response {
	const openChannel, closeChannel = 0x00, 0x80
	number := apdu.Channel(cmd.P2)
	switch {
	case c.nChannel == 1:
		return status(apdu.StatusChannelNotSupported)
	case cmd.P1 == openChannel && number == 0:
		return c.openChannel(ch, cmd)
	case cmd.P1 != closeChannel || number == apdu.BasicChannel || number > apdu.MaxChannel:
		return status(apdu.StatusIncorrectP1P2)
	case !c.channels[number].open:
		return status(apdu.StatusChannelNotSupported)
	}
	c.leave(&c.channels[number])
	c.channels[number] = channel{}
	c.secureChannelClosed(number)
	return success(nil)
}

func (c *Card) openChannel(from *channel, cmd apdu.Command) apdu.Response {
	opened := channel{open: true, df: c.mf}
	if from != &c.channels[apdu.BasicChannel] {
		opened.df, opened.app = from.df, from.app
	}
	if c.taken(opened.df, nil) || opened.app != nil && c.taken(opened.app, nil) {
		return status(apdu.StatusConditionsNotSatisfied)
	}
	usable := c.channels[:c.nChannel]
	if !c.extendedChannels {
		usable = usable[:min(len(usable), standardChannels)]
	}
	number := slices.IndexFunc(usable, func(ch channel) bool { return !ch.open })
	if number < 0 {
		return status(apdu.StatusFunctionNotSupported)
	}
	if sw := c.checkNe(cmd, 1); sw != apdu.StatusOK {
		return status(sw)
	}
	if !c.inheritApplet(&opened) {
		return status(apdu.StatusConditionsNotSatisfied)
	}
	c.channels[number] = opened
	return success([]byte{byte(number)})
}

// terminalCapability is TERMINAL CAPABILITY (TS 102 221, 11.1.19).
func (c *Card) terminalCapability(_ *channel, cmd apdu.Command) apdu.Response {
	const tagCapability, tagExtendedChannels = 0xA9, 0x81
	if cmd.P1 != 0 || cmd.P2 != 0 {
		return status(apdu.StatusIncorrectP1P2)
	}
	template, err := tlv.Find(cmd.Data, tagCapability)
	extended, r := false, tlv.NewReader(template)
	for r.Next() {
		extended = extended || r.Tag() == tagExtendedChannels
	}
	if err != nil || r.Err() != nil {
		return status(apdu.StatusWrongData)
	}
	c.extendedChannels, c.toolkit.seen.Capability = extended, slices.Clone(cmd.Data)
	return success(nil)
}
