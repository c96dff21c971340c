package virtual

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// loadSecurityDomain gives a UICC its issuer security domain, and the applications in that
// one's registry. Each gives way to an application of the image, and to an applet that is
// installed under its AID.
func (c *Card) loadSecurityDomain() error {
	if c.gsm {
		return nil
	}
	domain := c.installStandIn(Applet{AID: apdu.AID(gpwire.IssuerDomainAID), Default: true, Select: selectDomain})
	if domain == nil {
		return nil
	}
	if _, err := keySetsOf(domain.host); err != nil {
		return err
	}
	entries, err := registryOf(domain.host)
	for _, e := range entries {
		if !e.isLoadFile() {
			c.installStandIn(e.applet())
		}
	}
	return err
}

// installStandIn returns nil if the AID is taken.
func (c *Card) installStandIn(code Applet) *applet {
	if c.applet(code.AID) != nil || slices.ContainsFunc(c.apps, func(f *file) bool { return slices.Equal(f.path.AID(), code.AID) }) {
		return nil
	}
	if c.install(code) != nil {
		return nil
	}
	a := c.applet(code.AID)
	a.standIn = true
	return a
}

// A domainSession is the security domain on one logical channel (GlobalPlatform Card
// Specification 2.3.1). Inside its secure channel, the commands of TS 102 221 reach the files.
type domainSession struct {
	host *Host

	handshake *handshake   // between INITIALIZE UPDATE and the next command
	channel   *scp.Session // once both ends are authenticated
	aborted   bool         // by a command that did not verify
	files     Cursor

	unlisted [][]byte // the entries that GET STATUS has yet to give
	loading  *loading
}

func selectDomain(h *Host, _ apdu.Command) (*Session, apdu.Response) {
	var fci tlv.Builder
	fci.Nest(gpwire.TagFCI, func(b *tlv.Builder) {
		b.Add(gpwire.TagName, h.applet.AID)
		b.Add(gpwire.TagProprietary, tlv.Append(nil, gpwire.TagMaxData, []byte{apdu.MaxShortData}))
	})
	d := &domainSession{host: h}
	return &Session{Process: d.process, Outgoing: isGetData}, success(must(fci.Bytes()))
}

// process follows the protocol rules of E.1.6.
func (d *domainSession) process(cmd apdu.Command) apdu.Response {
	started := d.handshake
	d.handshake = nil
	switch {
	case cmd.IsGlobalPlatform() && cmd.INS == apdu.InsInitializeUpdate && !cmd.CLA.IsSecured():
		*d = domainSession{host: d.host}
		return d.initializeUpdate(cmd)
	case d.channel != nil:
		return d.processSecured(cmd)
	case d.aborted:
		return status(apdu.StatusSecurityNotSatisfied)
	case !cmd.IsGlobalPlatform():
		return status(apdu.StatusUnknownInstruction)
	case cmd.INS == apdu.InsExternalAuthenticate:
		return status(d.externalAuthenticate(started, cmd))
	case isGetData(cmd):
		return d.getData(gpwire.DataTag(cmd))
	}
	return status(apdu.StatusSecurityNotSatisfied)
}

func (d *domainSession) processSecured(cmd apdu.Command) apdu.Response {
	channel := d.channel
	cmd, err := channel.OpenCommand(cmd)
	if err != nil {
		*d = domainSession{host: d.host, aborted: true}
		return status(apdu.StatusSecurityNotSatisfied)
	}
	r := d.run(cmd)
	r.SW = d.host.card.announce(r.SW) // the MAC covers the status as it will be sent
	return channel.SealResponse(r)
}

// run answers a command that has come through the secure channel.
func (d *domainSession) run(cmd apdu.Command) apdu.Response {
	load, unlisted := d.loading, d.unlisted
	d.loading, d.unlisted = nil, nil // any other command ends these
	if !cmd.IsGlobalPlatform() {
		cmd.Ne = apdu.MaxShortNe // under T=0, Le has not come along
		return d.host.Run(&d.files, cmd)
	}
	switch cmd.INS {
	case apdu.InsGetData:
		return d.getData(gpwire.DataTag(cmd))
	case apdu.InsStatus:
		return d.getStatus(cmd, unlisted)
	case apdu.InsInstall:
		return confirmation(d.install(cmd))
	case apdu.InsLoad:
		return confirmation(d.load(cmd, load))
	case apdu.InsDeleteFile:
		return confirmation(d.delete(cmd))
	}
	return status(apdu.StatusUnknownInstruction)
}

// confirmation is the answer to a change of the card's content, without a receipt (11.1.6).
func confirmation(sw apdu.Status) apdu.Response {
	if sw != apdu.StatusOK {
		return status(sw)
	}
	return success([]byte{0})
}

// getData is GET DATA (11.3).
func (d *domainSession) getData(tag tlv.Tag) apdu.Response {
	keySets, _ := keySetsOf(d.host) // checked when the card was loaded
	var value []byte
	switch tag {
	case gpwire.TagCardData:
		value = recognitionData(keySets)
	case gpwire.TagKeys:
		for _, set := range keySets {
			value = append(value, set.information()...)
		}
	default:
		return status(apdu.StatusDataNotFound)
	}
	return success(tlv.Append(nil, tag, value))
}

// recognitionData codes table H-1.
func recognitionData(keySets []domainKeys) []byte {
	oid := func(arcs ...byte) []byte { return tlv.Append(nil, gpwire.TagOID, append([]byte(gpwire.OID), arcs...)) }
	b := tlv.Append(oid(1), gpwire.TagManagement, oid(2, 2, 3, 1))
	b = tlv.Append(b, gpwire.TagScheme, oid(3))
	var listed []byte
	for _, set := range keySets {
		if !slices.Contains(listed, set.protocol) {
			b, listed = tlv.Append(b, gpwire.TagProtocol, oid(4, set.protocol, set.options())), append(listed, set.protocol)
		}
	}
	return tlv.Append(nil, gpwire.TagRecognition, b)
}
