package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
)

// BootstrapGBA answers a bootstrapping server's challenge with the USIM, which keeps the
// resulting key Ks in place of its last one (TS 31.102, 7.1.1.4). As with
// [Card.Authenticate], check the result's Outcome.
//
// The card puts RAND in ef.GBABP. Once the server has accepted RES, add its B-TID and
// the key's lifetime to that file (5.2.20).
func (c *Card) BootstrapGBA(ctx context.Context, rand, autn []byte) (apdu.AuthResult, error) {
	return changeFileForResult(ctx, c, "bootstrap GBA with", ef.USIM, func(s *session, path apdu.Path) (apdu.AuthResult, error) {
		return inApplication(ctx, s, path, "GBA", apdu.BootstrapGBA{RAND: rand, AUTN: autn})
	})
}

// DeriveNAFKey returns Ks_ext_NAF, the key for one application server, from the last
// bootstrapping (TS 31.102, 7.1.1.5). The USIM keeps Ks_int_NAF, and lists the server in
// EF.GBANL. Before any bootstrapping the error matches apdu.ErrConditions. For the
// arguments, see apdu.DeriveNAFKey.
func (c *Card) DeriveNAFKey(ctx context.Context, nafID []byte, impi string) (apdu.SessionKey, error) {
	return changeFileForResult(ctx, c, "derive a NAF key with", ef.USIM, func(s *session, path apdu.Path) (apdu.SessionKey, error) {
		key, err := inApplication(ctx, s, path, "GBA", apdu.DeriveNAFKey{NAFID: nafID, IMPI: impi})
		if errors.Is(err, apdu.StatusConditionsNotSatisfied) {
			err = fmt.Errorf("the card has no bootstrapped key: %w", err)
		}
		return key, err
	})
}

// DeriveLocalKey has the USIM derive and keep a Ks_local, and returns the card's MAC
// (TS 31.102, 7.1.1.11). Making the request's MAC and checking the card's, as TS 33.110
// says, is for the caller.
//
// The error matches apdu.ErrDataNotFound if the card has no key for the NAF Key Centre,
// apdu.ErrConditions if its policy forbids this key, and apdu.ErrAuthentication if the
// request's MAC is wrong.
func (c *Card) DeriveLocalKey(ctx context.Context, request apdu.DeriveLocalKey) (mac []byte, err error) {
	return changeFileForResult(ctx, c, "derive a local key with", ef.USIM, func(s *session, path apdu.Path) ([]byte, error) {
		object, err := request.MarshalBinary()
		if err != nil {
			return nil, err
		}
		if object, err = s.localKeyCommand(ctx, path, object); err != nil {
			return nil, err
		}
		return request.ParseObject(object)
	})
}

// HasLocalKey reports whether the USIM has a valid Ks_local (TS 31.102, 7.1.1.12).
func (c *Card) HasLocalKey(ctx context.Context, key apdu.LocalKeyID) (bool, error) {
	return onFile(ctx, c, "look for a local key in", ef.USIM, func(s *session, path apdu.Path) (bool, error) {
		request := apdu.CheckLocalKey{Key: key}
		object, err := request.MarshalBinary()
		if err != nil {
			return false, err
		}
		if object, err = s.localKeyCommand(ctx, path, object); errors.Is(err, apdu.ErrDataNotFound) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		return true, request.ParseObject(object)
	})
}

// localKeyCommand sends a data object to an application, and returns the one that it
// answers with.
func (s *session) localKeyCommand(ctx context.Context, app apdu.Path, object []byte) (response []byte, err error) {
	if s.gsm() {
		return nil, notOnGSM("local key establishment")
	}
	if err := s.enterApplication(ctx, app); err != nil {
		return nil, err
	}
	err = s.sendBlocks(ctx, object, func(block apdu.Block, data []byte) apdu.Query[bool] {
		return apdu.AuthenticateData{Context: apdu.LocalKeyContext, Block: block, Data: data}
	})
	if err == nil {
		const tagStructured = 0x73 // TS 102 221, 11.1.16.1
		response, _, err = s.receiveBlocks(ctx, tagStructured,
			apdu.AuthenticateResponse{Context: apdu.LocalKeyContext},
			apdu.AuthenticateResponse{Context: apdu.LocalKeyContext, Block: apdu.NextBlock})
	}
	return response, s.explainApplicationRefusal(ctx, app, err)
}
