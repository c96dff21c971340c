package securechannel

import (
	"context"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// A Termination names a security association and proves the right to end it.
type Termination struct {
	Master  bool // else it is a Connection SA
	ID, MAC [16]byte
}

// A TerminateRequest ends one Master SA, or any Connection SAs of one Master SA
// (TS 102 221, table 11.29).
type TerminateRequest []Termination

// Command builds the command, with all of its data.
func (r TerminateRequest) Command() (apdu.Command, error) {
	var template scwire.Template
	for _, sa := range r {
		tag := scwire.TagConnection
		if sa.Master {
			tag = scwire.TagMaster
		}
		template = template.Add(tag, slices.Concat(sa.ID[:], sa.MAC[:])...)
	}
	return Manage{Procedure: ProcTerminate, Data: template.Bytes()}.Command()
}

// Terminate ends security associations in the card. One that is already gone is
// no error. Ending all Connection SAs of a channel suspends it (RQ01_0406). The
// terminal's keys stay until they are wiped, so that a tester can try them.
func Terminate(ctx context.Context, t apdu.Transmitter, sas ...Termination) (err error) {
	defer doing("terminate the security association", &err)
	_, err = Chain(ctx, t, TerminateRequest(sas))
	return err
}
