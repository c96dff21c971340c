package modem

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/selection"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// Files that the driver itself needs.
const (
	efAD      apdu.FileID = 0x6FAD // in every USIM and DF.GSM, and always readable
	dfGSM     apdu.FileID = 0x7F20
	dfTelecom apdu.FileID = 0x7F10
	dfAbsent  apdu.FileID = 0x5FFE // no standard assigns it
)

// A pathStyle is how a modem wants <pathid>.
type pathStyle int

const (
	noPath    pathStyle = iota // not at all: it looks where it expects the file
	belowMF                    // "7F105F3A", as in the standard
	includeMF                  // "3F007F105F3A"
)

// crsm is the mode that reaches files with +CRSM, which names a file in each command.
type crsm struct {
	modemcard.Files
	at    *at
	style pathStyle
	noADF bool // the modem takes paths, but not '7FFF' in one
	anyP3 byte // what asks GET RESPONSE for all that there is
	// readsOnly says that the modem read EF.ICCID and would not describe it, as a
	// Telit does until it has its PIN.
	readsOnly bool
}

func newCRSM(a *at) access {
	m := &crsm{at: a}
	m.Files = modemcard.Files{Modem: m, Name: "the modem's +CRSM"}
	return m
}

// Disown does nothing, as there are no channels.
func (*crsm) Disown(tpdu, error) {}

// gsmHeader is how many bytes every 2G response to SELECT has.
const gsmHeader = 15

// iccidSize is the size of every EF.ICCID (TS 102 221, 13.2).
const iccidSize = 10

// Start finds a P3 that the modem takes for GET RESPONSE, since not all pass on 0.
// If it takes none, the mode can still read.
func (m *crsm) Start(ctx context.Context) (err error) {
	for _, m.anyP3 = range []byte{0, apdu.MaxShortData, gsmHeader} {
		if err = m.findStyle(ctx); !modemcard.Refused(err) {
			return err
		}
	}
	m.style, m.noADF, m.anyP3, m.readsOnly = noPath, false, 0, true
	resp, err := m.describeByReading(ctx, modemcard.Path{modemcard.EFICCID})
	if err == nil && !resp.SW.OK() {
		err = fmt.Errorf("%w: AT+CRSM neither describes nor reads EF.ICCID (%v)", reader.ErrUnsupported, resp.SW)
	}
	return err
}

func (*crsm) Check(context.Context) error   { return nil }
func (*crsm) Release(context.Context) error { return nil }

// findStyle finds the style of path by asking for EF.AD.
func (m *crsm) findStyle(ctx context.Context) error {
	for _, dir := range []apdu.FileID{apdu.CurrentADF, dfGSM} {
		for _, m.style = range []pathStyle{belowMF, includeMF} {
			found, err := m.probe(ctx, modemcard.Path{dir, efAD})
			if err != nil {
				return err
			}
			if !found {
				continue
			}
			// A modem that ignores the path would reach the wrong files.
			if found, err = m.probe(ctx, modemcard.Path{dir, dfAbsent, efAD}); found {
				m.style = noPath
			}
			m.GSM = m.GSM && (dir == dfGSM || found)
			m.noADF = dir == dfGSM && !m.GSM
			return err
		}
	}
	m.style = noPath
	resp, err := m.getResponse(ctx, modemcard.Path{modemcard.EFICCID})
	m.GSM = isGSM(resp)
	if err == nil && !resp.SW.OK() && resp.SW != apdu.StatusFileNotFound { // an eUICC with no profile lacks it
		err = fmt.Errorf("%w: AT+CRSM does not describe EF.ICCID (%v)", reader.ErrUnsupported, resp.SW)
	}
	return err
}

func (m *crsm) probe(ctx context.Context, p modemcard.Path) (found bool, err error) {
	resp, err := m.getResponse(ctx, p)
	if modemcard.Refused(err) {
		return false, nil
	}
	if found = resp.SW.OK(); found {
		m.GSM = isGSM(resp)
	}
	return found, err
}

func isGSM(resp apdu.Response) bool {
	f, err := fcp.Parse(resp.Data)
	return err == nil && f.Format == fcp.FormatGSM
}

// Run sends the instruction and parameters of t for a file.
func (m *crsm) Run(ctx context.Context, t tpdu, file modemcard.Path) (apdu.Response, error) {
	id, dir := apdu.MasterFile, file
	if n := len(file); n > 0 {
		id, dir = file[n-1], file[:n-1]
	}
	args := fmt.Sprintf("%d,%d,%d,%d,%d", byte(t.INS()), uint16(id), t.P1(), t.P2(), t.P3())
	pathID, err := m.pathID(dir)
	if err != nil {
		return apdu.Response{}, err
	}
	switch data := t.Data(); {
	case len(data) > 0:
		args += fmt.Sprintf(`,"%X"`, data) + pathID
	case pathID != "":
		args += "," + pathID
	}
	resp, err := m.at.query(ctx, "+CRSM", args)
	if e, ok := errors.AsType[*CommandError](err); ok {
		switch e.Code { // what a card would have said
		case codePINRequired, codePUKRequired, codePIN2Required, codePUK2Required:
			return modemcard.Answer(apdu.StatusSecurityNotSatisfied)
		case codeNotFound:
			return modemcard.Answer(apdu.StatusFileNotFound)
		}
	}
	return resp, err
}

