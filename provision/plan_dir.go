package provision

import (
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

// addDIR is addTarget for EF.DIR, which must not gain an application that the card lacks.
// A phone finds the USIM only there, and the AIDs of two cards rarely end alike, so the
// EF.DIR of one card can make another useless. That of an image is skipped, so that the
// rest of a dump suits any card. One that a profile spells out is a fault.
func (j *job) addDIR(ctx context.Context, t *target) error {
	const reason = "names the application %v, which this card does not have"
	if image := t.spec.image; image != nil {
		missing, err := j.missingApplication(ctx, image.Records)
		if missing != nil {
			j.report.Skipped = append(j.report.Skipped, Skip{t.path, fmt.Sprintf("it "+reason, missing)})
		} else if err == nil {
			err = j.addTarget(ctx, t)
		}
		return err
	}
	if err := j.addTarget(ctx, t); err != nil {
		return err
	}
	missing, err := j.missingApplication(ctx, t.want)
	if missing != nil {
		return faultf("the new EF.DIR "+reason, missing)
	}
	return err
}

// missingApplication returns an AID that records would add to EF.DIR although the card
// cannot select it, or nil.
func (j *job) missingApplication(ctx context.Context, records [][]byte) (apdu.AID, error) {
	listed, err := j.card.Applications(ctx)
	if err != nil && !apdu.Refused(err) {
		return nil, err
	}
	for _, record := range records {
		app, err := ef.DIR.Decode(record)
		isListed := func(other ef.Application) bool { return slices.Equal(other.AID, app.AID) }
		if err != nil || len(app.AID) == 0 || slices.ContainsFunc(listed, isListed) {
			continue
		}
		if _, err := j.card.Stat(ctx, apdu.ADF(app.AID)); apdu.Refused(err) {
			return app.AID, nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, nil
}
