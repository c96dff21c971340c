package virtual

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/es10"
)

const (
	efICCID apdu.FileID = 0x2FE2
	efDIR   apdu.FileID = 0x2F00

	iccidPath = "3F00/2FE2"
)

// firstISDRState returns the two profiles as they are before any change. The second is
// the enabled one only on a dump that was taken while it was.
func firstISDRState(iccidOnCard []byte) *isdrState {
	first := &isdrProfile{
		AID: unhex("A0000005591010FFFFFFFF8900001000"), Provider: "Test Network", Name: "Test",
		Files: subscriptionFiles("980001012143658709F4", imsi, "001010123456789", "Test Network"),
	}
	second := &isdrProfile{
		AID: unhex("A0000005591010FFFFFFFF8900001100"), Provider: "Travel Network", Name: "Travel",
		Files: subscriptionFiles("980001018967452301F4", "08 0910108967452301", "001019876543210", "Travel Network"),
	}
	second.Enabled = bytes.Equal(iccidOnCard, second.iccid())
	first.Enabled = !second.Enabled
	s := &isdrState{Profiles: []*isdrProfile{first, second}}
	s.notify(es10.EventInstall, second)
	return s
}

// subscriptionFiles returns the files in which the profiles differ. They share all other
// files, the PINs and the keys.
func subscriptionFiles(iccid, codedIMSI, digits, provider string) map[string][]byte {
	user := digits + "@" + imsDomain
	return map[string][]byte{
		iccidPath:         unhex(iccid),
		"3F00/7F20/6F07":  unhex(codedIMSI),
		usimAID + "/6F07": unhex(codedIMSI),
		usimAID + "/6F46": unhex("00" + text(provider)),
		isimAID + "/6F02": unhex(textObject(user)),
		isimAID + "/6F04": unhex(textObject("sip:" + user)),
	}
}

// ownFiles returns those of the subscriptionFiles that the card has.
func (c *Card) ownFiles() map[string]*file {
	files := map[string]*file{}
	for name := range subscriptionFiles("", "", "", "") {
		if f, err := c.fileAt(must(apdu.ParsePath(name))); err == nil && len(f.data) > 0 {
			files[name] = f
		}
	}
	return files
}

// subscription returns the content of the enabled profile's own files.
func (c *Card) subscription() map[string][]byte {
	content := map[string][]byte{}
	for name, f := range c.ownFiles() {
		content[name] = slices.Clone(f.data)
	}
	return content
}

// changeSubscription puts the files of p on the card, or with nil erases them. What the
// terminal had selected or verified under the old profile is gone.
func (c *Card) changeSubscription(p *isdrProfile) {
	for name, f := range c.ownFiles() {
		f.willWrite()
		f.data = bytes.Repeat([]byte{erased}, len(f.data))
		if p != nil {
			copy(f.data, p.Files[name])
		}
	}
	for i := range c.channels {
		if ch := &c.channels[i]; ch.open && ch.session == nil {
			c.leave(ch)
		}
	}
	for _, pin := range c.pins {
		pin.verified = false
	}
}

// hidden reports whether f belongs to a profile, while none is enabled.
func (c *Card) hidden(f *file) bool {
	if r := c.isdr; r == nil || r.saved == nil || r.saved.enabled() != nil || !c.installed(r.host.applet) {
		return false
	}
	if app := f.application(); app != nil {
		return app.applet == nil
	}
	return f != c.mf && (f.isDirectory() || f.parent != c.mf || f.id == efICCID || f.id == efDIR)
}
