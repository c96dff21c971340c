package virtual

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// The keys of the security domain, in hexadecimal. Each is ENC, MAC and DEK. They are
// public: use them for nothing but tests.
const (
	// TestGPKey is that of key version 30, which is SCP03 and the default, and of key
	// version 20, which is SCP02.
	TestGPKey    = "404142434445464748494A4B4C4D4E4F"
	TestGPKey192 = TestGPKey + "5051525354555657"    // key version 31
	TestGPKey256 = TestGPKey192 + "58595A5B5C5D5E5F" // key version 32
)

// The names in the security domain's state.
const (
	stateKeys     = "keys"
	stateAttempts = "attempts"
	stateSequence = "sequence"
	stateRegistry = "registry"
)

// maxAttempts is how many authentications in a row may stay unfinished. Then the security
// domain is locked for good.
const maxAttempts = 10

// domainKeys are one key set.
type domainKeys struct {
	version, protocol byte
	enc, mac          []byte
}

// keySetsOf returns the key sets in the state, or else the test keys. The first is the default.
func keySetsOf(h *Host) (sets []domainKeys, err error) {
	stored := h.State(stateKeys)
	if stored == nil {
		test := func(version, protocol byte, key string) domainKeys {
			return domainKeys{version, protocol, unhex(key), unhex(key)}
		}
		return []domainKeys{
			test(0x30, scp.SCP03, TestGPKey), test(0x31, scp.SCP03, TestGPKey192), test(0x32, scp.SCP03, TestGPKey256),
			test(0x20, scp.SCP02, TestGPKey),
		}, nil
	}
	for len(stored) > 0 {
		const header, keysInSet = 3, 3
		if len(stored) < header || len(stored) < header+keysInSet*int(stored[2]) || !suits(stored[1], stored[2]) {
			return nil, errors.New(`the security domain's "keys" are not each a version, 02 or 03, a size that suits it, and ENC, MAC and DEK`)
		}
		size, keys := int(stored[2]), stored[header:]
		sets, stored = append(sets, domainKeys{stored[0], stored[1], keys[:size], keys[size : 2*size]}), keys[keysInSet*size:]
	}
	return sets, nil
}

func suits(protocol, keySize byte) bool {
	return protocol == scp.SCP02 && keySize == 16 || protocol == scp.SCP03 && slices.Contains([]byte{16, 24, 32}, keySize)
}

// options returns the parameter "i".
func (k domainKeys) options() byte {
	if k.protocol == scp.SCP02 {
		return 0x15
	}
	return scp.SCP03ResponseMAC | scp.SCP03ResponseCrypt
}

// information codes table 11-28 for the three keys.
func (k domainKeys) information() (b []byte) {
	keyType := byte(gpwire.KeyAES)
	if k.protocol == scp.SCP02 {
		keyType = gpwire.KeyDES
	}
	for id := byte(1); id <= 3; id++ {
		b = tlv.Append(b, gpwire.TagKey, []byte{id, k.version, keyType, byte(len(k.enc))})
	}
	return b
}

// A handshake is an authentication that the card has begun.
type handshake struct {
	greeting scp.Greeting
	channel  *scp.Session
}

// counter returns a number of the state.
func (d *domainSession) counter(name string) uint16 {
	padded := append(make([]byte, 2), d.host.State(name)...)
	return binary.BigEndian.Uint16(padded[len(padded)-2:])
}

func (d *domainSession) countUp(name string) apdu.Status {
	return keep(d.host, name, binary.BigEndian.AppendUint16(nil, d.counter(name)+1))
}

// initializeUpdate is INITIALIZE UPDATE (E.5.1). It counts as a failed attempt until
// EXTERNAL AUTHENTICATE succeeds, as it does on many physical cards.
func (d *domainSession) initializeUpdate(cmd apdu.Command) apdu.Response {
	sets, _ := keySetsOf(d.host) // checked when the card was loaded
	i := slices.IndexFunc(sets, func(k domainKeys) bool { return cmd.P1 == 0 || k.version == cmd.P1 })
	switch {
	case cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case len(cmd.Data) != scp.ChallengeSize:
		return status(apdu.StatusWrongLength)
	case i < 0:
		return status(apdu.StatusDataNotFound)
	case d.counter(stateAttempts) >= maxAttempts:
		return status(apdu.StatusSecurityNotSatisfied)
	case sets[i].protocol == scp.SCP02 && d.counter(stateSequence) == math.MaxUint16:
		return status(apdu.StatusConditionsNotSatisfied)
	}
	keys := sets[i]
	challenge, ok := d.host.card.random(scp.ChallengeSize)
	if keys.protocol == scp.SCP02 {
		binary.BigEndian.PutUint16(challenge, d.counter(stateSequence))
	}
	g := scp.Greeting{KeyVersion: keys.version, Protocol: keys.protocol, Options: keys.options(), Challenge: challenge}
	channel, err := scp.New(g, keys.enc, keys.mac, cmd.Data)
	if !ok || err != nil || d.countUp(stateAttempts) != apdu.StatusOK {
		return status(apdu.StatusTechnicalProblem)
	}
	g.Cryptogram, d.handshake = channel.CardCryptogram(), &handshake{g, channel}
	return success(g.Bytes())
}

// externalAuthenticate is EXTERNAL AUTHENTICATE (E.5.2). The card asks for at least a MAC
// on commands, as one in the state SECURED does.
func (d *domainSession) externalAuthenticate(h *handshake, cmd apdu.Command) apdu.Status {
	const authenticationFailed = 0x6300
	if h == nil {
		return apdu.StatusConditionsNotSatisfied
	}
	cmd, err := h.channel.OpenCommand(cmd)
	switch {
	case err != nil:
		return apdu.StatusSecurityNotSatisfied
	case !scp.Equal(cmd.Data, h.channel.HostCryptogram()):
		return authenticationFailed
	case cmd.P2 != 0 || !scp.ValidLevel(cmd.P1) || cmd.P1&^h.greeting.BestLevel() != 0:
		return apdu.StatusIncorrectP1P2
	}
	sw := keep(d.host, stateAttempts, nil)
	if sw == apdu.StatusOK && h.greeting.Protocol == scp.SCP02 {
		sw = d.countUp(stateSequence)
	}
	if sw == apdu.StatusOK {
		d.channel, h.channel.Level = h.channel, cmd.P1
	}
	return sw
}
