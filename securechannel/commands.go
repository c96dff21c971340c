package securechannel

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// A Procedure is P1 of MANAGE SECURE CHANNEL (TS 102 221, table 11.21a).
type Procedure uint8

// The procedures.
const (
	ProcEndpoints Procedure = iota
	ProcMasterSA
	ProcConnectionSA
	ProcStart
	ProcTerminate
)

// A Block says which part of a chain a command carries or asks for
// (TS 102 221, table 11.21b).
type Block uint8

// The blocks of command data and of response data.
const (
	FirstCommand Block = iota
	NextCommand
	RetransmitCommand
	FirstResponse
	NextResponse
	RetransmitResponse
)

// Manage is one MANAGE SECURE CHANNEL command (TS 102 221, 11.1.20). The zero
// value asks the card to prepare its list of endpoints.
type Manage struct {
	Procedure Procedure
	Block     Block
	Data      []byte // goes with the blocks of command data
}

// Command builds the APDU.
func (m Manage) Command() (apdu.Command, error) {
	p2 := [...]byte{
		scwire.FirstCommand, scwire.NextCommand, scwire.AgainCommand,
		scwire.FirstResponse, scwire.NextResponse, scwire.AgainResponse,
	}
	if int(m.Block) >= len(p2) {
		return apdu.Command{}, because(apdu.ErrArgument, "there is no kind of block %d", m.Block)
	}
	cmd := apdu.Command{INS: apdu.InsManageSecureChannel, P1: byte(m.Procedure), P2: p2[m.Block], Data: m.Data}
	if m.Block >= FirstResponse {
		cmd.Ne = apdu.MaxShortNe
	}
	return cmd, nil
}

// Transact is one TRANSACT DATA command (TS 102 221, 11.1.21).
type Transact struct {
	Session uint8 // 0 to 3

	// To send a block: the whole data field, and how many blocks follow it.
	Data      []byte
	Remaining uint8

	// To fetch a block: its size, and whether the latest is wanted again.
	Length     int
	Retransmit bool

	// Abort drops the transaction, and leaves the Connection SA open.
	Abort bool
	// Secret masks the block in traces, as in apdu.Command.
	Secret bool
}

// Command builds the APDU.
func (t Transact) Command() (apdu.Command, error) {
	if t.Session >= scwire.Sessions {
		return apdu.Command{}, because(apdu.ErrArgument, "session number %d is not from 0 to 3", t.Session)
	}
	cmd := apdu.Command{
		INS: apdu.InsTransactData, P1: t.Session << scwire.SessionShift, P2: t.Remaining,
		Data: t.Data, Ne: t.Length, Secret: t.Secret,
	}
	if len(t.Data) > 0 {
		cmd.P1 |= scwire.HasData
	}
	if t.Abort {
		cmd.P1 |= scwire.Abort
	}
	if t.Retransmit {
		cmd.P1 |= scwire.Retransmit
	}
	return cmd, nil
}
