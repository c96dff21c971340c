package explain

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/tlv"
)

// maxSAs is how many of the latest Master SAs are kept, and how many Connection SAs. A card
// need not have more than 4.
const maxSAs = 64

// An opener follows the handshakes of secure channels, and opens what they carry. A nil
// opener has no key, and leaves every command as it is.
type opener struct {
	outer       *explainer
	key         securechannel.Key
	chains      [apdu.MaxChannel + 1]chain
	masters     []masterSA
	connections []connectionSA
	sessions    [scwire.Sessions]*session
	latest      [apdu.MaxChannel + 1]*session // that carried a command on each channel
}

type masterSA struct {
	id       [16]byte
	secret   [32]byte
	endpoint apdu.AID
}

type connectionSA struct {
	id       [16]byte
	material *seal.Material
	endpoint apdu.AID
}

// A chain is one procedure of MANAGE SECURE CHANNEL on a logical channel.
type chain struct {
	command, response blocks
	tracker           follow.Tracker // as it was when the command came
}

// blocks joins the data of a chain, of which the latest block may come again.
type blocks struct {
	data   []byte
	latest int // where that starts
}

func (b *blocks) add(block []byte, again bool) {
	if !again {
		b.latest = len(b.data)
	}
	if b.latest <= scwire.MaxMessage {
		b.data = append(b.data[:b.latest], block...)
	}
}

func newOpener(outer *explainer, key securechannel.Key) *opener {
	if key.IsZero() {
		return nil
	}
	return &opener{outer: outer, key: key}
}

// take sees each whole command, and reports whether it is a block of a secured command,
// which gets one step for all its blocks.
func (o *opener) take(c *command) bool {
	if o == nil {
		return false
	}
	cmd, err := apdu.ParseCommand(c.first.Command.Bytes)
	switch {
	case err != nil || cmd.CLA&apdu.ClassUICC != 0:
	case cmd.INS == apdu.InsManageSecureChannel:
		if err := o.manage(c, cmd); err != nil && c.Problem == "" {
			c.Problem = err.Error()
		}
	case cmd.INS == apdu.InsTransactData:
		if s := o.sessions[cmd.P1>>scwire.SessionShift]; s != nil && s.channel == cmd.CLA.Channel() {
			return s.take(c, cmd)
		}
	}
	return false
}

// interrupt ends the transactions that are under way, and forgets what is selected.
func (o *opener) interrupt() {
	if o == nil {
		return
	}
	for _, s := range o.sessions {
		s.interrupt()
	}
}

// reset ends all sessions, if it has worked. A card may keep its Master SAs.
func (o *opener) reset(worked bool) {
	if o.interrupt(); o != nil && worked {
		*o = opener{outer: o.outer, key: o.key, masters: o.masters}
	}
}

// forgetEFs notes that a masked command may have gone to any of the sessions.
func (o *opener) forgetEFs() {
	if o == nil {
		return
	}
	for _, s := range o.sessions {
		if s != nil {
			s.inner.tracker.ForgetEFs()
		}
	}
}

// manage takes a block of MANAGE SECURE CHANNEL, and with the last one the whole procedure.
func (o *opener) manage(c *command, cmd apdu.Command) error {
	ch := &o.chains[cmd.CLA.Channel()]
	switch block := cmd.P2 & scwire.BlockMask; block {
	case scwire.FirstCommand:
		*ch = chain{tracker: o.outer.tracker}
		fallthrough
	case scwire.NextCommand, scwire.AgainCommand:
		ch.command.add(cmd.Data, block == scwire.AgainCommand)
		return nil
	case scwire.FirstResponse:
		ch.response = blocks{}
		fallthrough
	default:
		ch.response.add(c.response.Bytes, block == scwire.AgainResponse)
	}
	if !c.Status.OK() || len(ch.command.data) == 0 {
		return nil
	}
	defer func() { *ch = chain{} }()
	request := scwire.Parse(ch.command.data)
	switch cmd.P1 & scwire.ProcedureMask {
	case scwire.EstablishMaster:
		return o.master(request, scwire.Parse(ch.response.data))
	case scwire.EstablishConnection:
		return o.connect(request, scwire.Parse(ch.response.data))
	case scwire.Start:
		return o.start(request, ch, cmd.CLA.Channel())
	}
	return nil
}

