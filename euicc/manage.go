package euicc

import (
	"context"
	"fmt"
	"unicode/utf8"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// ValidateNickname returns an error unless a nickname is UTF-8 of at most 64 bytes.
func ValidateNickname(nickname string) error {
	switch {
	case !utf8.ValidString(nickname):
		return callerr.BadArgument("the nickname is not UTF-8")
	case len(nickname) > es10.MaxNickname:
		return callerr.BadArgument("a nickname has at most %d bytes of UTF-8, not %d", es10.MaxNickname, len(nickname))
	}
	return nil
}

// Rename sets the nickname of the profile that id fits, and returns the profile as it was
// read back. An empty nickname removes it, and another profile's ICCID or AID is
// [ErrAmbiguous]. See [Card] for id.
func (c *Card) Rename(ctx context.Context, id, nickname string) (Profile, error) {
	var target Profile
	ch := change{function: es10.SetNickname, shows: target.becomes(func(now Profile) bool { return now.Nickname == nickname })}
	ch.prepare = func(ctx context.Context, s *session) ([]byte, error) {
		profiles, err := s.profiles(ctx)
		if err != nil {
			return nil, err
		}
		if target, err = findProfile(profiles, id); err != nil || target.Nickname == nickname {
			return nil, err
		}
		if !target.hasOwnICCID(profiles) {
			return nil, fmt.Errorf("%w: the request can name a profile only by its ICCID, and this one has none of its own", ErrAmbiguous)
		}
		for _, other := range profiles {
			if other.ICCID != target.ICCID && other.hasNumber(nickname) {
				return nil, fmt.Errorf("%w that nickname, as it is the ICCID or AID of %v", ErrAmbiguous, other)
			}
		}
		return tlv.Append(target.iccidObject(), es10.TagNickname, []byte(nickname)), nil
	}
	err := ValidateNickname(nickname)
	if err == nil {
		err = c.apply(ctx, &ch)
	}
	if err != nil {
		return Profile{}, fmt.Errorf("rename the profile %q: %w", id, err)
	}
	return target, nil
}

// Delete erases the profile that id fits for good, and returns what it was. Only its
// operator can issue it again. See [Card] for id.
//
// Nothing is sent unless the profile is disabled ([ErrEnabled]) and consent returns true
// for it ([ErrNoConsent]). The card is free while consent runs, so it may ask a person.
func (c *Card) Delete(ctx context.Context, id string, consent func(Profile) bool) (Profile, error) {
	target, err := c.delete(ctx, id, consent)
	if err != nil {
		return Profile{}, fmt.Errorf("delete the profile %q: %w", id, err)
	}
	return target, nil
}

func (c *Card) delete(ctx context.Context, id string, consent func(Profile) bool) (Profile, error) {
	profiles, err := c.Profiles(ctx)
	if err != nil {
		return Profile{}, err
	}
	target, err := findProfile(profiles, id)
	switch {
	case err != nil:
		return target, err
	case target.State != StateDisabled:
		return target, ErrEnabled
	case consent == nil || !consent(target):
		return target, ErrNoConsent
	}
	return target, c.apply(ctx, &change{
		function: es10.DeleteProfile,
		// Consent takes time, and is for that profile, whichever one id fits by now.
		prepare: func(ctx context.Context, s *session) ([]byte, error) {
			profiles, err := s.profiles(ctx)
			switch now, listed := target.in(profiles); {
			case err != nil:
				return nil, err
			case !listed:
				return nil, ErrNotFound
			case now.State != StateDisabled:
				return nil, ErrEnabled
			}
			return c.identifier(target, profiles), nil
		},
		shows: func(ctx context.Context, s *session) (bool, error) {
			profiles, err := s.profiles(ctx)
			_, listed := target.in(profiles)
			return err == nil && !listed, err
		},
	})
}
