package usim

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// An applicationList is what has been read of EF.DIR.
type applicationList struct {
	list     []ef.Application
	records  [][]byte // from which list was decoded
	read     int      // records
	complete bool
	// unreadable says that the card refused the next record, so the list may be short.
	unreadable bool
}

// add takes in the next record. One that does not decode hides no other.
func (d *applicationList) add(record []byte) {
	d.read++
	if app, err := ef.DIR.Decode(record); err == nil && len(app.AID) > 0 {
		d.list, d.records = append(d.list, app), append(d.records, record)
	}
}

func (d *applicationList) find(prefix apdu.AID) apdu.AID {
	for _, app := range d.list {
		if bytes.HasPrefix(app.AID, prefix) {
			return app.AID
		}
	}
	return nil
}

// Applications lists the applications in EF.DIR (TS 102 221, 13.1). A card without
// that file, such as a 2G SIM, has none.
func (c *Card) Applications(ctx context.Context) ([]ef.Application, error) {
	return askCard(ctx, c, "list the applications", func(s *session) ([]ef.Application, error) {
		return s.applications(ctx)
	})
}

func (s *session) applications(ctx context.Context) ([]ef.Application, error) {
	s.forgetOutdated()
	if !s.apps.complete && !s.gsm() {
		records, err := s.readRecords(ctx, ef.DIR.Path())
		if err != nil && !errors.Is(err, apdu.ErrFileNotFound) {
			return nil, err
		}
		s.apps = applicationList{complete: true}
		for _, record := range records {
			s.apps.add(record)
		}
	}
	var fresh applicationList // shares nothing with the Card's memory
	for _, record := range s.apps.records {
		fresh.add(bytes.Clone(record))
	}
	return fresh.list, nil
}

// Resolve returns where a file is on this card: with the whole AID that EF.DIR
// gives for its application, or on a 2G SIM in DF.GSM or DF.TELECOM. It does not
// check that the file exists.
func (c *Card) Resolve(ctx context.Context, file File) (apdu.Path, error) {
	return onFile(ctx, c, "find", file, func(_ *session, path apdu.Path) (apdu.Path, error) { return path, nil })
}

func (s *session) resolve(ctx context.Context, path apdu.Path) (apdu.Path, error) {
	const wholeAID = 16
	if !path.InApplication() {
		if ids := path.IDs(); len(ids) > 0 && ids[0] == apdu.CurrentADF {
			app, err := s.activeApplication(ctx)
			if apdu.Refused(err) {
				err = fmt.Errorf("7FFF needs an active application, so name one, as in ADF.USIM/6F07: %w", err)
			}
			return apdu.ADF(app.AID(), ids[1:]...), err
		}
		return path, nil
	}
	if s.gsm() {
		return gsmPath(path)
	}
	prefix := path.AID()
	for len(prefix) < wholeAID {
		if aid := s.apps.find(prefix); aid != nil {
			return path.WithAID(aid), nil
		}
		if s.apps.complete || s.apps.unreadable {
			break // the card may still know the application by its prefix
		}
		if err := s.readNextApplication(ctx); err != nil {
			return path, err
		}
	}
	return path, nil
}

// readNextApplication reads one more record of EF.DIR. The USIM is nearly always in
// the first.
func (s *session) readNextApplication(ctx context.Context) error {
	record, err := s.readRecord(ctx, ef.DIR.Path(), s.apps.read+1, catalogue.ByPath(ef.DIR.Path()))
	switch {
	case err == nil:
		s.apps.add(record)
		s.apps.complete = s.apps.read == apdu.MaxRecord
	case errors.Is(err, apdu.ErrRecordNotFound), errors.Is(err, apdu.ErrFileNotFound):
		s.apps.complete = true
	case apdu.Refused(err):
		s.apps.unreadable = true
	default:
		return err
	}
	return nil
}

