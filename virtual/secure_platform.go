package virtual

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/reader"
)

// loadPlatform gives the card the platform-to-platform channel (TS 102 221, 8.9), if
// settings is not nil. Either they or the image's ATR can require it.
func (c *Card) loadPlatform(settings *cardimage.Endpoint) {
	if settings == nil {
		return
	}
	recorded, _ := reader.ParseATR(c.source.ATR)
	c.secure.platform, c.secure.platformRequired = newEndpoint(settings), settings.Required || recorded.RequiresPlatformChannel()
	if c.secure.platformRequired {
		c.atr = requirePlatformChannel(c.atr, c.protocol)
	}
}

// endpointFor returns the endpoint with a UICC_appli_ID, or nil.
func (s *secureState) endpointFor(id []byte) *endpoint {
	if s.platform != nil && string(id) == scwire.PlatformID {
		return s.platform
	}
	return firstThat(s.endpoints, func(e *endpoint) bool { return bytes.Equal(e.AID, id) })
}

// checkPlatform refuses a command that comes on the wrong side of the platform's channel.
func (c *Card) checkPlatform(number apdu.Channel, cmd apdu.Command) apdu.Status {
	s := &c.secure
	if !s.platformRequired && !slices.ContainsFunc(s.connections, func(sa *connectionSA) bool { return sa.startedOn(apdu.BasicChannel) }) {
		return apdu.StatusOK
	}
	// An applet may have commands of its own with these instructions, in another class.
	own := !c.forApplet(&c.channels[number], cmd)
	manage, transact := own && cmd.INS == apdu.InsManageSecureChannel, own && cmd.INS == apdu.InsTransactData
	switch {
	case !s.inPlatform && !manage && !transact && (!own || cmd.INS != apdu.InsGetResponse):
		return apdu.StatusSecureChannelRequired
	case s.inPlatform && number == apdu.BasicChannel && (transact || manage && cmd.P1&scwire.ProcedureMask != scwire.RetrieveEndpoints):
		return apdu.StatusConditionsNotSatisfied // the platform's channel does not carry itself
	}
	return apdu.StatusOK
}

// runInPlatform runs a command that came through the platform's channel, on the logical
// channel that it names. No T=0 rule applies to it.
func (c *Card) runInPlatform(cmd apdu.Command) apdu.Response {
	exact, toApplet := c.t0.exact, c.forApplet(c.channelOf(cmd), cmd)
	c.t0.exact, c.secure.inPlatform = false, true
	r := c.process(cmd)
	c.t0.exact, c.secure.inPlatform = exact, false
	if toApplet && len(r.Data) > cmd.Ne { // there is no GET RESPONSE for the rest
		return status(apdu.StatusWrongLength)
	}
	return apdu.Response{Data: r.Data[:min(len(r.Data), cmd.Ne)], SW: c.announce(r.SW)}
}
