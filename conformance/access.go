package conformance

import (
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keychoice"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// Access returns the commands that gain the right to op on a file, as the card's own
// access rules have it, for a step to send. Each key has been through [T.PIN]. The
// procedure is skipped if [Secrets] are not enough.
func (t *T) Access(file usim.File, op fcp.Operation) []apdu.VerifyPIN {
	commands, need, ok := t.access(file.Path(), op)
	if !ok && need.IsNever() {
		t.Skip("it needs to %v %s, which the card never allows", op, ef.Name(file.Path()))
	}
	if !ok {
		t.Skip("it needs %v to %v %s, which was not given", need, op, ef.Name(file.Path()))
	}
	return commands
}

func (t *T) access(path apdu.Path, op fcp.Operation) (commands []apdu.VerifyPIN, need fcp.Condition, ok bool) {
	need = t.need(path, op)
	dir := t.pinDirectory()
	keys := slices.DeleteFunc(need.Keys(), func(key apdu.KeyRef) bool {
		return isDisabled(dir, key) || t.card.Secrets.PINs[key].IsZero()
	})
	enough := func(keys []apdu.KeyRef) bool {
		return need.Satisfied(func(key apdu.KeyRef) bool { return isDisabled(dir, key) || slices.Contains(keys, key) })
	}
	drawbacks := func(key apdu.KeyRef) keychoice.Drawbacks { return keychoice.Drawbacks{ADM: key.IsADM()} }
	if keys, ok = keychoice.Fewest(keys, drawbacks, enough); !ok {
		return nil, need, false
	}
	for _, key := range keys {
		commands = append(commands, apdu.VerifyPIN{Key: key, PIN: t.PIN(key)})
	}
	return commands, need, true
}

func (s *Step) gain(access []apdu.VerifyPIN) {
	for _, command := range access {
		s.Do(command)
	}
}

// need returns what the card's rules ask for op on a file.
func (t *T) need(path apdu.Path, op fcp.Operation) fcp.Condition {
	s, se := t.setup(), t.pinDirectory().Environment()
	need, err := t.stat(path).Need(op, se, func(arr apdu.FileID, record int) ([]byte, error) {
		for dir := path.Parent(); ; dir = dir.Parent() {
			if reply := s.selectPath(dir.Child(arr)); reply.SW.OK() {
				reply = s.Send(recordLength(reply.parsed().RecordLength).readAt(record))
				return reply.Data, reply.Err()
			}
			if dir == apdu.MF() {
				return nil, fmt.Errorf("there is no EF.ARR %v", arr)
			}
		}
	})
	if err != nil {
		t.Skip("the access rules of %s cannot be read: %v", ef.Name(path), err)
	}
	return need
}

// stat selects a file that an initial condition is about.
func (t *T) stat(path apdu.Path) *fcp.FCP {
	reply := t.setup().selectPath(path)
	if reply.SW == apdu.StatusFileNotFound {
		t.Skip("the card has no %s", ef.Name(path))
	}
	if !reply.selected() {
		t.Skip("the card refused to select %s: %v", ef.Name(path), reply.SW)
	}
	return reply.parsed()
}
