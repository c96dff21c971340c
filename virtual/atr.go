package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// builtinHistorical is the card service data and the card capabilities: selection
// by whole and partial name, SFI, and 8 or more channels that the card assigns
// (TS 102 221, 6.3.1).
const builtinHistorical = "\x80\x31\xE0\x73\xFE\x21\x17"

// fitATR returns an image's ATR if it starts in the protocol and announces the
// secure channel where there is one, and otherwise one that does, with the same
// historical bytes. A wrong check byte is kept, as some real cards have one.
func fitATR(recorded []byte, protocol reader.Protocol, secure bool) []byte {
	if len(recorded) == 0 {
		return makeATR([]byte(builtinHistorical), protocol, false, secure)
	}
	atr, _ := reader.ParseATR(recorded)
	first := reader.T0
	if len(atr.Protocols) > 0 {
		first = atr.Protocols[0]
	}
	if first == protocol && (!secure || atr.SecureChannel()) {
		return recorded
	}
	return makeATR(atr.Historical, protocol, first == reader.T0 && atr.Offers(reader.T1), secure)
}

// requirePlatformChannel returns an ATR like one from fitATR that asks for the platform's
// secure channel.
func requirePlatformChannel(fitted []byte, protocol reader.Protocol) []byte {
	const required = 0x04 // in the first TB after T=15 (TS 102 221, table 6.7)
	atr, _ := reader.ParseATR(fitted)
	if atr.RequiresPlatformChannel() {
		return fitted
	}
	made := makeATR(atr.Historical, protocol, protocol == reader.T0 && atr.Offers(reader.T1), true)
	check := len(made) - 1
	made[check-len(atr.Historical)-1] |= required // that TB is the last interface byte
	made[check] ^= required
	return made
}

// makeATR codes an answer to reset (ISO/IEC 7816-3, 8.2; TS 102 221, annex D) that
// starts in the protocol. With alsoT1, PPS can change from T=0 to T=1.
func makeATR(historical []byte, protocol reader.Protocol, alsoT1, secure bool) []byte {
	const (
		direct        = 0x3B
		ta, tb, td    = 0x10, 0x20, 0x80 // which interface bytes follow
		t1, t15       = 0x01, 0x0F
		speed         = 0x96 // Fi = 512, Di = 32
		ifsc          = 254
		waitingTimes  = 0x45 // BWI = 4, CWI = 5
		anyVoltage    = 0xC7 // classes A to C; the clock may stop at any level
		secureChannel = 0x88 // table 6.7
	)
	global := []byte{ta | t15, anyVoltage}
	if secure {
		global = []byte{ta | tb | t15, anyVoltage, secureChannel}
	}
	atr := []byte{direct, ta | td | byte(len(historical)), speed, td}
	if protocol == reader.T1 {
		atr[len(atr)-1] |= t1
	}
	if protocol == reader.T1 || alsoT1 {
		atr = append(atr, ta|tb|td|t1, ifsc, waitingTimes)
	}
	atr = append(append(atr, global...), historical...)
	var check byte
	for _, b := range atr[1:] {
		check ^= b
	}
	return append(atr, check)
}

// channelsOf returns how many logical channels a card with this ATR has.
func channelsOf(atr []byte) int {
	const orMore = 8
	parsed, _ := reader.ParseATR(atr)
	if n := parsed.LogicalChannels(); n < orMore {
		return n
	}
	return int(apdu.MaxChannel) + 1
}
