package findings

import (
	"context"
	"slices"

	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim/ef"
)

// This file has the rules about who the subscriber is, and which network is home.

// The services of EF.UST that the rules name (TS 31.102, 4.2.8).
const (
	serviceEHPLMN     = 71
	servicePrivacy    = 124
	serviceSUCIByUSIM = 125
	serviceNAI        = 130
)

// copyOf returns a file of the USIM as DF.GSM has it.
func copyOf[T any](file ef.Transparent[T]) ef.Transparent[T] { return file.At(file.Twin().Path()) }

// inUse returns a file of the USIM, or its copy on a card without one.
func inUse[T any](c *checker, file ef.Transparent[T]) ef.Transparent[T] {
	if c.lacksUSIM() {
		return copyOf(file)
	}
	return file
}

func (c *checker) offers(service int) bool {
	services, _ := valueOf(c, ef.UST)
	return services.Has(service)
}

// imsi returns "" if the card's IMSI is not known.
func (c *checker) imsi() string {
	imsi, _ := valueOf(c, inUse(c, ef.IMSI))
	return imsi
}

// home returns the network of the IMSI, if the card says how long its MNC is.
func (c *checker) home() (ef.PLMN, bool) {
	admin, _ := valueOf(c, inUse(c, ef.AD))
	return admin.HomePLMN(c.imsi())
}

// Subscriber returns the card's IMSI and the length of its MNC, each zero if it is not known.
func (c *Card) Subscriber(ctx context.Context) (imsi string, mncLength int) {
	reader := &checker{ctx: ctx, card: c}
	admin, _ := valueOf(reader, inUse(reader, ef.AD))
	return reader.imsi(), admin.MNCLength
}

func (c *checker) checkIMSI() {
	file := inUse(c, ef.IMSI)
	if imsi, ok := valueOf(c, file); ok && imsi == "" && !c.offers(serviceNAI) {
		c.report("no_imsi", file.Entry, isError, "The card has no IMSI: give it a subscriber, with uicc batch or uicc apply.")
	}
}

func (c *checker) checkMNCLength() {
	file := inUse(c, ef.AD)
	admin, ok := valueOf(c, file)
	if !ok || admin.MNCLength != 0 || c.offers(serviceNAI) {
		return
	}
	// TS 51.011 leaves it to a 2G SIM whether to tell.
	found := c.report("no_mnc_length", file.Entry, !c.lacksUSIM(), "%s does not say how long the MNC is, so a phone must guess the home network", nameOf(file.Entry))
	copied, _ := valueOf(c, copyOf(ef.AD))
	switch {
	case !fits(c, file, ef.AdminData{Mode: ef.ModeNormal, MNCLength: 2}):
		found.Text += ", and the file has no room for that: if it guesses wrong, take another card."
	case copied.MNCLength != 0:
		found.Text += ": write the length that DF.GSM has."
		found.fixByWriting("{mnc_length: %d}", copied.MNCLength)
	default:
		found.Text += ": write 2, or 3 if your network's MNC has three digits."
		found.fixByWriting("{mnc_length: 2}")
	}
}

// bothCopies returns the values of a file in the USIM and in DF.GSM, if the card has both.
func bothCopies[T any](c *checker, file ef.Transparent[T]) (original, copied T, ok bool) {
	if original, ok = valueOf(c, file); ok {
		c.checkDecoding(copyOf(file).Entry)
		copied, ok = valueOf(c, copyOf(file))
	}
	return original, copied, ok
}

// unlessLinked qualifies a planned difference between two copies that are alike on the card.
// Only a write shows whether they are one file.
func (c *checker) unlessLinked(file *ef.Entry) string {
	_, givesOriginal := c.given[file.Path()]
	_, givesCopy := c.given[file.Twin().Path()]
	if c.isPlanned && givesOriginal != givesCopy && c.card.file(c.ctx, file).Content.Equal(c.card.file(c.ctx, file.Twin()).Content) {
		return ", unless the card keeps the two as one file"
	}
	return ""
}

