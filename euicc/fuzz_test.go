package euicc

import (
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

func FuzzResponses(f *testing.F) {
	for _, seed := range []string{
		"5A10 89001012012341234012345678901224",
		"A022 E320 5A0A980001018967452301F4 4F05A000000001 9F700101 90011B 920141 950102",
		"A01B BF2F18 800101 81020780 0C0361620A 5A0A980001018967452301F4",
		"8103020100 840C8101008203040000830220 00 85020368 A90404021234 8B0101 0C024120 AC03800141",
		"81017F",
	} {
		f.Add(testkit.Hex(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if eid, err := parseEID(content); err == nil && len(eid) != 32 {
			t.Errorf("EID %q", eid)
		}
		var info Info
		_, _ = info.parseChip(content), info.parseAddresses(content)
		if m := info.Memory; m != nil && (m.FreeNonVolatile < 0 || m.FreeVolatile < 0) {
			t.Errorf("memory %+v", m)
		}
		notifications, _ := parseList(content, es10.TagNotification, parseNotification)
		for _, n := range notifications {
			if n.Sequence < 0 {
				t.Errorf("notification %+v", n)
			}
		}
		profiles, _ := parseList(content, es10.TagProfile, parseProfile)
		for _, p := range profiles {
			coded, _ := tlv.Find(p.iccidObject(), es10.TagICCID)
			if len(coded) != es10.ICCIDSize || es10.ICCID(coded) != p.ICCID || p.State != StateEnabled && p.State != StateDisabled {
				t.Errorf("profile %#v", p)
			}
			if text := p.String(); safetext.Line(text) != text {
				t.Errorf("%q is not safe for a terminal", text)
			}
		}
	})
}
