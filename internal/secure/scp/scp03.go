package scp

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/blockmac"
	"github.com/uicc/uicc/internal/secure/cbc"
)

// The derivation constants of amendment D, table 4-1.
const (
	deriveCardCryptogram = 0x00
	deriveHostCryptogram = 0x01
	deriveENC            = 0x04
	deriveMAC            = 0x06
	deriveRMAC           = 0x07
)

// The first byte of the block from which an IV is made (6.2.6 and 6.2.7).
const (
	ivOfCommand  = 0x00
	ivOfResponse = 0x80
)

// scp03 cites the clauses of amendment D.
type scp03 struct {
	block     cipher.Block
	enc       *cbc.Cipher
	mac, rmac *blockmac.CMAC
	chain     [aes.BlockSize]byte // the whole MAC of the last command
	commands  uint64              // so far, with EXTERNAL AUTHENTICATE
}

func newSCP03(g Greeting, enc, mac, hostChallenge []byte) (*Session, error) {
	fromENC, err1 := blockmac.NewCMAC(enc)
	fromMAC, err2 := blockmac.NewCMAC(mac)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	defer fromENC.Wipe()
	defer fromMAC.Wipe()
	context := slices.Concat(hostChallenge, g.Challenge)
	keys := [...][]byte{
		derive(fromENC, deriveENC, len(enc), context),
		derive(fromMAC, deriveMAC, len(mac), context),
		derive(fromMAC, deriveRMAC, len(mac), context),
	}
	p := &scp03{}
	p.block, _ = aes.NewCipher(keys[0]) // each has the size of a key that was accepted above
	p.mac, _ = blockmac.NewCMAC(keys[1])
	p.rmac, _ = blockmac.NewCMAC(keys[2])
	p.enc = cbc.New(p.block)
	for _, key := range keys {
		clear(key)
	}
	return &Session{
		Level: CommandMAC, commands: p, responses: p,
		cardCryptogram: derive(p.mac, deriveCardCryptogram, macSize, context),
		hostCryptogram: derive(p.mac, deriveHostCryptogram, macSize, context),
	}, nil
}

// derive returns size bytes from the counter mode of NIST SP 800-108 (4.1.5).
func derive(prf *blockmac.CMAC, constant byte, size int, context []byte) []byte {
	const labelZeros = 11
	out := make([]byte, 0, 2*aes.BlockSize)
	for i := byte(1); len(out) < size; i++ {
		input := binary.BigEndian.AppendUint16(append(make([]byte, labelZeros), constant, 0), uint16(8*size))
		out = append(out, prf.Sum(append(append(input, i), context...))...)
	}
	return out[:size]
}

func (*scp03) blockSize() int { return aes.BlockSize }

// iv returns the IV for the current command or its response. The first command after
// EXTERNAL AUTHENTICATE has the number 1.
func (p *scp03) iv(direction byte) []byte {
	iv := make([]byte, aes.BlockSize)
	iv[0] = direction
	binary.BigEndian.PutUint64(iv[aes.BlockSize/2:], p.commands-1)
	p.block.Encrypt(iv, iv)
	return iv
}

// nextMAC returns the MAC of a command with its data as it is sent (6.2.4).
func (p *scp03) nextMAC(cmd apdu.Command, data []byte) []byte {
	copy(p.chain[:], p.mac.Sum(slices.Concat(p.chain[:], macInput(cmd, data))))
	return p.chain[:macSize]
}

func (p *scp03) seal(cmd apdu.Command, encrypted bool) []byte {
	p.commands++
	data := cmd.Data
	if encrypted {
		data = encrypt(p.enc, p.iv(ivOfCommand), data)
	}
	return slices.Concat(data, p.nextMAC(cmd, data))
}

func (p *scp03) open(cmd apdu.Command, encrypted bool) ([]byte, bool) {
	p.commands++
	data, mac := cutMAC(cmd.Data)
	switch {
	case !Equal(mac, p.nextMAC(cmd, data)):
		return nil, false
	case encrypted:
		return decrypt(p.enc, p.iv(ivOfCommand), data)
	}
	return data, true
}

// responseMAC is that of 6.2.5.
func (p *scp03) responseMAC(data []byte, sw apdu.Status) []byte {
	return p.rmac.Sum(slices.Concat(p.chain[:], data, []byte{sw.SW1(), sw.SW2()}))[:macSize]
}

func (p *scp03) sealResponse(r apdu.Response, encrypted bool) []byte {
	if encrypted {
		r.Data = encrypt(p.enc, p.iv(ivOfResponse), r.Data)
	}
	return slices.Concat(r.Data, p.responseMAC(r.Data, r.SW))
}

func (p *scp03) openResponse(r apdu.Response, encrypted bool) ([]byte, error) {
	if len(r.Data) < macSize {
		return nil, ErrMAC
	}
	data, mac := cutMAC(r.Data)
	switch {
	case !Equal(mac, p.responseMAC(data, r.SW)):
		return nil, ErrMAC
	case len(data) == 0:
		return nil, nil
	case !encrypted:
		return data, nil
	}
	data, ok := decrypt(p.enc, p.iv(ivOfResponse), data)
	if !ok {
		return nil, errors.New("it does not decrypt, so the ENC key is wrong")
	}
	return data, nil
}
