package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// This file is for a UICC whose USIM is absent or cannot be selected. Such a card may still
// have a subscription in DF.GSM, which is read in the USIM's place, but written only by name.

// TwinToRead returns the file to read in place of one of ef.USIM, if err is the card's
// refusal to select that application: the file's twin in DF.GSM or DF.TELECOM, which the card
// may lack too. A path with a whole AID means that application, and has no such twin.
//
// [Read], [ReadRecord], [ReadRecords] and [Card.Info] go to the twin by themselves. No other
// call on a file does, so that a write to the USIM never lands there.
func TwinToRead(file File, err error) (twin apdu.Path, ok bool) {
	if !lacksApplication(err) || file.Path().Root() != ef.USIM.Path() {
		return twin, false
	}
	if entry := catalogue.ByPath(file.Path()).Twin(); entry != nil {
		return entry.Path, true
	}
	return twin, false
}

// readFileOrTwin is onFile for a read that may fall back to the file's twin.
func readFileOrTwin[T any](ctx context.Context, c *Card, verb string, file File, read func(*session, apdu.Path) (T, error)) (T, error) {
	named := file.Path()
	return onFile(ctx, c, verb, file, func(s *session, path apdu.Path) (T, error) {
		secret := s.secret
		result, err := read(s, path)
		twin, ok := TwinToRead(named, err)
		if !ok {
			return result, err
		}
		s.secret = secret || ef.IsSecret(twin)
		result, twinErr := read(s, twin)
		return result, errorOfTwin(twin, twinErr, err)
	})
}

// codedAs returns file with the coding that holds at the path where it was found. That is
// its own, unless the path is that of a twin with another, as EF.AD has.
func codedAs[T any](file ef.Transparent[T], found apdu.Path) ef.Transparent[T] {
	own := catalogue.ByPath(file.Path())
	if twin := own.Twin(); twin != nil && twin.Path == found && twin.Coding != own.Coding && inCatalogue(file.Entry) {
		return file.At(found)
	}
	return file
}

// errorOfTwin returns the outcome of trying a twin: if the card has none, the USIM's error.
func errorOfTwin(twin apdu.Path, twinErr, usimErr error) error {
	switch {
	case twinErr == nil:
		return nil
	case errors.Is(twinErr, apdu.ErrFileNotFound):
		return usimErr
	}
	return fmt.Errorf("%v; in its place, %s: %w", usimErr, ef.Name(twin), twinErr)
}

// lacksApplication reports whether err is the card's refusal to select an application.
func lacksApplication(err error) bool {
	failed, ok := errors.AsType[*applicationError](err)
	if ok {
		_, ok = errors.AsType[apdu.Status](failed.err)
	}
	return ok
}

// pointToTwin adds to the error of a write how to reach the file's twin.
func pointToTwin(path apdu.Path, err error) error {
	if !lacksApplication(err) {
		return err
	}
	if twin := catalogue.ByPath(path).Twin(); twin != nil {
		return fmt.Errorf("%w: to change %s instead, name that file", err, twin.FullName())
	}
	return err
}

// authenticateInDFGSM answers a GSM challenge with the SIM that a UICC may have beside its
// USIM. RUN GSM ALGORITHM has class 'A0', but some cards take it in class '00'.
func (s *session) authenticateInDFGSM(ctx context.Context, rand []byte) (apdu.AuthResult, error) {
	dir := apdu.MF(dfGSM)
	if _, err := s.selectPath(ctx, dir, true); err != nil {
		return apdu.AuthResult{}, err
	}
	result, err := s.runGSMAlgorithm(ctx, apdu.ClassGSM, rand)
	if errors.Is(err, apdu.ErrClassNotSupported) || errors.Is(err, apdu.ErrNotSupported) {
		result, err = s.runGSMAlgorithm(ctx, apdu.ClassISO, rand)
	}
	return result, s.explainApplicationRefusal(ctx, dir, err)
}
