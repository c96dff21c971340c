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

// Info is what identifies a card and its subscriber. A field that could not be read
// is empty.
type Info struct {
	ICCID string `json:"iccid,omitempty"`
	IMSI  string `json:"imsi,omitempty"`
	MCC   string `json:"mcc,omitempty"`
	// MNC is empty unless EF.AD says how many digits it has.
	MNC          string           `json:"mnc,omitempty"`
	SPN          string           `json:"spn,omitempty"`
	Applications []ef.Application `json:"applications,omitempty"`
	PINs         []PINStatus      `json:"pins,omitempty"`
	// GSM says that the card is a 2G SIM.
	GSM bool `json:"gsm,omitempty"`
	// FromDFGSM says that the card is a UICC whose USIM cannot be selected, and that the
	// IMSI is the one in its DF.GSM.
	FromDFGSM bool `json:"from_df_gsm,omitempty"`
	// Problems has an error for each thing that could not be read, and for an identity
	// whose file is empty.
	Problems []error `json:"-"`
}

// ErrNothingRead means that a card gave no identity, provider name or application.
var ErrNothingRead = errors.New("nothing that identifies the card could be read")

// Err returns [ErrNothingRead] if that is so, and otherwise nil. Problems says why.
func (i Info) Err() error {
	if i.ICCID == "" && i.IMSI == "" && i.SPN == "" && len(i.Applications) == 0 {
		return ErrNothingRead
	}
	return nil
}

// Info reads what it can, and presents no PIN. It fails only if the link does:
// to learn whether it read anything, call [Info.Err].
func (c *Card) Info(ctx context.Context) (Info, error) {
	return askCard(ctx, c, "read the card", func(s *session) (Info, error) {
		r := infoReader{session: s}
		r.ICCID = r.readIdentity(ctx, ef.ICCID)
		if r.linkErr == nil {
			apps, err := s.applications(ctx)
			r.Applications = apps
			r.noteProblem("list the applications", err)
		}
		const mccDigits = 3
		if r.IMSI = r.readIdentity(ctx, ef.IMSI); len(r.IMSI) >= mccDigits {
			r.FromDFGSM = r.usimErr != nil
			home, _ := readForInfo(ctx, &r, ef.AD).HomePLMN(r.IMSI)
			r.MCC, r.MNC = r.IMSI[:mccDigits], home.MNC
		}
		r.SPN = readForInfo(ctx, &r, ef.SPN).Name
		if r.linkErr == nil { // last, when the USIM is the active application
			pins, err := s.pins(ctx)
			r.PINs = pins
			r.noteProblem("read the PIN status", err)
		}
		r.GSM = s.gsm()
		return r.Info, r.linkErr
	})
}

// An infoReader fills an Info until the link fails.
type infoReader struct {
	Info
	session *session
	linkErr error
	usimErr error // why the USIM could not be selected
}

// noteProblem takes in the outcome of a step, which may be nil.
func (r *infoReader) noteProblem(doing string, err error) {
	if r.linkErr = ignoreRefusal(err); err != nil {
		r.Problems = append(r.Problems, fmt.Errorf("%s: %w", doing, err))
	}
}

func (r *infoReader) readIdentity(ctx context.Context, file ef.Transparent[string]) string {
	problems := len(r.Problems)
	identity := readForInfo(ctx, r, file)
	if identity == "" && r.linkErr == nil && len(r.Problems) == problems {
		r.Problems = append(r.Problems, fmt.Errorf("read %s: the file is empty", file.Name()))
	}
	return identity
}

// readForInfo returns the value of a file, or notes why it cannot.
func readForInfo[T any](ctx context.Context, r *infoReader, file ef.Transparent[T]) (value T) {
	if r.linkErr != nil {
		return value
	}
	data, err := r.readFileOrTwin(ctx, file.Entry)
	if err == nil {
		if value, err = file.Decode(data); err != nil {
			err = malformedError{err}
		}
	}
	r.noteProblem("read "+file.Name(), err)
	return value
}

func (r *infoReader) readFileOrTwin(ctx context.Context, file *ef.Entry) ([]byte, error) {
	s := r.session
	read := func(path apdu.Path) ([]byte, error) {
		data, err := s.readBinary(ctx, path, catalogue.ByPath(path))
		return data, s.explainRefusal(ctx, path, fcp.Read, err)
	}
	path, err := s.resolve(ctx, file.Path())
	if err != nil {
		return nil, err
	}
	if r.usimErr == nil { // once refused, the USIM is not asked again: an Info has one source
		data, err := read(path)
		if !lacksApplication(err) {
			return data, err
		}
		r.usimErr = err
	}
	twin, ok := TwinToRead(file, r.usimErr)
	if !ok || r.IMSI != "" && !r.FromDFGSM {
		return nil, r.usimErr
	}
	data, err := read(twin)
	return data, errorOfTwin(twin, err, r.usimErr)
}
