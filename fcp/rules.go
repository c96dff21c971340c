package fcp

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Rules is the access rules of a file (TS 102 221, 9.2.4). An operation that
// no rule names is never allowed.
type Rules []Rule

// A Rule allows some operations under a condition.
type Rule struct {
	Operations Operation // none if the card's rule is about another command
	Condition  Condition

	mode string // the card's access mode object, if Operations does not give it back
}

// The access mode objects (TS 102 221, E.3.1). The low four bits of a command
// description's tag say which of CLA, INS, P1 and P2 it lists.
const (
	tagModeByte     = 0x80
	tagInstruction  = 0x84
	tagLastCommand  = 0x8F
	tagStateMachine = 0x9C

	describesCLA        = 0x08
	describesINS        = 0x04
	describesParameters = 0x03
)

func isMode(tag tlv.Tag) bool {
	return tagModeByte <= tag && tag <= tagLastCommand || tag == tagStateMachine
}

// ParseRules decodes the expanded format (TS 102 221, 9.2.6), as in a record
// of EF.ARR. An erased record gives no rules and no error. Every error
// matches apdu.ErrMalformed.
func ParseRules(record []byte) (Rules, error) {
	rules := Rules{}
	r := tlv.NewReader(record)
	for more := r.Next(); more; {
		if !isMode(r.Tag()) {
			return nil, fmt.Errorf("%w access rules: object %v at offset %d follows no access mode", apdu.ErrMalformed, r.Tag(), r.Offset())
		}
		rule := newRule(r.Raw())
		start, end := r.Offset()+len(r.Raw()), 0
		for more = r.Next(); more && !isMode(r.Tag()); more = r.Next() {
			end = r.Offset() + len(r.Raw())
		}
		if end > 0 { // 9.2.4: a mode without a condition is ignored
			rule.Condition = parseCondition(record[start:end])
			rules = append(rules, rule)
		}
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("%w access rules: %w", apdu.ErrMalformed, err)
	}
	return rules, nil
}

func newRule(mode []byte) Rule {
	rule := Rule{Operations: modeOperations(mode)}
	if plain := rule.Operations.modes(); len(plain) != 1 || plain[0] != string(mode) {
		rule.mode = string(mode)
	}
	return rule
}

// modeOperations returns the operations that an access mode object covers.
func modeOperations(mode []byte) (ops Operation) {
	r := tlv.NewReader(mode)
	r.Next()
	tag, v := r.Tag(), r.Value()
	if tag == tagModeByte && len(v) == 1 {
		return Operation(v[0])
	}
	if tag > tagLastCommand || tag&describesINS == 0 || tag&describesParameters != 0 {
		return 0
	}
	for size := bits.OnesCount32(uint32(tag) & (describesCLA | describesINS)); len(v) >= size; v = v[size:] {
		switch v[size-1] {
		case byte(apdu.InsIncrease):
			ops |= Increase
		case byte(apdu.InsResizeFile):
			ops |= Resize
		}
	}
	return ops
}

// modes returns the access mode objects that together cover o.
func (o Operation) modes() []string {
	modes := make([]string, 0, 3)
	if o&modeByte != 0 {
		modes = append(modes, string([]byte{tagModeByte, 1, byte(o)}))
	}
	if o&Increase != 0 {
		modes = append(modes, string([]byte{tagInstruction, 1, byte(apdu.InsIncrease)}))
	}
	if o&Resize != 0 {
		modes = append(modes, string([]byte{tagInstruction, 1, byte(apdu.InsResizeFile)}))
	}
	return modes
}

// hasOwnMode reports whether the card's own access mode object still applies.
func (r Rule) hasOwnMode() bool {
	return r.mode != "" && modeOperations([]byte(r.mode)) == r.Operations
}

// MarshalBinary encodes the rules in the expanded format, without padding.
// Parsed rules give back their bytes.
func (rs Rules) MarshalBinary() ([]byte, error) { return rs.AppendBinary(nil) }

// AppendBinary appends what [Rules.MarshalBinary] returns to dst.
func (rs Rules) AppendBinary(dst []byte) ([]byte, error) {
	for _, r := range rs {
		modes := r.Operations.modes()
		if r.hasOwnMode() {
			modes = []string{r.mode}
		}
		if len(modes) == 0 || r.Operations&^allOperations != 0 {
			return nil, errors.New("encode access rules: a rule has no known operation")
		}
		for _, mode := range modes {
			dst = r.Condition.appendObjects(append(dst, mode...))
		}
	}
	return dst, nil
}

// Need returns what an operation needs: the condition of any rule that names
// it, or [Never] if none does. For a set of operations it is what all need.
func (rs Rules) Need(op Operation) Condition {
	if rest := op & (op - 1); rest != 0 {
		return AllOf(rs.Need(op&^rest), rs.Need(rest))
	}
	need := Never()
	for _, r := range rs {
		switch {
		case r.Operations&op == 0:
		case r.Operations&proprietaryMode != 0 && op&modeByte&^standardModes != 0:
			need = AnyOf(need, Condition{kind: unknownCondition})
		default:
			need = AnyOf(need, r.Condition)
		}
	}
	return need
}
