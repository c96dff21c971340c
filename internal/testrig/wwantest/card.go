package wwantest

import (
	"bytes"
	"context"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

func isUSIM(aid []byte) bool { return bytes.HasPrefix(aid, []byte{0xA0, 0, 0, 0, 0x87, 0x10, 0x02}) }

// transmit sends a command of the modem's own, and fetches its response. A failure shows
// as status 0000.
func (m *Modem) transmit(r apdu.Request) apdu.Response {
	cmd, err := r.Command()
	if err != nil {
		return apdu.Response{}
	}
	resp, _ := m.card.Transmit(context.Background(), cmd)
	return resp
}

// startCard reads EF.DIR, selects the USIM and takes the modem's own channels.
func (m *Modem) startCard() {
	_, class := m.walk([]apdu.FileID{apdu.MasterFile})
	m.apps, m.is2G = nil, class == apdu.ClassGSM
	m.transmit(apdu.Select{By: apdu.ByPath, IDs: []apdu.FileID{0x2F00}, NoData: true})
	for n := 1; ; n++ {
		resp := m.transmit(apdu.ReadRecord{Record: n})
		if !resp.SW.OK() {
			break
		}
		if aid, err := tlv.Find(resp.Data, 0x61, 0x4F); err == nil {
			m.apps = append(m.apps, aid)
		}
	}
	if i := m.usimIndex(); i >= 0 {
		m.transmit(apdu.Select{By: apdu.ByAID, AID: m.apps[i], NoData: true})
	}
	for range m.quirks.OwnChannels {
		m.transmit(apdu.ManageChannel{})
	}
}

func (m *Modem) usimIndex() int {
	return slices.IndexFunc(m.apps, isUSIM)
}

// open opens a channel and selects an application there. If it fails, the channel is 0, and
// resp is the card's refusal: of SELECT if selecting is true, or else of MANAGE CHANNEL.
func (m *Modem) open(aid []byte, p2 byte, group uint32) (channel byte, resp apdu.Response, selecting bool) {
	if m.quirks.WholeAID && len(aid) < 12 {
		return 0, apdu.Response{SW: apdu.StatusFileNotFound}, true
	}
	if resp = m.transmit(apdu.ManageChannel{}); len(resp.Data) != 1 {
		return 0, resp, false
	}
	channel = resp.Data[0]
	class, _ := apdu.ClassISO.OnChannel(apdu.Channel(channel)) // every channel has this class
	resp = m.transmit(apdu.Command{CLA: class, INS: apdu.InsSelect, P1: byte(apdu.ByAID), P2: p2, Data: aid, Ne: apdu.MaxShortNe})
	if !resp.SW.OK() && !resp.SW.Warning() {
		m.close(channel)
		return 0, resp, true
	}
	m.channels[channel] = group
	return channel, resp, true
}

func (m *Modem) close(channel byte) {
	delete(m.channels, channel)
	m.transmit(apdu.ManageChannel{Close: apdu.Channel(channel)})
}

// forbids reports an APDU that the modem keeps from its card.
func (m *Modem) forbids(command []byte) bool {
	ins := apdu.Instruction(command[1])
	return ins == apdu.InsManageChannel || m.quirks.NoSelectName && ins == apdu.InsSelect && apdu.Selection(command[2]) == apdu.ByAID
}

// pass gives the card a client's command. With fetch it follows 61XX.
func (m *Modem) pass(command []byte, fetch bool) (apdu.Response, error) {
	ctx := context.Background()
	resp, err := m.card.Exchange(ctx, command)
	class, _ := apdu.ClassISO.OnChannel(apdu.Class(command[0]).Channel())
	for err == nil && fetch && resp.SW.SW1() == 0x61 {
		data := resp.Data
		resp, err = m.card.Exchange(ctx, []byte{byte(class), byte(apdu.InsGetResponse), 0, 0, resp.SW.SW2()})
		resp.Data = append(data, resp.Data...)
	}
	return resp, err
}

// walk selects each identifier of a path on the basic channel, and returns the last
// response. The class is the one that the card takes.
func (m *Modem) walk(path []apdu.FileID) (resp apdu.Response, class apdu.Class) {
	for _, id := range path {
		cmd := apdu.Command{CLA: class, INS: apdu.InsSelect, P2: 0x04, Data: []byte{byte(id >> 8), byte(id)}, Ne: apdu.MaxShortNe}
		if class == apdu.ClassISO {
			resp = m.transmit(cmd)
		}
		if class == apdu.ClassGSM || resp.SW == apdu.StatusUnknownClass {
			class, cmd.CLA, cmd.P2 = apdu.ClassGSM, apdu.ClassGSM, 0
			resp = m.transmit(cmd)
		}
		if !resp.SW.OK() {
			break
		}
	}
	return resp, class
}

func swBytes(sw apdu.Status) []byte { return []byte{sw.SW1(), sw.SW2()} }