func (c *checker) checkIMSICopy() {
	if imsi, copied, ok := bothCopies(c, ef.IMSI); ok && imsi != "" && copied != "" && copied != imsi {
		c.report("imsi_differs", copyOf(ef.IMSI).Entry, isWarning, "The IMSI is %s in the USIM and %s in DF.GSM, where a 2G phone reads it%s.",
			imsi, copied, c.unlessLinked(ef.IMSI.Entry)).fixByWriting("%s", imsi)
	}
}

func (c *checker) checkMNCLengthCopy() {
	file := copyOf(ef.AD)
	admin, copied, ok := bothCopies(c, ef.AD)
	switch {
	case !ok || admin.MNCLength == 0 || admin.MNCLength == copied.MNCLength:
	case copied.MNCLength != 0:
		c.report("mnc_length_differs", file.Entry, isError, "The MNC has %d digits in the USIM and %d in DF.GSM%s, so phones disagree on the home network.",
			admin.MNCLength, copied.MNCLength, c.unlessLinked(ef.AD.Entry)).fixByWriting("{mnc_length: %d}", admin.MNCLength)
	case fits(c, file, ef.AdminData{Mode: ef.ModeNormal, MNCLength: admin.MNCLength}):
		c.report("no_mnc_length", file.Entry, isWarning, "DF.GSM does not say how long the MNC is, so a 2G phone must guess the home network.").
			fixByWriting("{mnc_length: %d}", admin.MNCLength)
	}
}

// checkForbidden goes by TS 31.102, 4.2.16.
func (c *checker) checkForbidden() {
	file := inUse(c, ef.FPLMN)
	forbidden, _ := valueOf(c, file)
	if len(forbidden) == 0 {
		return
	}
	if home, ok := c.home(); ok && slices.Contains(forbidden, home) {
		others := slices.DeleteFunc(forbidden, func(p ef.PLMN) bool { return p == home })
		c.report("home_forbidden", file.Entry, isError, "The home network %v is among the forbidden ones, which a phone does not try by itself.", home).
			fixByWriting("[%s]", prose.Join(others, ", "))
	}
}

// checkEquivalents knows that a list which is not empty takes the place of the IMSI's network.
func (c *checker) checkEquivalents() {
	listed, _ := valueOf(c, ef.EHPLMN)
	if len(listed) == 0 {
		return
	}
	home, ok := c.home()
	if !ok || slices.Contains(listed, home) {
		return
	}
	mended := append([]ef.PLMN{home}, listed...)
	if !fits(c, ef.EHPLMN, mended) {
		mended = mended[:len(listed)]
	}
	effect := "so a phone takes it for a foreign one"
	if !c.offers(serviceEHPLMN) {
		effect = "which matters once service 71 is on"
	}
	c.report("home_not_equivalent", ef.EHPLMN.Entry, c.offers(serviceEHPLMN), "EF.EHPLMN lists %s and not the home network %v, %s.",
		prose.Join(listed, ", "), home, effect).fixByWriting("[%s]", prose.Join(mended, ", "))
}

// checkAccessClass goes by TS 31.102, 4.2.15: every subscriber has one of the classes 0 to 9.
func (c *checker) checkAccessClass() {
	const lastNormalClass = 9
	file := inUse(c, ef.ACC)
	classes, ok := valueOf(c, file)
	if !ok || len(classes) > 0 && classes[0] <= lastNormalClass {
		return
	}
	class := 0
	if imsi := c.imsi(); imsi != "" {
		class = int(imsi[len(imsi)-1]-'0') % (lastNormalClass + 1) // spreads a box of cards over the classes
	}
	text := "The card has no access class, so a phone may find every cell barred."
	if len(classes) > 0 {
		text = "The card has only special access classes, and none from 0 to 9, which every subscriber should have."
	}
	c.report("no_access_class", file.Entry, len(classes) == 0, "%s", text).fixByWriting("[%s]", prose.Join(append([]int{class}, classes...), ", "))
}
