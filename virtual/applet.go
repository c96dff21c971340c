package virtual

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
)

// An Applet is an application of your own in a virtual card. See [Card.Install].
//
// The card calls one of its functions at a time, while the card is locked. They
// reach the card through the [Host]: a call to a method of the [Card] would hang.
type Applet struct {
	// AID has 5 to 16 bytes. SELECT finds the applet by the first bytes too.
	AID apdu.AID
	// Default makes this the applet that a SELECT with an empty AID finds, as it
	// finds a GlobalPlatform card's issuer security domain. It takes that role from the
	// card's own security domain, and only one applet can.
	Default bool

	// Select starts a session on one logical channel, and returns the answer to
	// SELECT. A nil session refuses, and the channel is then at the MF. Where the
	// selection is implicit, as by a secure channel, cmd is a SELECT that asks for
	// no data. An applet without Select cannot be selected.
	Select func(h *Host, cmd apdu.Command) (*Session, apdu.Response)
	// Start, if not nil, is called when the applet is installed and after each reset.
	Start func(h *Host)
	// Envelope, if not nil, is offered the data of each ENVELOPE that no applet
	// installed before it has handled, whether or not it is selected.
	Envelope func(h *Host, data []byte) (answer apdu.Response, handled bool)
}

// A Session is an applet while it is selected on one logical channel. What its
// functions capture is the applet's state on that channel.
type Session struct {
	// Process answers a command. The class is as it was sent, with any bits for
	// secure messaging. An answer may have any length: the card gives it in
	// pieces, with 61XX. A status outside 6XXX and 9XXX becomes 6F00.
	Process func(cmd apdu.Command) apdu.Response
	// End, if not nil, is called once: when another selection replaces this one,
	// the channel closes, the card is reset or the applet is uninstalled.
	End func()

	// Takes, if not nil, chooses by their header the commands for Process, and leaves
	// the others to the card's file system. The card always keeps SELECT by AID,
	// STATUS, GET RESPONSE, and the commands for channels, the session and the toolkit.
	Takes func(header apdu.Command) bool
	// Outgoing, if not nil, tells the commands whose P3 counts bytes of the answer,
	// such as GET DATA. Only a [Line] under T=0 needs to know that in advance.
	Outgoing func(header apdu.Command) bool
}

// An applet is an Applet that is installed.
type applet struct {
	Applet
	host    *Host
	adf     *file // stands for it among the applications; nil if it cannot be selected
	standIn bool  // it gives way to another applet with its AID
}

// Install adds an applet to the running card. The applet gets the state that the
// card's image has for its AID, so install it again after each [Load].
//
// If the card has an application with files under that AID, or an endpoint of the
// secure channel, the applet becomes that application's code.
func (c *Card) Install(a Applet) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.install(a)
}

// Uninstall removes the applet with a whole AID, and its lasting state.
func (c *Card) Uninstall(aid apdu.AID) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.uninstall(aid)
}

func (c *Card) install(code Applet) error {
	code.AID = slices.Clone(code.AID)
	if err := c.checkApplet(code); err != nil {
		return fmt.Errorf("install applet %v: %w", code.AID, err)
	}
	if standIn := c.applet(code.AID); standIn != nil {
		c.unload(standIn)
	}
	a := &applet{Applet: code}
	a.host = &Host{card: c, applet: a}
	if a.Select != nil {
		a.adf = c.applicationFor(a.AID)
		c.leaveEverywhere(a.adf)
		a.adf.applet = a
	}
	c.applets = append(c.applets, a)
	if a.Start != nil {
		a.Start(a.host)
	}
	return nil
}

func (c *Card) checkApplet(a Applet) error {
	if err := (&cardimage.Image{Applets: []cardimage.Applet{{AID: a.AID}}}).Validate(); err != nil {
		return errors.Unwrap(errors.Unwrap(err)) // without its place in that image
	}
	switch other := c.applet(a.AID); {
	case other != nil && !other.standIn:
		return errors.New("it is installed already")
	case a.Select == nil && (a.Envelope == nil || a.Default):
		return errors.New("it has no Select function")
	case a.Select != nil && c.gsm:
		return errors.New("a 2G SIM cannot select an applet")
	case a.Default && c.defaultApplet() != nil && !c.defaultApplet().standIn:
		return fmt.Errorf("%v is the default applet already", c.defaultApplet().AID)
	}
	return nil
}

func (c *Card) uninstall(aid apdu.AID) error {
	a := c.applet(aid)
	if a == nil && c.stateIndex(aid) < 0 {
		return fmt.Errorf("uninstall applet %v: the card has none with that whole AID", aid)
	}
	if a != nil {
		c.unload(a)
	}
	if i := c.stateIndex(aid); i >= 0 {
		c.states = slices.Delete(slices.Clone(c.states), i, i+1)
	}
	return nil
}

// unload takes an applet's code out of the card.
func (c *Card) unload(a *applet) {
	c.applets = slices.DeleteFunc(c.applets, func(other *applet) bool { return other == a })
	if a.adf == nil {
		return
	}
	c.leaveEverywhere(a.adf)
	a.adf.applet = nil
	if a.adf.entry == nil && len(a.adf.children) == 0 && !c.isEndpoint(a.adf) {
		c.detach(a.adf)
	}
}

func (c *Card) applet(aid apdu.AID) *applet {
	return firstThat(c.applets, func(a *applet) bool { return bytes.Equal(a.AID, aid) })
}

// defaultApplet prefers the user's to the card's own security domain.
func (c *Card) defaultApplet() *applet {
	if a := firstThat(c.applets, func(a *applet) bool { return a.Default && !a.standIn }); a != nil {
		return a
	}
	return firstThat(c.applets, func(a *applet) bool { return a.Default })
}

func (c *Card) installed(a *applet) bool { return slices.Contains(c.applets, a) }

// applicationFor returns the ADF with a whole AID, and makes an empty one if there is none.
func (c *Card) applicationFor(aid apdu.AID) *file {
	byPath := map[apdu.Path]*file{apdu.MF(): c.mf}
	for _, app := range c.apps {
		byPath[app.path] = app
	}
	return c.directory(byPath, apdu.ADF(aid))
}

// startApplets tells the applets of a reset. Each may install and uninstall others.
func (c *Card) startApplets() {
	for _, a := range slices.Clone(c.applets) {
		if a.Start != nil && c.installed(a) {
			a.Start(a.host)
		}
	}
}

// offerEnvelope returns the answer of the first applet that handles an ENVELOPE. The card's
// own applets come last.
func (c *Card) offerEnvelope(data []byte) apdu.Response {
	var users, own []*applet
	for _, a := range c.applets {
		if a.standIn {
			own = append(own, a)
		} else {
			users = append(users, a)
		}
	}
	for _, a := range append(users, own...) {
		if a.Envelope == nil || !c.installed(a) {
			continue
		}
		if answer, handled := a.Envelope(a.host, slices.Clone(data)); handled {
			return adopt(answer)
		}
	}
	return success(nil)
}

// adopt makes an applet's answer the card's own.
func adopt(r apdu.Response) apdu.Response {
	if !validStatus(r.SW) {
		return status(apdu.StatusTechnicalProblem)
	}
	r.Data = slices.Clone(r.Data)
	return r
}
