package conformance

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// Select selects a file, which must exist, and returns its FCP. An application is
// selected and activated by the AID that EF.DIR gives. Any other file is selected by
// its path, after its application if that is not active.
func (s *Step) Select(file usim.File) *fcp.FCP { return s.selectFile(file).parsed() }

func (s *Step) selectFile(file usim.File) Reply { return s.selectPath(file.Path()).expectSelected() }

func (r Reply) expectSelected() Reply { return r.Check(r.selected(), "the file to be selected") }

// selected allows the warnings with which a file is selected all the same.
func (r Reply) selected() bool {
	return r.SW.OK() || r.SW == apdu.StatusFileDeactivated || r.SW == apdu.StatusFileTerminated
}

func (s *Step) selectPath(path apdu.Path) Reply {
	if t := s.t; path.InApplication() && (path.Depth() == 0 || !bytes.HasPrefix(t.active, path.AID())) {
		aid := path.AID()
		if listed := t.applications(aid); len(listed) > 0 {
			aid = listed[0]
		}
		reply := s.Send(apdu.Select{By: apdu.ByAID, AID: aid})
		if reply.SW.OK() {
			t.active = aid
		}
		if path.Depth() == 0 || !reply.SW.OK() {
			return reply
		}
	}
	if path.Depth() == 0 {
		return s.Send(selectBy(apdu.ByID, apdu.MasterFile))
	}
	return s.Send(selectBy(apdu.ByPath, pathFromMF(path)...))
}

// pathFromMF returns the identifiers that select a file by path, when its
// application is the active one.
func pathFromMF(path apdu.Path) []apdu.FileID {
	if path.InApplication() {
		return append([]apdu.FileID{apdu.CurrentADF}, path.IDs()...)
	}
	return path.IDs()
}

// applications returns the AIDs in EF.DIR that start with prefix. The first call
// reads that file.
func (t *T) applications(prefix apdu.AID) []apdu.AID {
	if t.aids == nil {
		t.aids = []apdu.AID{}
		s := t.Step(t.log.step)
		if reply := s.selectPath(ef.DIR.Path()); reply.SW.OK() {
			for _, record := range s.readContent(ef.DIR.Path(), reply.parsed()) {
				if app, err := ef.DIR.Decode(record); err == nil && len(app.AID) > 0 {
					t.aids = append(t.aids, app.AID)
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(t.aids), func(aid apdu.AID) bool { return !bytes.HasPrefix(aid, prefix) })
}

// usimAID returns the AID of the first USIM, or nil.
func (t *T) usimAID() apdu.AID {
	if aids := t.applications(ef.USIM.Path().AID()); len(aids) > 0 {
		return aids[0]
	}
	return nil
}
