package globalplatform

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

var (
	// ErrNotFound means that the card lists nothing under an AID.
	ErrNotFound = errors.New("the card lists nothing with that whole AID")
	// ErrProtected means that a deletion was not sent, because it would take a security domain.
	ErrProtected = errors.New("a security domain is never deleted")
	// ErrNoConsent means that nothing was deleted, because the caller did not agree.
	ErrNoConsent = errors.New("deleting cannot be undone, and was not agreed to")
)

// domainCode lists the load files of the security domains, for a card that does not say
// which load file an application has (H.1.2, and its predecessor).
var domainCode = []string{"\xA0\x00\x00\x01\x51\x53\x50", "\xA0\x00\x00\x00\x03\x53\x50"}

// Delete deletes an application, or a load file with all applications that were made from it
// (11.2). That cannot be undone. It refuses a security domain and the code of one.
//
// Nothing is deleted unless consent returns true for what is about to go ([ErrNoConsent]). The
// card is free meanwhile, so consent may ask a person. Delete returns that same list, once the
// card no longer has the AID. A card that tells neither an application's load file nor the
// modules may delete more.
func (s *Session) Delete(ctx context.Context, aid apdu.AID, consent func([]Entry) bool) ([]Entry, error) {
	doomed, err := s.planDeletion(ctx, aid)
	if err == nil && (consent == nil || !consent(slices.Clone(doomed))) {
		err = ErrNoConsent
	}
	if err == nil {
		err = s.held(ctx, func(t apdu.Transmitter) error { return deleteEntry(ctx, t, doomed[0]) })
	}
	if err != nil {
		return nil, fmt.Errorf("delete %v: %w", aid, err)
	}
	return doomed, nil
}

// planDeletion returns the entry with an AID, and then those that would go with it.
func (s *Session) planDeletion(ctx context.Context, aid apdu.AID) ([]Entry, error) {
	switch {
	case !gpwire.IsWholeAID(aid):
		return nil, badAID("what is to be deleted", aid)
	case bytes.Equal(aid, s.domain.aid) || slices.Contains(domainCode, string(aid)):
		return nil, ErrProtected
	}
	entries, err := s.List(ctx)
	if err != nil {
		return nil, err
	}
	target := find(entries, aid)
	if target == nil {
		return nil, ErrNotFound
	}
	doomed := []Entry{*target}
	for _, e := range entries {
		if target.Kind == KindLoadFile && e.isMadeFrom(target) {
			doomed = append(doomed, e)
		}
	}
	if i := slices.IndexFunc(doomed, Entry.isDomain); i > 0 {
		return nil, fmt.Errorf("it is the code of %v: %w", doomed[i].AID, ErrProtected)
	} else if i == 0 {
		return nil, ErrProtected
	}
	return doomed, nil
}

// isMadeFrom reports whether e is an application from a load file, as far as the card tells.
func (e Entry) isMadeFrom(file *Entry) bool {
	if len(e.LoadFile) > 0 || e.Kind == KindLoadFile {
		return e.Kind != KindLoadFile && bytes.Equal(e.LoadFile, file.AID)
	}
	return containsAID(file.Modules, e.AID)
}

func containsAID(aids []apdu.AID, aid apdu.AID) bool {
	return slices.ContainsFunc(aids, func(other apdu.AID) bool { return bytes.Equal(other, aid) })
}

func deleteEntry(ctx context.Context, t apdu.Transmitter, e Entry) error {
	cmd := apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsDeleteFile, Data: tlv.Append(nil, gpwire.TagAID, e.AID), Ne: apdu.MaxShortNe}
	if e.Kind == KindLoadFile {
		cmd.P2 = gpwire.WithRelated
	}
	switch _, err := apdu.Send(ctx, t, cmd); {
	case errors.Is(err, apdu.ErrConditions):
		return fmt.Errorf("%w: it may be in use, needed by other code, or a fixed part of the card", err)
	case apdu.Refused(err), errors.Is(err, ErrSessionEnded):
		return err
	case err != nil:
		return fmt.Errorf("%w: the card may have deleted it all the same", err)
	}
	left, err := lookUp(ctx, t, e.AID, e.Kind)
	switch {
	case err != nil:
		return fmt.Errorf("the card has accepted DELETE, but the result could not be checked: %w", err)
	case left != nil:
		return errors.New("the card has accepted DELETE, but still lists it")
	}
	return nil
}
