package usim

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// A Key is one PIN or ADM key of a card. The reference alone does not say which, because
// each application and directory may have a PIN2 of its own (TS 102 221, 9.4.3).
type Key struct {
	Ref apdu.KeyRef
	// Owner is the application or directory in which a local key is presented. For a
	// global key, and for any key of a 2G SIM, it is the MF.
	Owner apdu.Path
}

// String returns a name such as "ADM1" or "PIN2 of DF.TELECOM". The PIN2 of the USIM or
// of the MF is plain "PIN2".
func (k Key) String() string {
	if !k.Ref.IsLocal() || k.Owner.Depth() == 0 && (!k.Owner.InApplication() || ef.USIM.Path().Contains(k.Owner)) {
		return k.Ref.String()
	}
	return fmt.Sprintf("%v of %s", k.Ref, ef.Name(k.Owner))
}

// directory returns where the key must be presented, or nil if any place will do.
func (k Key) directory() File {
	if !k.Ref.IsLocal() {
		return nil
	}
	return k.Owner
}

// pinVerb names a PIN command in an error. For any other command it returns "".
func pinVerb(ins apdu.Instruction) string {
	return map[apdu.Instruction]string{
		apdu.InsVerifyPIN: "verify", apdu.InsChangePIN: "change", apdu.InsDisablePIN: "disable",
		apdu.InsEnablePIN: "enable", apdu.InsUnblockPIN: "unblock",
	}[ins]
}

// PresentIn is [Card.VerifyPIN] and its kin for the key of one directory, such as the PIN2
// of DF.TELECOM, under the same guards. The request is an apdu.VerifyPIN, ChangePIN,
// DisablePIN, EnablePIN or UnblockPIN. A nil dir leaves the place to the Card, as those
// methods do.
func (c *Card) PresentIn(ctx context.Context, dir File, request apdu.Request, options ...PINOption) error {
	cmd, err := request.Command()
	verb := pinVerb(cmd.INS)
	switch {
	case err != nil:
		return fmt.Errorf("present a PIN: %w", err)
	case verb == "" || len(cmd.Data) == 0:
		return fmt.Errorf("present a PIN: %w: the command presents none", apdu.ErrArgument)
	}
	key := Key{Ref: apdu.KeyRef(cmd.P2)}
	if dir == nil || c.admReference().isNamedBy(key.Ref) {
		return c.presentPIN(ctx, verb, key.Ref, request, options)
	}
	key.Owner = dir.Path()
	err = c.withSessionThenProactive(ctx, func(s *session) error {
		path, err := s.resolve(ctx, key.Owner)
		s.distrustEarlierCalls()
		if err == nil && !s.gsm() && (s.shared || !s.dir.is(path)) {
			_, err = s.selectDirectory(ctx, path)
		}
		if err != nil {
			return err
		}
		return s.presentPIN(ctx, cmd, s.tries, options)
	})
	if err != nil {
		return fmt.Errorf("%s %v: %w", verb, key, err)
	}
	return nil
}

// PINStatusIn is [Card.PINStatus] for a key as one directory or application sees it.
func (c *Card) PINStatusIn(ctx context.Context, dir File, key apdu.KeyRef) (PINStatus, error) {
	if c.admReference().isNamedBy(key) {
		return c.PINStatus(ctx, key)
	}
	return onFile(ctx, c, fmt.Sprintf("read the status of %v in", key), dir, func(s *session, path apdu.Path) (PINStatus, error) {
		info, err := s.selectDirectory(ctx, path)
		if err != nil {
			return PINStatus{}, err
		}
		return s.statusOfKey(ctx, info, key)
	})
}

func (s *session) selectDirectory(ctx context.Context, path apdu.Path) (*fcp.FCP, error) {
	info, err := s.selectPath(ctx, path, true)
	if err == nil && path.Depth() > 0 && info.Structure != fcp.Directory {
		return nil, rewordedError{ef.Name(path) + " is not a directory", apdu.ErrWrongStructure}
	}
	return info, err
}
