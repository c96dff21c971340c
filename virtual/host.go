package virtual

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/wire/gpwire"
)

// A Host is the card as one of its applets sees it. Use it only while the card is
// calling a function of that [Applet] or of one of its sessions. No access rule
// applies to its methods, other than [Host.Run].
type Host struct {
	card   *Card
	applet *applet
}

// State returns a copy of a value of the applet's lasting state, or nil.
func (h *Host) State(name string) []byte {
	if i := h.card.stateIndex(h.applet.AID); i >= 0 {
		return h.card.states[i].State[name].Bytes()
	}
	return nil
}

// SetState stores a value that outlasts resets, and that [Card.Image] holds. An empty
// value is deleted. If the image could not hold it, nothing changes: see
// [cardimage.Applet].
func (h *Host) SetState(name string, value []byte) error {
	c, aid := h.card, h.applet.AID
	if !c.installed(h.applet) {
		return errors.New("store an applet's state: the applet is not installed")
	}
	states, i := slices.Clone(c.states), c.stateIndex(aid)
	if i < 0 {
		states, i = append(states, cardimage.Applet{AID: aid}), len(states)
	}
	state := map[string]cardimage.Secret{}
	maps.Copy(state, states[i].State)
	if state[name] = cardimage.NewSecret(value); len(value) == 0 {
		delete(state, name)
	}
	if states[i].State = state; len(state) == 0 {
		states = slices.Delete(states, i, i+1)
	}
	if err := (&cardimage.Image{Applets: states}).Validate(); err != nil {
		return fmt.Errorf("store an applet's state: %w", err)
	}
	c.states = states
	return nil
}

func (c *Card) stateIndex(aid apdu.AID) int {
	return slices.IndexFunc(c.states, func(a cardimage.Applet) bool { return bytes.Equal(a.AID, aid) })
}

// File is [Card.File].
func (h *Host) File(path apdu.Path) (cardimage.File, error) { return h.card.copyFile(path) }

// AddFile is [Card.AddFile].
func (h *Host) AddFile(f cardimage.File) error { return h.card.addFile(f) }

// ReplaceFile is [Card.ReplaceFile].
func (h *Host) ReplaceFile(f cardimage.File) error { return h.card.replaceFile(f) }

// RemoveFile is [Card.RemoveFile].
func (h *Host) RemoveFile(path apdu.Path) error { return h.card.removeFile(path) }

// Install is [Card.Install]. An applet that installs others keeps a list of them in
// its state, and installs them again in [Applet.Start].
func (h *Host) Install(a Applet) error { return h.card.install(a) }

// Uninstall is [Card.Uninstall].
func (h *Host) Uninstall(aid apdu.AID) error { return h.card.uninstall(aid) }

// Applications returns the AIDs of all that can be selected, with files or applets.
func (h *Host) Applications() []apdu.AID {
	aids := make([]apdu.AID, len(h.card.apps))
	for i, app := range h.card.apps {
		aids[i] = app.path.AID()
	}
	return aids
}

// QueueProactive is [Card.QueueProactive].
func (h *Host) QueueProactive(command []byte) error { return h.card.queueProactive(command) }

// Rand returns the source of the card's random bytes.
func (h *Host) Rand() io.Reader { return h.card.rand }

// Format prints none of the card's secrets, whatever the verb.
func (h *Host) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "host of applet %v", h.applet.AID) }

// A Cursor is an applet's own current directory, file and record, apart from those
// of the terminal. The zero value is at the MF.
type Cursor struct {
	// Privileged meets every access rule that a PIN or an ADM key could meet, as
	// remote file management does. Otherwise the terminal's verifications count.
	Privileged bool

	channel channel
}

// Run gives the card's file system a command, as if on a logical channel that is at
// the cursor. It selects no applet, and refuses the commands for channels, the
// session and the toolkit with 6985.
func (h *Host) Run(at *Cursor, cmd apdu.Command) apdu.Response {
	c, ch := h.card, &at.channel
	if cmd.INS != apdu.InsSelect && cmd.INS != apdu.InsStatus && keptByCard(onBasicChannel(cmd)) {
		return status(apdu.StatusConditionsNotSatisfied)
	}
	ch.open, ch.internal, ch.privileged = true, true, at.Privileged
	c.follow(ch)
	return c.execute(ch, cmd)
}

func onBasicChannel(cmd apdu.Command) apdu.Command {
	if class, err := gpwire.OnChannel(cmd.CLA, apdu.BasicChannel); err == nil {
		cmd.CLA = class
	}
	return cmd
}