// activeApplication returns the application that '7FFF' stands for.
func (s *session) activeApplication(ctx context.Context) (apdu.Path, error) {
	if s.app.known && !s.shared {
		return s.app.path, nil
	}
	aid, err := apdu.Do(ctx, s, apdu.GetStatus{Reply: apdu.ReplyAID})
	if err == nil && len(aid) == 0 {
		err = apdu.ErrFileNotFound
	}
	if err != nil {
		return apdu.Path{}, fmt.Errorf("ask for the active application: %w", err)
	}
	s.app = knownAt(apdu.ADF(aid))
	return s.app.path, nil
}

// isActive reports whether an application is known to be the active one. Where
// selecting it again would undo a verified PIN, it is worth an exchange to ask.
func (s *session) isActive(ctx context.Context, app apdu.Path) (bool, error) {
	if !s.app.known && s.localPINVerified {
		active, err := s.activeApplication(ctx)
		if apdu.Refused(err) && s.link.SilentResets { // some modems let no STATUS through
			active, err = s.selectActiveApplication(ctx)
		}
		if err != nil || !app.Contains(active) {
			return false, ignoreRefusal(err)
		}
		s.app = knownAt(app)
	}
	return s.app.is(app), nil
}

// selectActiveApplication finds the active application by the FCP of '7FFF'. Unlike a
// SELECT by AID, that leaves its PINs verified.
func (s *session) selectActiveApplication(ctx context.Context) (apdu.Path, error) {
	s.dir, s.file = selection{}, selection{}
	data, err := s.selectID(ctx, apdu.CurrentADF, true)
	if err != nil {
		return apdu.Path{}, err
	}
	f, err := fcp.Parse(data)
	if err != nil || len(f.AID) == 0 {
		return apdu.Path{}, cmp.Or(err, apdu.ErrFileNotFound)
	}
	return apdu.ADF(f.AID), nil
}

// An applicationError says that an application could not be selected.
type applicationError struct {
	app apdu.Path
	err error
}

func (e *applicationError) Unwrap() error { return e.err }

func (e *applicationError) Error() string {
	return fmt.Sprintf("select the application %v: %v", e.app, e.err)
}

// selectApplication selects an application by its AID.
func (s *session) selectApplication(ctx context.Context, app apdu.Path, withFCP bool) ([]byte, error) {
	s.forgetSelection()
	data, err := apdu.Do(ctx, s, apdu.Select{By: apdu.ByAID, AID: app.AID(), NoData: !withFCP})
	if err != nil {
		return nil, &applicationError{app, err}
	}
	s.app, s.dir, s.localPINVerified = knownAt(app), knownAt(app), false
	return data, nil
}

// selectApplicationWithoutFCP is for a card that has refused a SELECT by AID with its FCP.
// Some select the application, and then fail the GET RESPONSE. The FCP then comes from
// STATUS, or else is a stand-in with only what is certain.
func (s *session) selectApplicationWithoutFCP(ctx context.Context, app apdu.Path) (*fcp.FCP, error) {
	if _, err := s.selectApplication(ctx, app, false); err != nil {
		return nil, err
	}
	data, err := s.status(ctx, apdu.GetStatus{})
	if f, _ := fcp.Parse(data); f != nil && f.Structure == fcp.Directory && bytes.HasPrefix(f.AID, app.AID()) {
		return f, nil
	}
	if err := ignoreRefusal(err); err != nil {
		return nil, err
	}
	s.app, s.dir = knownAt(app), knownAt(app) // a link's refusal of STATUS has not moved the card
	return &fcp.FCP{Structure: fcp.Directory, AID: app.AID()}, nil
}

// isStandIn reports an FCP that selectApplicationWithoutFCP has made.
func isStandIn(f *fcp.FCP) bool { return f.AID != nil && f.PINs == nil && f.LifeCycle == 0 }

// enterApplication makes the current directory an application, or one below it, as the
// application's own commands need.
func (s *session) enterApplication(ctx context.Context, app apdu.Path) error {
	if !s.shared && s.dir.known && app.Contains(s.dir.path) {
		return nil
	}
	_, err := s.selectPath(ctx, app, false)
	return err
}
