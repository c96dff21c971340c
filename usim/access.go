package usim

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// An AccessError is a card's refusal for lack of a PIN or key, with what the file's
// access rules ask for. It matches apdu.ErrSecurity, also where the card refused with
// 6900 or 6985 in place of 6982. Where the rules cannot be read, the error is the bare
// apdu.Status instead.
type AccessError struct {
	Need fcp.Condition
	Err  error
	// Path is the file that was refused, or the application whose command was.
	Path apdu.Path
}

func (e *AccessError) Error() string {
	switch {
	case e.Need.IsNever():
		return fmt.Sprintf("%v: the card never allows it", e.Err)
	case !e.Need.Known():
		return fmt.Sprintf("%v: it needs %v", e.Err, e.Need)
	}
	return fmt.Sprintf("%v: verify %v first", e.Err, e.Need)
}

// Unwrap returns the card's refusal.
func (e *AccessError) Unwrap() error { return e.Err }

// Is reports whether target is apdu.ErrSecurity.
func (e *AccessError) Is(target error) bool { return target == apdu.ErrSecurity }

// Need returns what an operation on a file needs, such as PIN1 or ADM1. It reads
// EF.ARR where the file refers to it, in the security environment that is in force.
func (c *Card) Need(ctx context.Context, file File, op fcp.Operation) (fcp.Condition, error) {
	rules, err := c.Rules(ctx, file)
	return rules.Need(op), err
}

// Rules returns all the access rules of a file, as [Card.Need] finds them.
func (c *Card) Rules(ctx context.Context, file File) (fcp.Rules, error) {
	return onFile(ctx, c, "read the access rules of", file, func(s *session, path apdu.Path) (fcp.Rules, error) {
		s.forgetOutdated()
		rules, err := s.rulesOf(ctx, path)
		return slices.Clone(rules), err
	})
}

// An arrRecord is the place of an access rule.
type arrRecord struct {
	path   apdu.Path
	record int
}

func (s *session) rulesOf(ctx context.Context, path apdu.Path) (fcp.Rules, error) {
	f, err := s.stat(ctx, path)
	if err != nil {
		return nil, err
	}
	environment := fcp.SE01
	if len(f.Security.Reference.BySE) > 0 {
		holder := path.Root()
		if !path.InApplication() && s.app.known {
			holder = s.app.path
		}
		dir, err := s.stat(ctx, holder)
		if err != nil {
			return nil, err
		}
		environment = dir.Environment()
	}
	return f.Rules(environment, func(id apdu.FileID, record int) ([]byte, error) {
		return s.readRule(ctx, path.Parent(), id, record)
	})
}

// readRule looks for EF.ARR from a directory upwards (TS 102 221, 9.2.7).
func (s *session) readRule(ctx context.Context, dir apdu.Path, id apdu.FileID, record int) ([]byte, error) {
	key := arrRecord{dir.Child(id), record}
	if rule, ok := s.rules[key]; ok {
		return rule, nil
	}
	rule, err := s.readRecord(ctx, key.path, record, nil)
	if errors.Is(err, apdu.ErrFileNotFound) && dir != apdu.MF() {
		return s.readRule(ctx, dir.Parent(), id, record)
	}
	if err != nil {
		return nil, err
	}
	if s.rules == nil {
		s.rules = map[arrRecord][]byte{}
	}
	s.rules[key] = rule
	return rule, nil
}

// explainRefusal turns a refusal for lack of a key into an AccessError, and adds the
// remedy to that of a deactivated file. It returns any other error, and nil, as it is.
func (s *session) explainRefusal(ctx context.Context, path apdu.Path, op fcp.Operation, err error) error {
	if f := s.fcps[path]; op != fcp.Activate && op != fcp.Deactivate && isForDeactivation(f, err) {
		return deactivatedError{err}
	}
	if !errors.Is(err, apdu.ErrSecurity) && !mayMeanMissingKey(err) {
		return err
	}
	s.secret = false // EF.ARR holds no keys
	rules, rulesErr := s.rulesOf(ctx, path)
	need := rules.Need(op)
	if rulesErr != nil || need.IsAlways() || mayMeanMissingKey(err) && s.metByDisabledPINs(ctx, path, need) {
		return err
	}
	return &AccessError{Path: path, Need: need, Err: err}
}

// mayMeanMissingKey reports the statuses that some cards give in place of 6982. They
// have other causes too, so only the access rules can tell.
func mayMeanMissingKey(err error) bool {
	return errors.Is(err, apdu.StatusNotAllowed) || errors.Is(err, apdu.StatusConditionsNotSatisfied)
}

// metByDisabledPINs reports whether need holds for a file without any key being
// presented. Cards ask for their ADM keys whatever they list.
func (s *session) metByDisabledPINs(ctx context.Context, path apdu.Path, need fcp.Condition) bool {
	if !need.Satisfied(func(key apdu.KeyRef) bool { return !key.IsADM() }) {
		return false
	}
	dir, err := s.stat(ctx, path.Parent())
	return err == nil && need.Satisfied(func(key apdu.KeyRef) bool {
		status, listed := dir.PIN(key)
		return listed && !status.Required() && !key.IsADM()
	})
}

// explainRecordRefusal is explainRefusal, except where reading EF.ARR would lose the record pointer.
func (s *session) explainRecordRefusal(ctx context.Context, path apdu.Path, record int, op fcp.Operation, err error) error {
	if f := s.fcps[path]; record < 0 && (op == fcp.Read || f == nil || f.Structure != fcp.Cyclic) {
		return err
	}
	return s.explainRefusal(ctx, path, op, err)
}
