package findings

import (
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
)

// This file has the rules for services 124 and 125 (TS 31.102, 4.2.8 and 4.4.11.8).

// cardsSUCIFile is where a card that calculates the SUCI keeps its key, if it follows
// the eSIM profile package. TS 31.102 only reserves the directory.
func cardsSUCIFile() ef.Transparent[ef.SUCIParameters] {
	return ef.SUCICalcInfo.At(named("ADF.USIM/DF.SAIP/EF.SUCI_Calc_Info").Path())
}

func leaveSUCIToPhone() string { return WriteCommand(ef.UST.Entry, 0, "{suci_by_usim: false}") }

func (c *checker) checkSUCI() {
	switch privacy, byCard := c.offers(servicePrivacy), c.offers(serviceSUCIByUSIM); {
	case privacy && byCard:
		c.checkSUCIByCard()
	case privacy:
		c.checkSUCIKey(ef.SUCICalcInfo)
	case byCard:
		c.report("suci_without_privacy", ef.UST.Entry, isWarning,
			"Service 125 (suci_by_usim) is on without 124 (subscription_privacy), so it has no effect and the IMSI goes in the clear.").Remedy = leaveSUCIToPhone()
	}
}

func (c *checker) checkSUCIByCard() {
	const reason = "Service 125 (suci_by_usim) says that the card calculates the SUCI"
	own := cardsSUCIFile()
	state := c.peek(own.Entry).State // a card need not read this file out
	switch {
	case c.refusesIdentity():
		fault := "refuses GET IDENTITY"
		if state == Missing {
			fault = "has no DF.SAIP with a key and " + fault
		}
		c.report("no_suci_by_card", ef.UST.Entry, isError, "%s, but it %s, so a 5G phone has no identity to send.", reason, fault).Remedy = leaveSUCIToPhone()
	case state == Deactivated:
		c.report("deactivated_file", own.Entry, isWarning, "%s, but its key in DF.SAIP is deactivated.", reason).Remedy = leaveSUCIToPhone()
	case state == Missing && !c.hidesKeyFile():
		c.report("no_saip", ef.UST.Entry, isWarning, "%s, but it has no DF.SAIP with a key, and a card that cannot calculate stays off 5G.", reason).Remedy = leaveSUCIToPhone()
	case state == Usable:
		c.checkDecoding(own.Entry)
		c.checkSUCIKey(own)
	}
}

// refusesIdentity asks the card for a SUCI, which changes nothing on it. A card that lacks
// its IMSI or MNC length is not asked, as that is the fault then.
func (c *checker) refusesIdentity() bool {
	if !c.asksCard {
		return false
	}
	if _, ok := c.home(); !ok {
		return false
	}
	err := c.card.do(ef.USIM, func() error {
		_, err := c.card.card.GetIdentity(c.ctx, apdu.SUCI)
		return err
	})
	_, isStatus := errors.AsType[apdu.Status](err)
	if err != nil && (!isStatus || errors.Is(err, apdu.ErrSecurity)) {
		c.report("unread", ef.USIM, isWarning, "The card could not be asked for its SUCI, so that is not checked: %s.", reasonOf(err))
		return false
	}
	return err != nil
}

// hidesKeyFile reports whether the card keeps the terminal's EF.SUCI_Calc_Info from the
// terminal, as one does that calculates from that file.
func (c *checker) hidesKeyFile() bool {
	var need fcp.Condition
	err := c.card.do(ef.SUCICalcInfo.Entry, func() (err error) {
		need, err = c.card.card.Need(c.ctx, ef.SUCICalcInfo, fcp.Read)
		return err
	})
	return err == nil && !need.Satisfied(func(key apdu.KeyRef) bool { return !key.IsADM() })
}

// checkSUCIKey finds nothing in a file that asks for the null scheme.
func (c *checker) checkSUCIKey(file ef.Transparent[ef.SUCIParameters]) {
	const advice = "write your network's key, from uicc suci keygen, or else the null scheme"
	info, ok := valueOf(c, file)
	if !ok {
		return
	}
	name := nameOf(file.Entry)
	lacksKey := func(s ef.SUCIScheme) bool {
		return s.Scheme != suci.Null.String() && (s.KeyIndex < 1 || s.KeyIndex > len(info.Keys))
	}
	var found *Finding
	switch key, err := suci.ChooseKey(info); {
	case len(info.Schemes) == 0:
		found = c.report("no_suci_scheme", file.Entry, isWarning,
			"Service 124 (subscription_privacy) is on, but %s has no scheme, so a 5G phone sends the IMSI in the clear or gives up: %s.", name, advice)
	case key.Scheme == suci.Null && lacksKey(info.Schemes[0]):
		// A phone may go on to a null scheme that is listed.
		hasFallback := slices.ContainsFunc(info.Schemes, func(s ef.SUCIScheme) bool { return s.Scheme == suci.Null.String() })
		found = c.report("no_suci_key", file.Entry, !hasFallback,
			"Service 124 (subscription_privacy) is on, but %s has no key for its scheme %s: %s.", name, info.Schemes[0].Scheme, advice)
	case err != nil:
		// A card knows its operator's own scheme, and few phones do.
		if isAmong(file.Entry, ef.SUCICalcInfo.Entry) {
			found = c.report("no_suci_key", file.Entry, isWarning, "%s has a key only for a scheme that is not standard: %s.", name, advice)
		}
	default:
		if _, err := suci.Conceal(suci.Subscriber{IMSI: "001010000000001", MNCLength: 2}, key, nil); err != nil {
			found = c.report("no_suci_key", file.Entry, isError, "No SUCI can be made with the key in %s (%v): %s.", name, err, advice)
		}
	}
	if found != nil {
		found.fixByWriting(`{schemes: [{scheme: "null"}], keys: []}`)
	}
}
