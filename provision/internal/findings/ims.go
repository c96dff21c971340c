package findings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/usim/ef"
)

// This file has the rules for the identities in the ISIM. An operator may choose any, so
// they judge only those that are made from an IMSI (TS 23.003, 13.2 to 13.4B).

// IMSDomain returns the domain that follows from a home network (TS 23.003, 13.2).
func IMSDomain(home ef.PLMN) string {
	return fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", home.MNC, home.MCC)
}

// isNetworksDomain reports whether a domain has the form of IMSDomain.
func isNetworksDomain(domain string) bool {
	domain = strings.ToLower(domain)
	return strings.HasPrefix(domain, "ims.mnc") && strings.HasSuffix(domain, ".3gppnetwork.org")
}

func consistsOf(text, characters string) bool {
	return text != "" && strings.Trim(text, characters) == ""
}

// imsiIn returns the IMSI that an identity is made from, or "". Fewer than 15 digits may be a
// telephone number, unless they start with the country of their domain.
func imsiIn(user, domain string) string {
	const full, shortest, mccDigits = 15, 14, 3
	if consistsOf(user, "0123456789") && (len(user) == full || len(user) == shortest && strings.Contains(domain, ".mcc"+user[:mccDigits]+".")) {
		return user
	}
	return ""
}

// ownDomain returns the domain for a mended identity: an operator's own, if that is safe in a
// command line, or else the home network's. It is "" if that is not known.
func (c *checker) ownDomain(domain string) string {
	if !isNetworksDomain(domain) && consistsOf(strings.ToLower(domain), "abcdefghijklmnopqrstuvwxyz0123456789.-") {
		return domain
	}
	if home, ok := c.home(); ok {
		return IMSDomain(home)
	}
	return ""
}

// isForeignDomain reports whether a domain is that of another network than the IMSI's.
func (c *checker) isForeignDomain(domain string) bool {
	if !isNetworksDomain(domain) {
		return false
	}
	home, ok := c.home()
	return ok && !strings.EqualFold(domain, IMSDomain(home))
}

// An identityPlace is a file or record with an identity.
type identityPlace struct {
	file   *ef.Entry
	record int
	data   []byte
	scheme string // with which the identity starts
}

// fix makes it the remedy to write a value, if that is known and the place has room for it.
func (p identityPlace) fix(found *Finding, value string, isKnown bool) {
	found.Record = p.record
	_, err := ef.Transparent[string]{Entry: p.file}.Encode(value, p.data)
	if isKnown && err == nil {
		found.fixByWriting("%s", value)
	} else {
		found.Text = strings.TrimSuffix(found.Text, ".") + ": write the one that your IMS has for this subscriber."
	}
}

func (c *checker) checkIdentity(p identityPlace, identity string) {
	user, domain, _ := strings.Cut(strings.TrimPrefix(identity, p.scheme), "@")
	owner, name := imsiIn(user, domain), nameOf(p.file)
	if owner == "" && identity != "" || c.imsi() == "" {
		return
	}
	var found *Finding
	switch {
	case identity == "":
		found = c.report("no_ims_identity", p.file, isWarning, "%s is empty, so a phone that uses the ISIM cannot register for calls.", name)
	case owner != c.imsi():
		found = c.report("foreign_ims_identity", p.file, isError, "%s has %q, an identity of another subscriber than %s, so the IMS refuses the phone.", name, identity, c.imsi())
	case c.isForeignDomain(domain):
		found = c.report("foreign_ims_domain", p.file, isWarning, "%s has %q, in the domain of another network than the IMSI's.", name, identity)
	default:
		return
	}
	domain = c.ownDomain(domain)
	p.fix(found, p.scheme+c.imsi()+"@"+domain, domain != "")
}

func (c *checker) checkPrivateIdentity() {
	if identity, ok := valueOf(c, ef.IMPI); ok {
		c.checkIdentity(identityPlace{file: ef.IMPI.Entry, data: c.file(ef.IMPI.Entry).Content[0]}, identity)
	}
}

func (c *checker) checkPublicIdentities() {
	records := c.file(ef.IMPU.Entry).Content
	isUsed := func(record []byte) bool {
		identity, err := ef.IMPU.Decode(record)
		return err != nil || identity != ""
	}
	for i, record := range records {
		identity, err := ef.IMPU.Decode(record)
		if err == nil && (identity != "" || i == 0 && !slices.ContainsFunc(records, isUsed)) {
			c.checkIdentity(identityPlace{ef.IMPU.Entry, i + 1, record, "sip:"}, identity)
		}
	}
}

func (c *checker) checkDomain() {
	var found *Finding
	switch domain, ok := valueOf(c, ef.Domain); {
	case ok && domain == "" && c.imsi() != "":
		found = c.report("no_ims_identity", ef.Domain.Entry, isWarning, "EF.DOMAIN is empty, so a phone that uses the ISIM cannot register for calls.")
	case c.isForeignDomain(domain):
		found = c.report("foreign_ims_domain", ef.Domain.Entry, isWarning, "EF.DOMAIN has %q, the domain of another network than the IMSI's.", domain)
	default:
		return
	}
	own := c.ownDomain("")
	identityPlace{file: ef.Domain.Entry, data: c.file(ef.Domain.Entry).Content[0]}.fix(found, own, own != "")
}
