package usim

import (
	"cmp"
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// Authenticate answers a network's challenge: with ef.USIM in the 3G, EPS and 5G
// context (TS 31.102, 7.1), and with ef.ISIM in the IMS context. A stale sequence
// number and a wrong MAC are outcomes, not errors, so check the result's Outcome.
func (c *Card) Authenticate(ctx context.Context, app File, rand, autn []byte) (apdu.AuthResult, error) {
	return changeFileForResult(ctx, c, "authenticate with", app, func(s *session, path apdu.Path) (apdu.AuthResult, error) {
		return inApplication(ctx, s, path, "3G authentication", apdu.Authenticate{RAND: rand, AUTN: autn})
	})
}

// AuthenticateGSM answers a GSM challenge with SRES, as RES, and Kc: on a USIM in its
// GSM context, and with RUN GSM ALGORITHM on a 2G SIM, or in the DF.GSM of a card whose
// USIM cannot be selected.
func (c *Card) AuthenticateGSM(ctx context.Context, rand []byte) (apdu.AuthResult, error) {
	return changeFileForResult(ctx, c, "authenticate with", ef.USIM, func(s *session, path apdu.Path) (apdu.AuthResult, error) {
		request := apdu.AuthenticateGSM{RAND: rand}
		if !s.gsm() {
			result, err := inApplication(ctx, s, path, "", request)
			if !lacksApplication(err) {
				return result, err
			}
			result, simErr := s.authenticateInDFGSM(ctx, rand)
			return result, errorOfTwin(apdu.MF(dfGSM), simErr, err)
		}
		if _, err := request.Command(); err != nil {
			return apdu.AuthResult{}, err
		}
		if err := s.enterApplication(ctx, path); err != nil {
			return apdu.AuthResult{}, err
		}
		result, err := s.runGSMAlgorithm(ctx, apdu.ClassGSM, rand)
		return result, s.explainApplicationRefusal(ctx, path, err)
	})
}

// GetIdentity has the USIM compute a concealed identity (TS 31.102, 7.5), and returns
// it as apdu.GetIdentity does. A USIM that leaves this to the terminal refuses with
// apdu.ErrConditions.
func (c *Card) GetIdentity(ctx context.Context, identity apdu.IdentityContext) ([]byte, error) {
	return changeFileForResult(ctx, c, "get the identity of", ef.USIM, func(s *session, path apdu.Path) ([]byte, error) {
		return inApplication(ctx, s, path, "GET IDENTITY", apdu.GetIdentity{Context: identity})
	})
}

// inApplication runs one of an application's own commands, which a 2G SIM lacks.
func inApplication[T any](ctx context.Context, s *session, app apdu.Path, name string, q apdu.Query[T]) (T, error) {
	var none T
	if s.gsm() {
		return none, notOnGSM(name)
	}
	if _, err := q.Command(); err != nil {
		return none, err
	}
	if err := s.enterApplication(ctx, app.Root()); err != nil {
		return none, err
	}
	result, err := apdu.Do(ctx, s, q)
	return result, s.explainApplicationRefusal(ctx, app.Root(), err)
}

// explainApplicationRefusal is explainRefusal for an application's own commands, which
// wait for its PIN, or for the universal PIN in its place.
func (s *session) explainApplicationRefusal(ctx context.Context, app apdu.Path, err error) error {
	if !errors.Is(err, apdu.ErrSecurity) && !errors.Is(err, apdu.StatusNotAllowed) {
		return err
	}
	info, statErr := s.stat(ctx, app)
	if statErr != nil {
		return cmp.Or(ignoreRefusal(statErr), err)
	}
	if len(info.PINs) == 0 && errors.Is(err, apdu.ErrSecurity) {
		return &AccessError{Path: app, Need: fcp.Key(apdu.PIN1), Err: err}
	}
	for _, pin := range info.PINs {
		if pin.Required() && !pin.Key.IsADM() && !pin.Key.IsLocal() {
			return &AccessError{Path: app, Need: fcp.Key(pin.Key), Err: err}
		}
	}
	return err
}
