package scp

import (
	"crypto/cipher"
	"crypto/des"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/blockmac"
	"github.com/uicc/uicc/internal/secure/cbc"
)

const (
	desKeySize       = 16
	scp02CounterSize = 2 // which starts the card's challenge
)

// scp02 has explicit initiation, and the MAC on the modified command.
type scp02 struct {
	enc       *cbc.Cipher
	mac       *blockmac.Retail
	icvCipher cipher.Block // nil if the chaining value is not encrypted
	icv       []byte
}

func newSCP02(g Greeting, enc, mac, hostChallenge []byte) (*Session, error) {
	const forMAC, forEncryption = 0x01, 0x82
	if len(enc) != desKeySize || len(mac) != desKeySize {
		return nil, fmt.Errorf("a key of SCP02 has %d bytes, not %d", desKeySize, len(enc))
	}
	// From here on, every key has a size that its cipher takes.
	encKey, macKey := deriveDES(enc, forEncryption, g.Challenge), deriveDES(mac, forMAC, g.Challenge)
	defer clear(encKey)
	defer clear(macKey)
	block, _ := cbc.TripleDES(encKey)
	p := &scp02{enc: cbc.New(block)}
	p.mac, _ = blockmac.NewRetail(macKey)
	if g.Options&SCP02EncryptedICV != 0 {
		p.icvCipher, _ = des.NewCipher(macKey[:des.BlockSize]) // E.3.4
	}
	cryptogram := func(first, second []byte) []byte { // E.4.2
		return blockmac.CBC(block, nil, cbc.Pad(slices.Concat(first, second), des.BlockSize))
	}
	return &Session{
		Level: CommandMAC, commands: p,
		cardCryptogram: cryptogram(hostChallenge, g.Challenge), hostCryptogram: cryptogram(g.Challenge, hostChallenge),
	}, nil
}

// deriveDES returns a session key (E.4.1).
func deriveDES(static []byte, purpose byte, cardChallenge []byte) []byte {
	key := make([]byte, desKeySize)
	copy(key, append([]byte{0x01, purpose}, cardChallenge[:scp02CounterSize]...))
	block, _ := cbc.TripleDES(static)
	cbc.New(block).Encrypt(nil, key)
	return key
}

func (*scp02) blockSize() int { return des.BlockSize }

// nextMAC returns the MAC of a command with its data in the clear (E.4.4).
func (p *scp02) nextMAC(cmd apdu.Command, data []byte) []byte {
	mac := slices.Clone(p.mac.SumFrom(p.icv, cbc.Pad(macInput(cmd, data), des.BlockSize)))
	if p.icv = slices.Clone(mac); p.icvCipher != nil {
		p.icvCipher.Encrypt(p.icv, p.icv)
	}
	return mac
}

// seal pads even an empty data field: unlike amendment D, E.4.6 makes no exception for it.
func (p *scp02) seal(cmd apdu.Command, encrypted bool) []byte {
	data, mac := cmd.Data, p.nextMAC(cmd, cmd.Data)
	if encrypted {
		data = cbc.Pad(data, des.BlockSize)
		p.enc.Encrypt(nil, data)
	}
	return slices.Concat(data, mac)
}

func (p *scp02) open(cmd apdu.Command, encrypted bool) ([]byte, bool) {
	data, mac := cutMAC(cmd.Data)
	padded := true
	if encrypted {
		data, padded = decrypt(p.enc, nil, data)
	}
	return data, Equal(mac, p.nextMAC(cmd, data)) && padded
}
