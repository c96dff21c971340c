package modemcard

import (
	"bytes"
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/selection"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/tlv"
)

// maxDepth is the longest path that is sent to a modem.
const maxDepth = 8

// modemPath returns a file's path as the modem knows it.
func modemPath(file apdu.Path) Path {
	if file.InApplication() {
		return append(Path{apdu.CurrentADF}, file.IDs()...)
	}
	return file.IDs()
}

// mustExist reports the MF and, on a UICC, the modem's application.
func (m *Files) mustExist(file apdu.Path) bool {
	return file.Depth() == 0 && !(m.GSM && file.InApplication())
}

func (m *Files) selectFile(ctx context.Context, t TPDU) (apdu.Response, error) {
	by := apdu.Selection(t.P1())
	switch {
	case t.P2() != selectFCP && t.P2() != SelectNoData && (t.P2() != 0 || !m.GSM):
		return Answer(apdu.StatusIncorrectP1P2)
	case m.GSM && by != apdu.ByID:
		return Answer(apdu.StatusWrongP1P2)
	}
	// The modem has one application, so any AID can stand for it.
	target, sw := selection.Resolve(selection.At(m.dir), selection.At(apdu.ADF(apdu.AID(usimAID))), by, t.Data())
	file := target.Path()
	switch {
	case sw != apdu.StatusOK:
		return Answer(sw)
	case len(modemPath(file)) > maxDepth:
		return Answer(apdu.StatusFileNotFound)
	case by == apdu.ByAID:
		if err := m.checkApplication(ctx, t.Data()); err != nil {
			return apdu.Response{}, err
		}
	}
	if m.mustExist(file) && t.P2() == SelectNoData {
		m.dir, m.ef = file, nil
		return Answer(apdu.StatusOK)
	}
	resp, err := m.describe(ctx, file, target.IsEF)
	if err != nil || !resp.SW.OK() && !resp.SW.Warning() {
		return resp, err
	}
	isEF := target.IsEF
	m.cyclic = false
	if f, err := fcp.Parse(resp.Data); err == nil {
		isEF, m.cyclic = f.Structure != fcp.Directory, f.Structure == fcp.Cyclic
	}
	if m.dir, m.ef = file, nil; isEF && file.Depth() > 0 {
		m.dir, m.ef = file.Parent(), modemPath(file)
	}
	if t.P2() == SelectNoData {
		resp.Data = nil
	}
	return resp, nil
}

// describe asks the modem about a file. It makes up a minimal FCP for a directory
// that the modem will not describe, as TS 27.007 promises that only for EFs.
func (m *Files) describe(ctx context.Context, file apdu.Path, isEF bool) (apdu.Response, error) {
	resp, err := m.Modem.Describe(ctx, modemPath(file))
	if isEF || !Declined(err) && (err != nil || resp.SW.OK() || !m.mustExist(file)) {
		return resp, err
	}
	f := fcp.FCP{Structure: fcp.Directory, Shareable: true, ID: file.ID()}
	if f.ID == apdu.CurrentADF {
		f.AID = m.aid
	}
	data, err := f.MarshalBinary()
	return apdu.Response{Data: data, SW: apdu.StatusOK}, err
}

// checkApplication fails unless an AID, or the start of one, is that of the
// modem's application.
func (m *Files) checkApplication(ctx context.Context, aid []byte) error {
	if err := m.learnApplication(ctx); err != nil {
		return err
	}
	if n := min(len(aid), len(m.aid)); !bytes.Equal(aid[:n], m.aid[:n]) {
		return fmt.Errorf("%w: %s reaches only its own application, not %X", reader.ErrUnsupported, m.Name, aid)
	}
	return nil
}

// learnApplication takes it to be the USIM, if the modem does not say.
func (m *Files) learnApplication(ctx context.Context) error {
	if m.aid != nil {
		return nil
	}
	resp, err := m.Modem.Describe(ctx, Path{apdu.CurrentADF})
	if err != nil && !Declined(err) {
		return err
	}
	m.aid = apdu.AID(usimAID)
	if f, err := fcp.Parse(resp.Data); err == nil && len(f.AID) > 0 {
		m.aid = f.AID
	}
	return nil
}

// status answers for our current directory, which is not the modem's. An
// indication in P1 is not passed on: the application's session is the modem's.
func (m *Files) status(ctx context.Context, t TPDU) (apdu.Response, error) {
	switch apdu.StatusReply(t.P2()) {
	case apdu.ReplyFCP:
		return m.describe(ctx, m.dir, false)
	case apdu.ReplyAID:
		err := m.learnApplication(ctx)
		return apdu.Response{Data: tlv.Append(nil, tagDFName, m.aid), SW: apdu.StatusOK}, err
	case apdu.ReplyNothing: // shows that the card is still there
		resp, err := m.Modem.Describe(ctx, Path{EFICCID})
		if resp.SW.OK() || resp.SW == apdu.StatusFileNotFound {
			resp.SW = apdu.StatusOK
		}
		return apdu.Response{SW: resp.SW}, err
	}
	return Answer(apdu.StatusIncorrectP1P2)
}