// cannotOpen is the problem of the step from which on a channel stays closed.
func cannotOpen(why any) error { return fmt.Errorf("the secure channel cannot be opened: %v", why) }

func malformed(templates ...*scwire.Template) error {
	for _, t := range templates {
		if t.Err() != nil {
			return cannotOpen(t.Err())
		}
	}
	return nil
}

// remember puts the newest first.
func remember[T any](list []T, newest T) []T {
	return slices.Insert(list[:min(len(list), maxSAs-1)], 0, newest)
}

func (o *opener) master(request, response *scwire.Template) error {
	field := func(t *scwire.Template, tag tlv.Tag) []byte { return t.Value(tag, 1, scwire.MaxField) }
	r := securechannel.MasterRequest{
		Agreements: securechannel.Agreement(field(response, scwire.TagAgreement)[0]),
		Identity: securechannel.Identity{
			Terminal: field(request, scwire.TagTerminal), TerminalApp: field(request, scwire.TagTerminalApp),
			UICC: field(request, scwire.TagUICC), UICCApp: field(request, scwire.TagUICCApp),
		},
	}
	id := response.Value16(scwire.TagMaster)
	if err := malformed(request, response); err != nil {
		return err
	}
	secret, err := o.key.MasterSecret(r, id)
	if err != nil {
		return cannotOpen(err)
	}
	o.masters = remember(o.masters, masterSA{id, secret, r.Identity.UICCApp})
	return nil
}

func (o *opener) connect(request, response *scwire.Template) error {
	h := seal.Handshake{
		Master: request.Value16(scwire.TagMaster), Tnonce: request.Value16(scwire.TagTnonce),
		Connection: response.Value16(scwire.TagConnection), Unonce: response.Value16(scwire.TagUnonce),
		Offer: seal.ParseSuite(request.Value(scwire.TagSuite, 2, 2)), Answer: seal.ParseSuite(response.Value(scwire.TagSuite, 2, 2)),
	}
	mac := response.Value16(scwire.TagCSAMAC)
	if err := malformed(request, response); err != nil {
		return err
	}
	i := slices.IndexFunc(o.masters, func(m masterSA) bool { return m.id == h.Master })
	if i < 0 {
		return cannotOpen("the trace does not have its Master SA")
	}
	material := h.Derive(o.masters[i].secret[:])
	if !seal.Equal(mac, h.CSAMAC(material)) {
		return cannotOpen("the card has another key")
	}
	o.connections = remember(o.connections, connectionSA{h.Connection, material, o.masters[i].endpoint})
	return nil
}

func (o *opener) start(request *scwire.Template, ch *chain, channel apdu.Channel) error {
	value, err := tlv.Find(ch.response.data, scwire.TagSession)
	if err != nil || len(value) != 1 {
		return cannotOpen("the response has no session number")
	}
	number := value[0] >> scwire.SessionShift
	o.sessions[number].interrupt()
	o.sessions[number] = nil

	suite, id := seal.ParseSuite(request.Value(scwire.TagSuite, 2, 2)), request.Value16(scwire.TagConnection)
	container := request.Value(scwire.TagContainer, 1, 1)[0]
	i := slices.IndexFunc(o.connections, func(sa connectionSA) bool { return sa.id == id })
	if err := malformed(request); err != nil || i < 0 {
		return err // an earlier step has said why the Connection SA is unknown
	}
	s := &session{opener: o, number: number, channel: channel, container: int(container)}
	// The checksum of each message shows which dialect it is in.
	for _, d := range (seal.Dialect{}).Variants(suite) {
		if d.ContainerIsValue { // the size of a block shows that
			continue
		}
		sealer, err := seal.New(o.connections[i].material, suite, d, nil)
		if err != nil {
			return cannotOpen(err)
		}
		s.sealers = append(s.sealers, sealer)
	}
	s.begin(ch.tracker, o.connections[i].endpoint)
	o.sessions[number], o.latest[channel] = s, s
	return nil
}
