package securechannel

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
)

// A MasterRequest asks for a Master SA (TS 102 221, table 11.23).
// [Config.MasterRequest] fills one in.
type MasterRequest struct {
	// Agreements are those offered. For EstablishMaster, 0 means that of the key.
	Agreements Agreement
	Identity   Identity
}

// Command builds the command, with all of its data.
func (r MasterRequest) Command() (apdu.Command, error) {
	return Manage{Procedure: ProcMasterSA, Data: scwire.Template{}.
		Add(scwire.TagAgreement, byte(r.Agreements)).
		Add(scwire.TagTerminal, r.Identity.Terminal...).
		Add(scwire.TagTerminalApp, r.Identity.TerminalApp...).
		Add(scwire.TagUICC, r.Identity.UICC...).
		Add(scwire.TagUICCApp, r.Identity.UICCApp...).Bytes()}.Command()
}

// A MasterSA is the security association from which Connection SAs are derived.
// That the card has the same key shows only with the first of them.
type MasterSA struct {
	end         Termination
	secret      *[32]byte // nil once wiped
	key         Key       // for its limits
	connections uint32
	platform    bool
	dialect     seal.Dialect
	random      io.Reader
}

// EstablishMaster sets up a Master SA. Of cfg it uses the key, Kind, Dialect and Rand.
func EstablishMaster(ctx context.Context, t apdu.Transmitter, r MasterRequest, cfg Config) (_ *MasterSA, err error) {
	defer doing("establish the Master SA", &err)
	key, err := cfg.key(ctx, r.Identity)
	if err != nil {
		return nil, err
	}
	if r.Agreements == 0 {
		r.Agreements = key.agreement()
	}
	m := &MasterSA{end: Termination{Master: true}, key: key, platform: cfg.Kind == Platform, dialect: seal.Dialect(cfg.Dialect), random: cfg.Rand}
	var chosen Agreement
	err = manage(ctx, t, r, func(resp *scwire.Template) {
		chosen = Agreement(resp.Value(scwire.TagAgreement, 1, scwire.MaxField)[0] &^ scwire.KeyExists)
		m.end.ID = resp.Value16(scwire.TagMaster)
	})
	switch {
	case errors.Is(err, apdu.StatusExecutionError):
		return nil, fmt.Errorf("%w: the card has no such endpoint, no %v key for these identities, or no room", err, r.Agreements)
	case err != nil:
		return nil, err
	case chosen != key.agreement():
		return nil, because(ErrProtocol, "it chose the key agreement %v, not %v", chosen, key.agreement())
	}
	if m.secret, err = key.masterSecret(r.Identity, m.end.ID); err != nil {
		return nil, err
	}
	m.end.MAC = m.dialect.Terminate(m.secret[:], m.end.ID)
	return m, nil
}

// Termination returns MSA_ID, and the MAC that ends the SA with all that derive from it.
func (m *MasterSA) Termination() Termination { return m.end }

// Wipe erases the master secret. It tells the card nothing.
func (m *MasterSA) Wipe() {
	if m.secret != nil {
		clear(m.secret[:])
	}
	m.secret, m.key = nil, Key{}
}

// Format prints the identifier and no secret, whatever the verb.
func (m *MasterSA) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "Master SA %X", m.end.ID) }
