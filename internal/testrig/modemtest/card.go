package modemtest

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// quotedHex reads a string argument, strictly.
func quotedHex(arg string) ([]byte, bool) {
	if len(arg) < 2 || arg[0] != '"' || arg[len(arg)-1] != '"' {
		return nil, false
	}
	b, err := hex.DecodeString(arg[1 : len(arg)-1])
	return b, err == nil
}

// commandArgs reads <length>,<command>.
func commandArgs(args []string) ([]byte, bool) {
	if len(args) != 2 {
		return nil, false
	}
	b, ok := quotedHex(args[1])
	return b, ok && len(b) >= 5 && args[0] == strconv.Itoa(2*len(b))
}

// transmit sends a command of the modem's own. A failure shows as status 0000.
func (m *Modem) transmit(r apdu.Request) apdu.Response {
	cmd, err := r.Command()
	if err != nil {
		return apdu.Response{}
	}
	resp, _ := m.card.Transmit(context.Background(), cmd)
	return resp
}

func (m *Modem) findUSIM() apdu.AID {
	m.transmit(apdu.Select{By: apdu.ByPath, IDs: []apdu.FileID{0x2F00}, NoData: true})
	for n := 1; ; n++ {
		resp := m.transmit(apdu.ReadRecord{Record: n})
		if !resp.SW.OK() {
			return nil
		}
		if aid, _ := tlv.Find(resp.Data, 0x61, 0x4F); bytes.HasPrefix(aid, []byte{0xA0, 0, 0, 0, 0x87, 0x10, 0x02}) {
			return aid
		}
	}
}

func (m *Modem) selectUSIM() {
	if m.usim != nil {
		m.transmit(apdu.Select{By: apdu.ByAID, AID: m.usim, NoData: true})
	}
}

// Restart resets the card without a word, while no command is running. The modem
// then opens the first logical channel for itself, and leaves the ISIM's EF.IMPI
// selected there.
func (m *Modem) Restart(ctx context.Context) error {
	const isimAID, efIMPI = "\xA0\x00\x00\x00\x87\x10\x04", 0x6F02
	clear(m.sessions)
	m.locked, m.waiting = false, false
	if err := m.card.Reset(ctx); err != nil {
		return err
	}
	m.selectUSIM()
	ch, err := apdu.Do(ctx, m.card, apdu.ManageChannel{})
	if err != nil {
		return err
	}
	own := apdu.OnChannel(m.card, ch)
	if _, err := apdu.Send(ctx, own, apdu.Select{By: apdu.ByAID, AID: apdu.AID(isimAID), NoData: true}); err != nil {
		return err
	}
	_, err = apdu.Send(ctx, own, apdu.Select{By: apdu.ByID, IDs: []apdu.FileID{efIMPI}, NoData: true})
	return err
}

// pass gives the card a command from the terminal, and words the reply.
func (m *Modem) pass(name string, command []byte) (string, refusal) {
	var resp apdu.Response
	cmd, err := apdu.ParseCommand(command)
	if err == nil && m.quirks.GetResponse {
		resp, err = m.card.Transmit(context.Background(), cmd)
	} else {
		resp, err = m.card.Exchange(context.Background(), command)
	}
	if err != nil {
		return "", simFailure
	}
	m.waiting = resp.SW.SW1() == 0x61
	reply, _ := resp.MarshalBinary()
	if m.quirks.Sloppy {
		return fmt.Sprintf("%s:  10, %x", name, reply), accepted
	}
	return fmt.Sprintf(`%s: %d,"%X"`, name, 2*len(reply), reply), accepted
}

func (m *Modem) csim(args []string) (string, refusal) {
	if m.quirks.NeedsLock && len(args) == 1 && (args[0] == "0" || args[0] == "1") {
		m.locked = args[0] == "1"
		return "", accepted
	}
	command, ok := commandArgs(args)
	switch {
	case !ok:
		return "", syntax
	case m.quirks.NeedsLock && !m.locked, m.quirks.NoChannels && apdu.Instruction(command[1]) == apdu.InsManageChannel:
		return "", notAllowed
	}
	return m.pass("+CSIM", command)
}

func (m *Modem) ccho(args []string) (string, refusal) {
	aid, ok := quotedHex(args[0])
	if !ok || len(args) != 1 {
		return "", syntax
	}
	if m.quirks.WholeAID && len(aid) < 12 {
		return "", notFound
	}
	ch, err := apdu.Do(context.Background(), m.card, apdu.ManageChannel{})
	if err != nil {
		return "", notAllowed
	}
	selectAID := apdu.Select{By: apdu.ByAID, AID: aid, NoData: true}
	if _, err := apdu.Send(context.Background(), apdu.OnChannel(m.card, ch), selectAID); err != nil {
		m.transmit(apdu.ManageChannel{Close: ch})
		return "", notFound
	}
	m.opened++
	handle, name := fmt.Sprintf("%016x", 0x385a7ce+m.opened), "+CCHO: "
	if m.quirks.Sloppy {
		handle, name = strconv.Itoa(m.opened), ""
	}
	m.sessions[handle] = ch
	return name + handle, accepted
}

