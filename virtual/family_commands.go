package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/cardtype"
)

// This file has the commands of the Gialer and Fairwaves cards: UICCs that take their ADM
// key at a reference of their own, and their keys only in class A0.

// takesClassGSM reports whether the card is one of those. f may be nil.
func (f *family) takesClassGSM() bool { return f != nil && f.ADMKey != 0 }

// familyCommand answers the commands in which such a card differs from a UICC.
func (c *Card) familyCommand(ch *channel, cmd apdu.Command) (r apdu.Response, answered bool) {
	if !c.family.takesClassGSM() {
		return r, false
	}
	isGialer, inClassGSM := c.family.Type == cardtype.Gialer, cmd.CLA == apdu.ClassGSM
	if isGialer && ch.df != c.mf {
		c.presentedInGSM = false
	}
	presents := cmd.INS == apdu.InsVerifyPIN || cmd.INS == apdu.InsChangePIN
	switch key := apdu.KeyRef(cmd.P2); {
	case presents && key == c.family.ADMKey:
		r = c.familyADMCommand(ch, cmd)
	case presents && key == apdu.ADM1 && isGialer:
		r = status(c.strayADMCommand(cmd))
	case updatesCurrentFile(cmd) && c.family.holds(ch.ef) && !(inClassGSM && c.presentedInGSM):
		r = status(apdu.StatusSecurityNotSatisfied)
		if isGialer { // it drops the data without a word
			r.SW = c.permits(ch, ch.ef, fcp.Update)
		}
	case inClassGSM:
		r = c.classGSMCommand(ch, cmd)
	default:
		return r, false
	}
	if inClassGSM {
		r.SW = gsmStatus(r.SW)
	}
	return r, true
}

func updatesCurrentFile(cmd apdu.Command) bool {
	_, bySFI := sfiInP1(cmd.P1)
	return cmd.INS == apdu.InsUpdateBinary && !bySFI || cmd.INS == apdu.InsUpdateRecord && cmd.P2&^modeMask == 0
}

// familyADMCommand presents the ADM key. That is the image's ADM1, unless the image lists
// an ADM key with the family's reference. It meets the rules that name either.
func (c *Card) familyADMCommand(ch *channel, cmd apdu.Command) apdu.Response {
	own := c.pin(c.family.ADMKey, c.mf)
	if !c.family.ADMKey.IsADM() || own == nil || !own.listed {
		cmd.P2 = byte(apdu.ADM1)
	}
	r := c.pinCommand(ch, cmd)
	if r.SW != apdu.StatusOK {
		return r
	}
	c.presentedInGSM = cmd.CLA == apdu.ClassGSM
	for _, p := range c.pins {
		p.verified = p.verified || p.Key == apdu.ADM1 || p == own && p.Key.IsADM()
	}
	return r
}

// strayADMCommand is the key at 0A on a Gialer card, whose value nobody knows.
func (c *Card) strayADMCommand(cmd apdu.Command) apdu.Status {
	switch {
	case len(cmd.Data) == 0:
	case c.strayFailures == pinTries:
		return apdu.StatusBlocked
	default:
		c.strayFailures++
	}
	return statusTriesLeft | apdu.Status(pinTries-c.strayFailures)
}

// classGSMCommand selects, reads and updates as a 2G SIM does (TS 51.011, 9.2).
func (c *Card) classGSMCommand(ch *channel, cmd apdu.Command) apdu.Response {
	switch cmd.INS {
	case apdu.InsSelect:
		r := c.gsmPlainCommand(ch, cmd)
		if info, err := fcp.Parse(r.Data); err == nil {
			short := fcp.FCP{Format: fcp.FormatGSM, ID: info.ID, Structure: info.Structure, LifeCycle: info.LifeCycle,
				Size: info.Size, Records: info.Records, RecordLength: info.RecordLength}
			r.Data, _ = short.MarshalBinary() // a file that a 2G SIM cannot have gets no data
		}
		return r
	case apdu.InsVerifyPIN, apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord, apdu.InsGetResponse:
		return gsmCommand(cmd.INS)(c, ch, cmd)
	}
	return status(apdu.StatusUnknownInstruction)
}
