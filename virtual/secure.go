package virtual

import (
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/securechannel"
)

// The secure channel of the built-in card, in hexadecimal. It has two endpoints
// with the same key, which fits any terminal: first the test application of
// TS 103 484-2, which takes no command in the clear, and then the USIM. The platform
// takes that key too, and is not in the card's list of endpoints.
const (
	TestEndpoint = "A0000000090005FFFFFFFFFFF000"
	TestPSK      = "000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F"
)

// secureState is the card's side of the secure channel (TS 102 221, 8.9). All
// methods on it run with the card's lock held.
type secureState struct {
	dialect     seal.Dialect
	endpoints   []*endpoint // of applications
	platform    *endpoint   // nil if the card has none
	masters     []*masterSA // oldest first
	connections []*connectionSA
	sessions    [scwire.Sessions]*connectionSA // those that are started, by number
	channels    [apdu.MaxChannel + 1]secureChannel
	// platformRequired says that the ATR asks for the platform's channel.
	platformRequired bool
	// inPlatform says that the running command came through the platform's channel.
	inPlatform bool
	running    *secureSession // whose command the card is running, if any
}

// An endpoint is a [cardimage.Endpoint] with the state of its keys.
type endpoint struct {
	*cardimage.Endpoint
	app  *file // nil for the platform
	keys []*cardimage.EndpointKey
}

// secureChannel is what the secure channel keeps for one logical channel.
type secureChannel struct {
	chain chain
	user  *endpoint // whose session ran the latest command
}

// SetDialect makes the card's secure channel follow d in all security
// associations that are set up from now on. [Card.Image] keeps all of d but TerminateMAC.
func (c *Card) SetDialect(d securechannel.Dialect) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.secure.dialect = seal.Dialect(d)
}

// builtinSecure returns the secure channel of the built-in card.
func builtinSecure() *cardimage.SecureChannel {
	keys := []cardimage.EndpointKey{{Value: cardimage.NewSecret(unhex(TestPSK))}}
	return &cardimage.SecureChannel{Endpoints: []cardimage.Endpoint{
		{AID: unhex(TestEndpoint), Required: true, Keys: keys},
		{AID: unhex(usimAID), Keys: keys},
	}, Platform: &cardimage.Endpoint{Unlisted: true, Keys: keys}}
}

// loadSecure runs once the files are loaded. It must not change img.
func (c *Card) loadSecure(img *cardimage.Image) error {
	if img.SecureChannel == nil {
		return nil
	}
	if c.gsm {
		return errors.New("a 2G SIM has no secure channel")
	}
	for i := range img.SecureChannel.Endpoints {
		e := newEndpoint(&img.SecureChannel.Endpoints[i])
		e.app = c.applicationFor(e.AID)
		if e.app.entry == nil && len(e.app.children) == 0 {
			if err := c.install(c.testApplet(e.AID)); err != nil {
				return err
			}
			e.app.applet.standIn = true
		}
		c.secure.endpoints = append(c.secure.endpoints, e)
	}
	c.loadPlatform(img.SecureChannel.Platform)
	c.secure.dialect = dialectOf(img.SecureChannel)
	return nil
}

// dialectOf returns the dialect that a valid image states, or else the default.
func dialectOf(s *cardimage.SecureChannel) seal.Dialect {
	d, _ := seal.ParseDialect(s.Dialect)
	return d
}

func newEndpoint(settings *cardimage.Endpoint) *endpoint {
	e := &endpoint{Endpoint: settings}
	for _, key := range e.Keys {
		e.keys = append(e.keys, &key)
	}
	return e
}

func (c *Card) isEndpoint(app *file) bool {
	return slices.ContainsFunc(c.secure.endpoints, func(e *endpoint) bool { return e.app == app })
}

// saveSecure records in img the dialect, and how far the keys are used up. Security
// associations are not saved.
func (c *Card) saveSecure(img *cardimage.Image) {
	saved := img.SecureChannel
	if saved == nil {
		return
	}
	for i, e := range c.secure.endpoints {
		e.saveKeys(&saved.Endpoints[i])
	}
	if c.secure.platform != nil {
		c.secure.platform.saveKeys(saved.Platform)
	}
	if text := c.secure.dialect.Text(); text != dialectOf(saved).Text() {
		saved.Dialect = text
	}
}

func (e *endpoint) saveKeys(saved *cardimage.Endpoint) {
	saved.Keys = saved.Keys[:0]
	for _, key := range e.keys {
		k := *key
		k.Terminal, k.TerminalApp = slices.Clone(k.Terminal), slices.Clone(k.TerminalApp)
		saved.Keys = append(saved.Keys, k)
	}
}

