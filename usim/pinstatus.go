package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// PINStatus is the state of a PIN or an ADM key.
type PINStatus struct {
	Key     apdu.KeyRef `json:"key"`
	Enabled bool        `json:"enabled"`
	// Required is Enabled, except for a universal PIN that replaces no other.
	Required bool `json:"required"`
	// Tries and UnblockTries are the tries left, or apdu.TriesUnknown.
	Tries        int `json:"tries"`
	UnblockTries int `json:"unblock_tries"`
}

// PINs returns the keys that the active application lists, or else the USIM, or else
// the MF. It spends no try.
func (c *Card) PINs(ctx context.Context) ([]PINStatus, error) {
	return askCard(ctx, c, "read the PIN status", func(s *session) ([]PINStatus, error) { return s.pins(ctx) })
}

// PINStatus returns the state of one key, and spends no try. A key that the card
// knows without listing it, as is usual for ADM keys, counts as enabled. One that it
// does not know matches apdu.ErrDataNotFound.
func (c *Card) PINStatus(ctx context.Context, key apdu.KeyRef) (PINStatus, error) {
	return askCard(ctx, c, fmt.Sprintf("read the status of %v", key), func(s *session) (PINStatus, error) {
		if r := c.admReference(); r.isNamedBy(key) {
			tries, err := s.tries(ctx, r.Ref, false)
			return PINStatus{Key: key, Enabled: true, Required: true, Tries: tries, UnblockTries: apdu.TriesUnknown}, ignoreRefusal(err)
		}
		dir, err := s.pinDirectory(ctx)
		if err != nil {
			return PINStatus{}, err
		}
		return s.statusOfKey(ctx, dir, key)
	})
}

// statusOfKey returns the state of a key in the current directory, whose FCP is dir.
func (s *session) statusOfKey(ctx context.Context, dir *fcp.FCP, key apdu.KeyRef) (PINStatus, error) {
	if listed, ok := dir.PIN(key); ok {
		return s.pinStatus(ctx, listed)
	}
	status := PINStatus{Key: key, Enabled: true, Required: true, UnblockTries: apdu.TriesUnknown}
	var err error
	if status.Tries, err = s.tries(ctx, key, false); errors.Is(err, apdu.ErrDataNotFound) || errors.Is(err, apdu.ErrArgument) {
		return status, err
	}
	return status, ignoreRefusal(err)
}

func (s *session) pins(ctx context.Context) ([]PINStatus, error) {
	dir, err := s.pinDirectory(ctx)
	if err != nil {
		return nil, err
	}
	var all []PINStatus
	for _, listed := range dir.PINs {
		status, err := s.pinStatus(ctx, listed)
		if err != nil {
			return nil, err
		}
		all = append(all, status)
	}
	return all, nil
}

// pinStatus adds the counters to what an FCP says of a key.
func (s *session) pinStatus(ctx context.Context, listed fcp.PINStatus) (PINStatus, error) {
	status := PINStatus{Key: listed.Key, Enabled: listed.Enabled, Required: listed.Required(), UnblockTries: apdu.TriesUnknown}
	if s.gsm() {
		status.Tries, status.UnblockTries = listed.Tries, listed.UnblockTries
		return status, nil
	}
	var err error
	if status.Tries, err = s.tries(ctx, listed.Key, false); err == nil && !listed.Key.IsADM() {
		status.UnblockTries, err = s.tries(ctx, listed.Key, true)
	}
	return status, ignoreRefusal(err)
}

// pinDirectory selects the directory whose PINs count, and returns its FCP.
func (s *session) pinDirectory(ctx context.Context) (*fcp.FCP, error) {
	app, err := s.pinApplication(ctx)
	if err != nil {
		return nil, err
	}
	f, err := s.selectPath(ctx, app, true)
	if apdu.Refused(err) || err == nil && isStandIn(f) {
		return s.selectPath(ctx, apdu.MF(), true)
	}
	return f, err
}

// pinApplication returns the active application, or else the USIM.
func (s *session) pinApplication(ctx context.Context) (apdu.Path, error) {
	if !s.gsm() {
		if app, err := s.activeApplication(ctx); !apdu.Refused(err) {
			return app, err
		}
	}
	return s.resolve(ctx, ef.USIM.Path())
}

// triesBeforePresenting is tries, from a place where the card takes the key to mean the
// application's. It disturbs the selection, with its record pointer, only if it must:
// what a raw command has selected in an application is where the caller wants to be.
func (s *session) triesBeforePresenting(ctx context.Context, key apdu.KeyRef, unblock bool) (int, error) {
	stay := s.gsm() || !key.IsLocal() || key.IsADM()
	if !stay && !s.app.known && !s.dir.known {
		var err error
		if stay, err = s.withinApplication(ctx); ignoreRefusal(err) != nil {
			return apdu.TriesUnknown, err
		}
	}
	if stay {
		if n, err := s.tries(ctx, key, unblock); s.gsm() || !apdu.Refused(err) {
			return n, err
		}
	}
	app, err := s.pinApplication(ctx)
	if err == nil {
		err = ignoreRefusal(s.enterApplication(ctx, app))
	}
	if err != nil {
		return apdu.TriesUnknown, err
	}
	return s.tries(ctx, key, unblock)
}

// withinApplication asks whether the current directory is certainly the active application
// or below it. The MF and DF.TELECOM may have a PIN2 of their own (TS 102 221, 9.4.3).
func (s *session) withinApplication(ctx context.Context) (bool, error) {
	app, err := s.activeApplication(ctx)
	if err != nil {
		return false, err
	}
	data, err := s.status(ctx, apdu.GetStatus{})
	if err != nil {
		return false, err
	}
	dir, err := fcp.Parse(data)
	return err == nil && (dir.AID != nil && dir.ID != apdu.MasterFile || isOnlyBelow(app, dir.ID)), err
}

// isOnlyBelow reports whether the standards put a directory below an application, and none
// of that identifier below a directory of the MF. An FCP does not name its parent, and
// DF.TELECOM has a '5F3A' as the USIM does.
func isOnlyBelow(app apdu.Path, id apdu.FileID) bool {
	for _, dir := range catalogue.MF().Children {
		if dir.Child(id) != nil {
			return false
		}
	}
	return catalogue.ByPath(app.Child(id)) != nil
}

// tries reads a retry counter. With an error it returns apdu.TriesUnknown.
func (s *session) tries(ctx context.Context, key apdu.KeyRef, unblock bool) (int, error) {
	if !s.gsm() {
		n, err := apdu.Do(ctx, s, apdu.PINTries{Key: key, Unblock: unblock})
		if err != nil {
			return apdu.TriesUnknown, err
		}
		return n, nil
	}
	dir, err := s.pinDirectory(ctx)
	if err != nil {
		return apdu.TriesUnknown, err
	}
	listed, ok := dir.PIN(key)
	switch {
	case !ok:
		return apdu.TriesUnknown, rewordedError{"a 2G SIM does not tell the tries of " + key.String(), errors.ErrUnsupported}
	case unblock:
		return listed.UnblockTries, nil
	}
	return listed.Tries, nil
}