// pathID returns the last argument, with its comma, or "" if there is none.
func (m *crsm) pathID(dir modemcard.Path) (string, error) {
	text := ""
	for _, id := range dir {
		text += fmt.Sprintf("%04X", uint16(id))
	}
	switch {
	case m.noADF && slices.Equal(dir, modemcard.Path{apdu.CurrentADF}):
		return "", nil
	case m.style == includeMF:
		return `,"3F00` + text + `"`, nil
	case len(dir) == 0:
		return "", nil
	case m.style == belowMF:
		return `,"` + text + `"`, nil
	case len(dir) == 1 && (m.GSM && (dir[0] == dfGSM || dir[0] == dfTelecom) || !m.GSM && dir[0] == apdu.CurrentADF):
		return "", nil
	}
	return "", fmt.Errorf("%w: this modem's +CRSM takes no path, so it cannot reach the files in %s", reader.ErrUnsupported, text)
}

// Describe returns what a SELECT of the file would.
func (m *crsm) Describe(ctx context.Context, file modemcard.Path) (apdu.Response, error) {
	resp, err := m.getResponse(ctx, file)
	if !m.readsOnly || err == nil && resp.SW.OK() || err != nil && !modemcard.Refused(err) {
		return resp, err
	}
	if len(file) == 0 || selection.IsDirectory(file[len(file)-1]) {
		return apdu.Response{}, fmt.Errorf("%w: the modem's +CRSM describes no directory", reader.ErrUnsupported)
	}
	resp, err = m.describeByReading(ctx, file)
	if errors.Is(err, modemcard.ErrRefused) && !errors.Is(err, reader.ErrNoCard) { // other files may still be read
		err = fmt.Errorf("%w: %w", reader.ErrUnsupported, err)
	}
	return resp, err
}

// describeByReading makes up the FCP of a transparent EF that one command can read.
// It has only the identifier and the size.
func (m *crsm) describeByReading(ctx context.Context, file modemcard.Path) (apdu.Response, error) {
	read := tpdu{0, byte(apdu.InsReadBinary), 0, 0, 0}
	if slices.Equal(file, modemcard.Path{modemcard.EFICCID}) {
		read = read.WithP3(iccidSize)
	}
	resp, err := m.Run(ctx, read, file)
	size := len(resp.Data)
	switch sw1 := resp.SW.SW1(); {
	case err != nil, resp.SW == apdu.StatusFileNotFound, resp.SW == apdu.StatusSecurityNotSatisfied:
		return apdu.Response{SW: resp.SW}, err
	case sw1 == 0x6C || sw1 == 0x67:
		size = int(resp.SW.SW2())
	}
	if size == 0 || size >= apdu.MaxShortNe {
		return apdu.Response{}, fmt.Errorf("%w: the modem's +CRSM refuses GET RESPONSE, so it reaches only small transparent files", reader.ErrUnsupported)
	}
	data, err := (&fcp.FCP{Structure: fcp.Transparent, Shareable: true, ID: file[len(file)-1], Size: size}).MarshalBinary()
	return apdu.Response{Data: data, SW: apdu.StatusOK}, err
}

func (m *crsm) getResponse(ctx context.Context, file modemcard.Path) (apdu.Response, error) {
	return m.runAnyLength(ctx, tpdu{0, byte(apdu.InsGetResponse), 0, 0, m.anyP3}, file)
}

// runAnyLength is Run for a query whose length is not known. Modems differ in what
// P3 they take for that.
func (m *crsm) runAnyLength(ctx context.Context, t tpdu, file modemcard.Path) (apdu.Response, error) {
	resp, err := m.Run(ctx, t, file)
	for _, p3 := range []byte{apdu.MaxShortData, gsmHeader} {
		if err != nil || len(resp.Data) > 0 || !slices.Contains([]byte{0x61, 0x67, 0x6C, 0x9F}, resp.SW.SW1()) {
			break
		}
		if resp.SW.SW2() != 0 {
			p3 = resp.SW.SW2()
		}
		resp, err = m.Run(ctx, t.WithP3(p3), file)
	}
	if len(resp.Data) > 0 && (resp.SW.SW1() == 0x61 || resp.SW.SW1() == 0x9F) { // there is no fetching more
		resp.SW = apdu.StatusOK
	}
	return resp, err
}