// secureReset ends all Connection SAs (RQ01_0221, RQ01_0222). Master SAs
// stay, whether the reset is warm or cold.
func (c *Card) secureReset(_ bool) {
	s := &c.secure
	s.endConnections(func(*connectionSA) bool { return true })
	clear(s.channels[:])
	for _, m := range s.masters {
		m.proven = false
	}
}

// secureChannelClosed ends the secure channels on a logical channel.
func (c *Card) secureChannelClosed(ch apdu.Channel) {
	c.secure.endConnections(func(sa *connectionSA) bool { return sa.startedOn(ch) })
	c.secure.channels[ch] = secureChannel{}
}

// secureCommand sees each command of a UICC on an open logical channel before
// dispatch, and reports whether it has answered. cmd.Data is the caller's.
func (c *Card) secureCommand(ch apdu.Channel, cmd apdu.Command) (apdu.Response, bool) {
	if c.source.SecureChannel == nil {
		return apdu.Response{}, false
	}
	if sw := c.checkPlatform(ch, cmd); sw != apdu.StatusOK {
		return status(sw), true
	}
	if c.forApplet(&c.channels[ch], cmd) {
		return c.refuseInTheClear(ch, cmd)
	}
	switch cmd.INS {
	case apdu.InsManageSecureChannel, apdu.InsTransactData:
		switch {
		case cmd.CLA&apdu.ClassUICC != 0:
			return status(apdu.StatusUnknownClass), true
		case len(cmd.Data) > 0 && !carriesData(cmd.INS, cmd.P1, cmd.P2):
			return status(apdu.StatusWrongLength), true
		case cmd.INS == apdu.InsTransactData:
			return c.transactData(ch, cmd), true
		}
		return c.manageSecureChannel(ch, cmd), true
	case apdu.InsManageChannel, apdu.InsStatus, apdu.InsGetResponse:
		return apdu.Response{}, false
	case apdu.InsSuspendUICC:
		if c.secure.sessions != [scwire.Sessions]*connectionSA{} { // they would not outlive the power
			return status(apdu.StatusConditionsNotSatisfied), true
		}
	}
	return c.refuseInTheClear(ch, cmd)
}

// refuseInTheClear answers a command that may come only through a secure channel.
func (c *Card) refuseInTheClear(ch apdu.Channel, cmd apdu.Command) (r apdu.Response, refused bool) {
	// On a secured channel, even a SELECT in the clear would redirect the
	// secured command after it.
	if c.secure.secured(ch) || c.guarded(&c.channels[ch], cmd, nil) {
		return status(apdu.StatusSecureChannelRequired), true
	}
	return apdu.Response{}, false
}

// secured reports whether an application's secure channel runs on a logical channel.
func (s *secureState) secured(ch apdu.Channel) bool {
	return ch != apdu.BasicChannel && slices.ContainsFunc(s.connections, func(sa *connectionSA) bool { return sa.startedOn(ch) })
}

// guarded reports whether a command would reach an application that requires a
// secure channel of its own (RQ02_0207). via is the one that it came through, or nil.
func (c *Card) guarded(ch *channel, cmd apdu.Command, via *endpoint) bool {
	if !slices.ContainsFunc(c.secure.endpoints, func(e *endpoint) bool { return e.Required && e.app == ch.app && e != via }) {
		return false
	}
	if c.forApplet(ch, cmd) {
		return true
	}
	switch cmd.INS {
	case apdu.InsSelect, apdu.InsStatus, apdu.InsTerminalCapability, apdu.InsSuspendUICC,
		apdu.InsTerminalProfile, apdu.InsEnvelope, apdu.InsFetch, apdu.InsTerminalResponse:
		return false
	case apdu.InsAuthenticate, apdu.InsGetIdentity, apdu.InsActivateFile, apdu.InsDeactivateFile, apdu.InsTestData:
		return true // wherever the current directory is
	}
	return ch.df.application() == ch.app
}

// selectEndpoint is the implicit selection of TS 102 221, 8.9.
func (c *Card) selectEndpoint(number apdu.Channel, e *endpoint) apdu.Status {
	if ch := &c.channels[number]; ch.app != e.app {
		if sw := c.selectable(ch, e.app); sw != apdu.StatusOK {
			return sw
		}
		if sw := c.selectImplicitly(ch, e.app); sw != apdu.StatusOK {
			return sw
		}
	}
	c.secure.channels[number].user = e
	return apdu.StatusOK
}