func (m *Modem) cgla(args []string) (string, refusal) {
	ch, open := m.sessions[args[0]]
	command, ok := commandArgs(args[1:])
	if !open || !ok {
		return "", syntax
	}
	ins := apdu.Instruction(command[1])
	class, err := gpwire.OnChannel(apdu.Class(command[0]), ch)
	if err != nil || ins == apdu.InsManageChannel ||
		m.quirks.NoSelectName && ins == apdu.InsSelect && apdu.Selection(command[2]) == apdu.ByAID {
		return "", notAllowed
	}
	command[0] = byte(class)
	return m.pass("+CGLA", command)
}

func (m *Modem) cchc(args []string) (string, refusal) {
	ch, open := m.sessions[args[0]]
	if !open {
		return "", syntax
	}
	delete(m.sessions, args[0])
	m.transmit(apdu.ManageChannel{Close: ch})
	return "+CCHC", accepted
}

// crsm takes <command>,<fileid>,<P1>,<P2>,<P3>[,<data>[,<pathid>]].
func (m *Modem) crsm(args []string) (string, refusal) {
	var n [5]uint64
	var text [2][]byte
	for i, arg := range args {
		ok := i < len(n)+len(text)
		if i < len(n) {
			var err error
			n[i], err = strconv.ParseUint(arg, 10, 16)
			ok = err == nil && (i == 1 || n[i] <= 255)
		} else if ok && arg != "" {
			text[i-len(n)], ok = quotedHex(arg)
		}
		if !ok {
			return "", syntax
		}
	}
	dirs, ok := m.directories(text[1])
	if !ok || len(args) < len(n) || !slices.Contains([]uint64{176, 178, 192, 214, 220, 203, 219}, n[0]) {
		return "", syntax
	}
	var resp apdu.Response
	for _, dir := range dirs {
		if resp = m.walk(append(dir, byte(n[1]>>8), byte(n[1]))); resp.SW.OK() {
			break
		}
	}
	if f, err := fcp.Parse(resp.Data); err == nil && f.Structure == fcp.Directory && m.quirks.OnlyEFs {
		return "", notAllowed
	}
	if resp.SW.OK() && n[0] != 192 {
		class := m.class()
		if n[0] == 203 || n[0] == 219 {
			class = apdu.ClassUICC
		}
		cmd := apdu.Command{CLA: class, INS: apdu.Instruction(n[0]), P1: byte(n[2]), P2: byte(n[3]), Data: text[0]}
		if len(cmd.Data) == 0 {
			cmd.Ne = int(n[4])
		}
		resp = m.transmit(cmd)
	}
	switch sw1, sw2 := resp.SW.SW1(), resp.SW.SW2(); {
	case resp.SW == 0:
		return "", simFailure
	case m.quirks.Sloppy:
		return strings.TrimSuffix(fmt.Sprintf("+CRSM:%d, %d, %x", sw1, sw2, resp.Data), ", "), accepted
	default:
		return fmt.Sprintf(`+CRSM: %d,%d,"%X"`, sw1, sw2, resp.Data), accepted
	}
}

// directories returns where to look for a file, below the MF.
func (m *Modem) directories(path []byte) ([][]byte, bool) {
	below, hasMF := bytes.CutPrefix(path, []byte{0x3F, 0x00})
	switch style := m.quirks.Paths; {
	case len(path) > 0 && style != PathIgnored:
		return [][]byte{below}, len(path)%2 == 0 && style != PathRefused && hasMF == (style == PathWithMF)
	case m.usim == nil:
		return [][]byte{nil, {0x7F, 0x20}, {0x7F, 0x10}}, true
	}
	return [][]byte{nil, {0x7F, 0xFF}}, true
}

func (m *Modem) class() apdu.Class {
	if m.usim == nil {
		return apdu.ClassGSM
	}
	return apdu.ClassISO
}

// walk selects the MF and then each identifier, and returns the last response.
func (m *Modem) walk(ids []byte) (resp apdu.Response) {
	for id := range slices.Chunk(append([]byte{0x3F, 0x00}, ids...), 2) {
		cmd := apdu.Command{CLA: m.class(), INS: apdu.InsSelect, Data: id, Ne: apdu.MaxShortNe}
		if m.usim != nil {
			cmd.P2 = 0x04
		}
		if resp = m.transmit(cmd); !resp.SW.OK() {
			break
		}
	}
	return resp
}
