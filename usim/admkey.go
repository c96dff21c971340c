package usim

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/cardtype"
	"github.com/uicc/uicc/usim/ef"
)

// An ADMReference says where a card takes its ADM key, if that is not at ADM1's
// reference, 0A. A value sent to 0A would use up the tries of another key.
//
// On such a card, ADM1 is the name of the key at Ref: [Card.VerifyPIN], [Card.PINStatus]
// and their kin go there, and a [Keyring] presents that key for every ADM key that a
// rule names.
type ADMReference struct {
	Ref      apdu.KeyRef
	ClassGSM bool // the key is presented in class A0
}

// SetADMReference tells the Card where the ADM key goes. A Gialer or Fairwaves card needs
// it only through a link that gives no ATR.
func (c *Card) SetADMReference(r ADMReference) { c.adm.Store(&r) }

// admReference returns the zero value for a card that follows the standard.
func (c *Card) admReference() ADMReference {
	if r := c.adm.Load(); r != nil {
		return *r
	}
	if t := cardtype.ByATR(c.Link().ATR); t != nil && t.ADMKey != 0 {
		return ADMReference{Ref: t.ADMKey, ClassGSM: true}
	}
	return ADMReference{}
}

// isNamedBy reports whether key means the ADM key at r.
func (r ADMReference) isNamedBy(key apdu.KeyRef) bool {
	return r.Ref != 0 && (key == apdu.ADM1 || key == r.Ref)
}

// presentAt is presentPIN for the ADM key at r. It selects nothing, as some of these
// cards forget the key outside the MF.
func (s *session) presentAt(ctx context.Context, r ADMReference, cmd apdu.Command, options []PINOption) error {
	name := apdu.KeyRef(cmd.P2)
	if cmd.P2 = byte(r.Ref); r.ClassGSM {
		if s.link.Channel != apdu.BasicChannel {
			return rewordedError{"this card takes its ADM key in class A0, which has no logical channels", errors.ErrUnsupported}
		}
		cmd.CLA = apdu.ClassGSM
	}
	readCounter := func(ctx context.Context, key apdu.KeyRef, unblock bool) (int, error) {
		tries, err := s.tries(ctx, key, unblock)
		if r.ClassGSM && errors.Is(err, apdu.ErrDataNotFound) {
			err = apdu.StatusWrongP1P2 // class 00 need not know the reference, so only the counter is unknown
		}
		return tries, err
	}
	err := s.presentPIN(ctx, cmd, readCounter, append([]PINOption{AsADMKey}, options...))
	if refusal, ok := errors.AsType[*PINError](err); ok {
		refusal.Key = name
	}
	return err
}

// nameOfADMKey returns the name under which k has, or will ask for, the value of the ADM
// key at ref. The reference 11 is also the universal PIN's, whose value is no ADM key.
func (k *Keyring) nameOfADMKey(ref apdu.KeyRef) (apdu.KeyRef, error) {
	if !ref.IsADM() && ref != k.ADMKey {
		return apdu.ADM1, nil
	}
	for _, name := range []apdu.KeyRef{ref, apdu.ADM1} {
		if value, err := k.valueOf(Key{Ref: name}); err != nil || !value.IsZero() {
			return name, err
		}
	}
	if ref == k.ADMKey {
		return ref, nil
	}
	return apdu.ADM1, nil
}

// presentBeforeUpdate presents the ADM key afresh where an update must not be tried
// without it: a Gialer card is reported to hang its reader then, if the file is EF.ICCID.
// k may be nil.
func (k *Keyring) presentBeforeUpdate(ctx context.Context, file File) error {
	if k == nil || file.Path() != ef.ICCID.Path() || !k.card.admReference().ClassGSM {
		return nil
	}
	need, err := k.Need(ctx, file, fcp.Update)
	if err != nil || need.IsNever() {
		return err
	}
	if _, err := k.card.Select(ctx, file); err != nil {
		return err
	}
	k.Forget()
	if err := k.Meet(ctx, file, need); err != nil {
		return fmt.Errorf("update %s: %w", ef.Name(file.Path()), err)
	}
	return nil
}
