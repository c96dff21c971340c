package globalplatform

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// maxStatusResponses bounds the responses to one GET STATUS and its continuations.
const maxStatusResponses = 256

// List returns the issuer security domain, then the applications and other security
// domains, then the load files (11.4).
func (s *Session) List(ctx context.Context) ([]Entry, error) {
	var entries []Entry
	err := s.held(ctx, func(t apdu.Transmitter) (err error) {
		entries, err = s.list(ctx, t)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("list the card's content: %w", err)
	}
	return entries, nil
}

// held gives work sole use of the session.
func (s *Session) held(ctx context.Context, work func(apdu.Transmitter) error) error {
	lease, err := s.Hold(ctx)
	if err != nil {
		return err
	}
	defer lease.Release()
	return work(lease)
}

func (s *Session) list(ctx context.Context, t apdu.Transmitter) ([]Entry, error) {
	r := registry{card: t}
	entries, err := r.read(ctx, gpwire.OfIssuerDomain)
	if errors.Is(err, apdu.ErrSecurity) && s.protocol.ID == scp.SCP03 && !s.named {
		return nil, fmt.Errorf("%w, as it is if the ENC key is wrong", err)
	} else if err != nil && !(s.named && apdu.Refused(err)) { // another domain may not be told of the issuer's
		return nil, err
	}
	applications, err := r.read(ctx, gpwire.OfApplications)
	if err != nil {
		return nil, err
	}
	applications = slices.DeleteFunc(applications, func(e Entry) bool { return find(entries, e.AID) != nil })
	files, err := r.loadFiles(ctx)
	return slices.Concat(entries, applications, files), err
}

// find returns the entry with an AID, or nil.
func find(entries []Entry, aid apdu.AID) *Entry {
	if i := slices.IndexFunc(entries, func(e Entry) bool { return bytes.Equal(e.AID, aid) }); i >= 0 {
		return &entries[i]
	}
	return nil
}

// A registry reads a card's entries in the format that the card has.
type registry struct {
	card     apdu.Transmitter
	search   apdu.AID // if not nil, the start of the AIDs that are wanted
	untagged bool
}

// lacksOption reports how a card refuses a P1 or P2 of a later version than its own.
func lacksOption(err error) bool {
	return errors.Is(err, apdu.ErrWrongParameters) || errors.Is(err, apdu.ErrNotSupported)
}

func (r *registry) loadFiles(ctx context.Context) ([]Entry, error) {
	if !r.untagged {
		// A card without modules may also say that there are none.
		if files, err := r.getStatus(ctx, gpwire.OfModules); len(files) > 0 || err != nil && !lacksOption(err) {
			return files, err
		}
	}
	return r.read(ctx, gpwire.OfLoadFiles)
}

// read returns one part of the registry, in the older format if it must.
func (r *registry) read(ctx context.Context, part byte) ([]Entry, error) {
	entries, err := r.getStatus(ctx, part)
	if lacksOption(err) && !r.untagged {
		older := registry{r.card, r.search, true}
		if entries, err = older.getStatus(ctx, part); err == nil {
			*r = older
		}
	}
	return entries, err
}

func (r *registry) getStatus(ctx context.Context, part byte) ([]Entry, error) {
	cmd := apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsStatus, P1: part, Data: tlv.Append(nil, gpwire.TagAID, r.search), Ne: apdu.MaxShortNe}
	parse := parseUntaggedEntries
	if !r.untagged {
		cmd.P2, parse = gpwire.Tagged, parseEntries
	}
	data, err := collect(ctx, r.card, cmd)
	var entries []Entry
	if err == nil {
		entries, err = parse(data)
	}
	if err != nil {
		return nil, fmt.Errorf("read the registry: %w", err)
	}
	for i := range entries {
		entries[i].Kind = kindOf(part, entries[i].Privileges)
	}
	return entries, nil
}

// collect joins the responses to GET STATUS, as a card may end one inside an entry.
func collect(ctx context.Context, t apdu.Transmitter, cmd apdu.Command) (data []byte, err error) {
	for range maxStatusResponses {
		r, err := t.Transmit(ctx, cmd)
		switch {
		case err != nil:
			return nil, err
		case r.SW == apdu.StatusDataNotFound: // there are none, or no more
			return data, nil
		case r.SW != gpwire.StatusMore:
			return append(data, r.Data...), r.Err()
		case len(r.Data) == 0: // a modem may lose the data that follows a warning
			return nil, callerr.BadResponse("a part of the list is missing")
		}
		data = append(data, r.Data...)
		cmd.P2 |= gpwire.NextOccurrence
	}
	return nil, callerr.BadResponse("it does not end after %d commands", maxStatusResponses)
}

func kindOf(part byte, p Privileges) Kind {
	switch {
	case part == gpwire.OfIssuerDomain:
		return KindIssuerDomain
	case part != gpwire.OfApplications:
		return KindLoadFile
	case p&privilegeDomain != 0:
		return KindDomain
	}
	return KindApplication
}

// lookUp asks the card for one application or load file, and returns nil if it has none.
func lookUp(ctx context.Context, t apdu.Transmitter, aid apdu.AID, kind Kind) (*Entry, error) {
	part := byte(gpwire.OfApplications)
	if kind == KindLoadFile {
		part = gpwire.OfLoadFiles
	}
	entries, err := (&registry{card: t, search: aid}).read(ctx, part)
	return find(entries, aid), err
}
