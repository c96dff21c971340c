package modemcard

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/tlv"
)

// A Path leads from the MF, which it leaves out. '7FFF' is the modem's application.
type Path []apdu.FileID

// A FileModem has commands that each name their file. Where a refusal stands for a
// status of the card, such as a missing file, its methods return that status.
type FileModem interface {
	// Describe returns what a SELECT of the file would.
	Describe(ctx context.Context, file Path) (apdu.Response, error)
	// Run sends the instruction, parameters and data of t for an EF.
	Run(ctx context.Context, t TPDU, file Path) (apdu.Response, error)
}

// Files plays a card on a modem's file commands. It keeps the selection itself, so
// it does not matter what the modem selects.
type Files struct {
	Modem FileModem
	// Name is what errors call those commands, such as "the modem's +CRSM".
	Name string
	// GSM says that the card is a 2G SIM.
	GSM bool

	dir    apdu.Path
	ef     Path // nil if none is selected
	cyclic bool
	aid    apdu.AID // of the modem's application, once known
}

// Forget goes back to the MF, as a card does that is reset.
func (m *Files) Forget() { m.dir, m.ef, m.aid = apdu.MF(), nil, nil }

// FirstApplication returns the first AID of EF.DIR, or nil. read is to return the
// record that t asks for, whatever its length.
func FirstApplication(ctx context.Context, read func(context.Context, TPDU, Path) (apdu.Response, error)) (apdu.AID, error) {
	const tagApplication, tagAID = 0x61, 0x4F
	resp, err := read(ctx, TPDU{0, byte(apdu.InsReadRecord), 1, absoluteRecord, 0}, Path{efDIR})
	if err != nil {
		return nil, err
	}
	if aid, err := tlv.Find(resp.Data, tagApplication, tagAID); err == nil && len(aid) > 0 && len(aid) <= MaxAID {
		return aid, nil
	}
	return nil, nil
}

// Exchange answers a command as a card would.
func (m *Files) Exchange(ctx context.Context, t TPDU) (apdu.Response, error) {
	switch {
	case t.Class().IsGSM() != m.GSM:
		return Answer(apdu.StatusUnknownClass)
	case t.Class().Channel() != apdu.BasicChannel || t.INS() == apdu.InsManageChannel:
		return Answer(apdu.StatusChannelNotSupported)
	case t.Class()&^apdu.ClassUICC != 0 && !m.GSM:
		return Answer(apdu.StatusUnknownClass)
	}
	switch t.INS() {
	case apdu.InsSelect:
		return m.selectFile(ctx, t)
	case apdu.InsStatus:
		return m.status(ctx, t)
	case apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord,
		apdu.InsRetrieveData, apdu.InsSetData:
		return m.access(ctx, t)
	case apdu.InsGetResponse: // nothing ever waits
		return Answer(apdu.StatusConditionsNotSatisfied)
	case apdu.InsSearchRecord: // a status, as from an old card, makes callers read instead
		return Answer(apdu.StatusUnknownInstruction)
	}
	return apdu.Response{}, fmt.Errorf("%w: %s only reads and updates files, and has no %v", reader.ErrUnsupported, m.Name, t.INS())
}

// access reads or updates the current EF.
func (m *Files) access(ctx context.Context, t TPDU) (apdu.Response, error) {
	var bySFI, byPointer bool
	switch t.INS() {
	case apdu.InsReadBinary, apdu.InsUpdateBinary:
		bySFI = t.P1()&0x80 != 0 && !m.GSM
	case apdu.InsReadRecord, apdu.InsUpdateRecord:
		mode := t.P2() & recordModeMask
		oldest := m.cyclic && t.INS() == apdu.InsUpdateRecord && mode == previousRecord
		bySFI, byPointer = t.P2() != mode, !oldest && (mode != absoluteRecord || t.P1() == 0)
	default:
		bySFI = t.P2()&0x1F != 0
	}
	switch {
	case bySFI:
		return Answer(apdu.StatusFunctionNotSupported)
	case m.ef == nil:
		return Answer(apdu.StatusNoEFSelected)
	case byPointer:
		return apdu.Response{}, fmt.Errorf("%w: %s keeps no record pointer: give the record's number", reader.ErrUnsupported, m.Name)
	}
	return m.Modem.Run(ctx, t, m.ef)
}
