package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
)

// The files from which a USIM computes the SUCI.
const (
	efIMSI             apdu.FileID = 0x6F07
	efAD               apdu.FileID = 0x6FAD
	df5GS              apdu.FileID = 0x5FC0
	efSUCICalcInfo     apdu.FileID = 0x4F07
	efRoutingIndicator apdu.FileID = 0x4F0A
	dfSAIP             apdu.FileID = 0x5FD0 // where eSIM profiles keep the USIM's own copy
	efSAIPCalcInfo     apdu.FileID = 0x4F01
)

// getIdentity is GET IDENTITY for a SUPI that is an IMSI (TS 31.102, 7.5).
func (c *Card) getIdentity(ch *channel, cmd apdu.Command) apdu.Response {
	const tagSUCI, specific = 0xA1, 0x80
	kind := apdu.IdentityContext(cmd.P2 &^ specific)
	if cmd.P1 != 0 || kind != apdu.SUCI && kind != apdu.SUCINSWO {
		return status(apdu.StatusIncorrectP1P2)
	}
	if sw := c.unlocked(ch); sw != apdu.StatusOK {
		return status(sw)
	}
	app := ch.app
	subscriber, ok := app.subscriber()
	switch {
	case !app.offers(servicePrivacy), !app.offers(serviceSUCIByUSIM), kind == apdu.SUCINSWO && !app.offers(serviceNSWO):
		return status(apdu.StatusConditionsNotSatisfied)
	case kind == apdu.SUCINSWO || app.offers(serviceNAI): // these are in the form of an NAI
		return status(apdu.StatusFunctionNotSupported)
	case !ok:
		return status(apdu.StatusConditionsNotSatisfied)
	}
	identity, err := suci.Conceal(subscriber, app.homeNetworkKey(), c.rand)
	if err != nil {
		return status(apdu.StatusTechnicalProblem)
	}
	coded, _ := identity.MarshalBinary() // what Conceal returns is valid
	return success(tlv.Append(nil, tagSUCI, coded))
}

// opensToTerminal reports whether f is the EF.SUCI_Calc_Info of a built-in card whose
// terminal is to compute the SUCI. The file's own rule keeps it from the terminal, as it
// must for as long as the card does that (TS 31.102, 4.4.11.8).
func (c *Card) opensToTerminal(f *file) bool {
	if f.id != efSUCICalcInfo || f.path.Parent().ID() != df5GS || c.mf.find(efProduct) == nil {
		return false
	}
	app := f.application()
	return app != nil && app.offers(servicePrivacy) && !app.offers(serviceSUCIByUSIM)
}

// subscriber reads the USIM f. It reports whether that has an IMSI and an MNC length.
// Content that does not decode counts as none.
func (f *file) subscriber() (suci.Subscriber, bool) {
	imsi, _ := ef.IMSI.Decode(f.content(efIMSI))
	admin, _ := ef.AD.Decode(f.content(efAD))
	routing, _ := ef.RoutingIndicator.Decode(f.content(df5GS, efRoutingIndicator))
	_, ok := admin.HomePLMN(imsi)
	return suci.Subscriber{IMSI: imsi, MNCLength: admin.MNCLength, Routing: routing}, ok
}

// homeNetworkKey returns the key with which the USIM f conceals. Without one that it can
// use, it falls back on the null scheme (TS 31.102, 7.5.1.1).
func (f *file) homeNetworkKey() suci.PublicKey {
	content := f.content(dfSAIP, efSAIPCalcInfo)
	if content == nil {
		content = f.content(df5GS, efSUCICalcInfo)
	}
	info, _ := ef.SUCICalcInfo.Decode(content)
	key, _ := suci.ChooseKey(info)
	return key
}
