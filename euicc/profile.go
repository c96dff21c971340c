package euicc

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// A Profile is one subscription on an eUICC. Its texts are the card's, and may hold
// control characters.
type Profile struct {
	ICCID string `json:"iccid"`
	// AID is that of the profile's security domain, its ISD-P.
	AID   apdu.AID `json:"aid"`
	State State    `json:"state"`
	// Nickname is the user's name for the profile. Provider and Name are the operator's.
	Nickname string `json:"nickname"`
	Provider string `json:"provider"`
	Name     string `json:"name"`
	Class    Class  `json:"class"`

	codedICCID string
}

// A State says whether a profile is in use.
type State string

// The states.
const (
	StateDisabled State = "disabled"
	StateEnabled  State = "enabled"
)

// A Class says what a profile is for. A value that has no name is its number.
type Class string

// The classes.
const (
	ClassTest         Class = "test"
	ClassProvisioning Class = "provisioning"
	ClassOperational  Class = "operational"
)

// String returns the ICCID, and the nickname or name in quotes. It is safe for a terminal.
func (p Profile) String() string {
	id := cmp.Or(p.ICCID, p.AID.String())
	if name := cmp.Or(p.Nickname, p.Name, p.Provider); name != "" {
		return fmt.Sprintf("%s (%q)", id, name)
	}
	return id
}

// Profiles lists the profiles.
func (c *Card) Profiles(ctx context.Context) ([]Profile, error) {
	return ask(ctx, c, "list the profiles", (*session).profiles)
}

// Vacant reports whether no profile is enabled, and if so returns the EID. Such a card has
// no subscription, and that is all that identifies it.
func (c *Card) Vacant(ctx context.Context) (eid string, vacant bool, err error) {
	eid, err = ask(ctx, c, "look for an enabled profile", func(s *session, ctx context.Context) (string, error) {
		profiles, err := s.profiles(ctx)
		if err != nil || slices.ContainsFunc(profiles, func(p Profile) bool { return p.State == StateEnabled }) {
			return "", err
		}
		return s.eid(ctx)
	})
	return eid, eid != "", err
}

// profiles sends no list of tags: the default has all that a Profile holds.
func (s *session) profiles(ctx context.Context) ([]Profile, error) {
	content, err := s.call(ctx, es10.GetProfilesInfo, nil)
	if err != nil {
		return nil, err
	}
	return parseList(content, es10.TagProfile, parseProfile)
}

func parseProfile(f fields) (Profile, error) {
	p := Profile{
		ICCID: es10.ICCID(f[es10.TagICCID]), codedICCID: string(f[es10.TagICCID]), AID: f[es10.TagAID],
		Nickname: string(f[es10.TagNickname]), Provider: string(f[es10.TagProvider]), Name: string(f[es10.TagName]),
		Class: ClassOperational,
	}
	if n, ok := es10.Integer(f[es10.TagClass]); ok {
		p.Class = nameOf(n, ClassTest, ClassProvisioning, ClassOperational)
	}
	state, ok := es10.Integer(f[es10.TagState])
	switch p.State = nameOf(state, StateDisabled, StateEnabled); {
	case len(p.codedICCID) > es10.ICCIDSize:
		return p, callerr.BadResponse("an ICCID of %d bytes", len(p.codedICCID))
	case p.ICCID == "" && len(p.AID) == 0:
		return p, callerr.BadResponse("a profile has neither an ICCID nor an AID")
	case !ok || p.State != StateDisabled && p.State != StateEnabled:
		return p, callerr.BadResponse("the profile %v is neither enabled nor disabled", p)
	}
	return p, nil
}

// findProfile returns the one profile that id fits: see [Card].
func findProfile(profiles []Profile, id string) (Profile, error) {
	var found []Profile
	var fitting, names []string
	for _, p := range profiles {
		if names = append(names, p.Nickname, p.Name); p.fits(id) {
			found, fitting = append(found, p), append(fitting, fmt.Sprintf("%v with AID %v", p, p.AID))
		}
	}
	switch len(found) {
	case 0:
		names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
		return Profile{}, fmt.Errorf("%w%s", ErrNotFound, safetext.Line(suggest.Hint(id, slices.Values(names))))
	case 1:
		return found[0], nil
	}
	return Profile{}, fmt.Errorf("%w: %s", ErrAmbiguous, strings.Join(fitting, ", "))
}

func (p Profile) fits(id string) bool {
	return p.hasNumber(id) || sameText(p.Nickname, id) || sameText(p.Name, id)
}

// hasNumber reports whether id is p's ICCID or AID.
func (p Profile) hasNumber(id string) bool {
	return sameText(p.ICCID, strings.TrimRight(id, "Ff")) || sameText(p.AID.String(), id)
}

func sameText(own, typed string) bool { return own != "" && strings.EqualFold(own, typed) }

// in returns p as a later list has it.
func (p Profile) in(profiles []Profile) (now Profile, listed bool) {
	for _, other := range profiles {
		if other.ICCID == p.ICCID && bytes.Equal(other.AID, p.AID) {
			return other, true
		}
	}
	return Profile{}, false
}

// hasOwnICCID reports whether the card would find p, and no other, by its ICCID.
func (p Profile) hasOwnICCID(profiles []Profile) bool {
	return p.ICCID != "" && !slices.ContainsFunc(profiles, func(other Profile) bool {
		return other.ICCID == p.ICCID && !bytes.Equal(other.AID, p.AID)
	})
}

func (p Profile) iccidObject() []byte {
	return tlv.Append(nil, es10.TagICCID, es10.PadICCID([]byte(p.codedICCID)))
}

// identifier returns the object that names p, which is among profiles, in a request.
func (c *Card) identifier(p Profile, profiles []Profile) []byte {
	if len(p.AID) > 0 && (c.opts.ByAID || !p.hasOwnICCID(profiles)) {
		return tlv.Append(nil, es10.TagAID, p.AID)
	}
	return p.iccidObject()
}
