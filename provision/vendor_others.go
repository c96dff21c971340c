package provision

import (
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// The recipes of cards that are not sysmocom's. docs/verification.md gives their sources.

// markOPc stands before an OPc, where 00 would stand before an OP.
const markOPc = 0x01

// The constants of Milenage (TS 35.206, 4.1): r1 to r5, and the last byte of c1 to c5.
var (
	milenageRotations = [...]byte{64, 0, 32, 64, 96}
	milenageLastBytes = [...]byte{0, 1, 2, 4, 8}
)

// milenageConstant returns c1 to c5, for i from 0.
func milenageConstant(i int) []byte { return append(make([]byte, keySize-1), milenageLastBytes[i]) }

// gialerModel has all four files, as a card without the last two takes the keys and does
// not authenticate. The maker's tool also writes the files of the PINs, on whose bytes
// the sources disagree. Those are left alone.
func gialerModel() *Model {
	return &Model{KeyFiles: []KeyFile{
		sentInClassGSM(apdu.MF(0x0001), updateWithK),
		sentInClassGSM(apdu.MF(0x6002), updateWithOPc),
		sentInClassGSM(apdu.MF(0x2FE5), func(Keys) []apdu.Command {
			return updateBinary([]byte{0x08, 0x1C, 0x2A, 0x00, 0x01}) // its meaning is unknown
		}),
		sentInClassGSM(apdu.MF(0x2FE6), func(Keys) (updates []apdu.Command) {
			const absolute = 0x04
			for i, rotation := range milenageRotations {
				record := slices.Concat([]byte{rotation}, milenageConstant(i))
				updates = append(updates, apdu.Command{INS: apdu.InsUpdateRecord, P1: byte(i + 1), P2: absolute, Data: record})
			}
			return updates
		}),
	}}
}

func fairwavesModel() *Model {
	const dfGSM = 0x7F20
	return &Model{KeyFiles: []KeyFile{
		sentInClassGSM(apdu.MF(dfGSM, 0xFF02), updateWithK),
		sentInClassGSM(apdu.MF(dfGSM, 0xFF01), updateWithOPc),
	}}
}

// grcardModel lets a card lack the constants, as Open Cells' program does.
func grcardModel() *Model {
	const dir = 0x7FF0
	return &Model{KeyFiles: []KeyFile{
		{Path: apdu.MF(dir, 0xFF02), MinSize: keySize, Put: func(content []byte, keys Keys) { copy(content, keys.K()) }},
		{Path: apdu.MF(dir, 0xFF01), MinSize: keySize, Put: func(content []byte, keys Keys) { copy(content, keys.OPc()) }},
		{Path: apdu.MF(dir, 0xFF03), Optional: true, MinSize: len(milenageRotations), Put: func(content []byte, _ Keys) {
			copy(content, milenageRotations[:])
		}},
		{Path: apdu.MF(dir, 0xFF04), Optional: true, MinSize: keySize, MinRecords: len(milenageLastBytes), PutRecords: func(records [][]byte, _ Keys) {
			for i := range milenageLastBytes {
				copy(records[i], milenageConstant(i))
			}
		}},
	}}
}

func updateBinary(data []byte) []apdu.Command {
	return []apdu.Command{{INS: apdu.InsUpdateBinary, Data: data}}
}

func updateWithK(keys Keys) []apdu.Command { return updateBinary(keys.K()) }

func updateWithOPc(keys Keys) []apdu.Command {
	return updateBinary(slices.Concat([]byte{markOPc}, keys.OPc()))
}

// sentInClassGSM returns a key file that is selected and updated as on a 2G SIM.
func sentInClassGSM(path apdu.Path, updates func(Keys) []apdu.Command) KeyFile {
	return KeyFile{Path: path, Send: func(ctx context.Context, card apdu.Transmitter, keys Keys) error {
		return sendInClassGSM(ctx, card, append(selections(path.IDs()...), updates(keys)...))
	}}
}

func selections(ids ...apdu.FileID) (commands []apdu.Command) {
	for _, id := range ids {
		commands = append(commands, apdu.Command{INS: apdu.InsSelect, Data: []byte{byte(id >> 8), byte(id)}})
	}
	return commands
}

func sendInClassGSM(ctx context.Context, card apdu.Transmitter, commands []apdu.Command) error {
	for _, cmd := range commands {
		cmd.CLA = apdu.ClassGSM
		if _, err := apdu.Send(ctx, card, cmd); err != nil {
			return err
		}
	}
	return nil
}

// findSentFiles selects the files that a built-in model writes in class A0. That shows,
// before any key is presented, that the card has them and that the link carries the class.
func (m *Model) findSentFiles(ctx context.Context, card *usim.Card) error {
	if m.builtin == nil || m.builtin.ADMKey == 0 {
		return nil
	}
	lease, err := card.Hold(ctx)
	if err != nil {
		return err
	}
	defer lease.Release()
	commands := selections(apdu.MasterFile)
	for _, f := range m.KeyFiles {
		if err := sendInClassGSM(ctx, lease, append(commands, selections(f.Path.IDs()...)...)); err != nil {
			return fmt.Errorf("select %s in class A0: %w", ef.Name(f.Path), err)
		}
		commands = nil
	}
	return nil
}
