// Package blockmac has the block cipher MACs of a card's secured channels, which
// the standard library lacks. A value is not safe for concurrent use.
package blockmac

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/subtle"
	"errors"
)

// CMAC is AES-CMAC (NIST SP 800-38B, RFC 4493).
type CMAC struct {
	block          cipher.Block
	whole, partial [aes.BlockSize]byte // the subkeys K1 and K2
	state          [aes.BlockSize]byte
}

// NewCMAC returns the CMAC with an AES key.
func NewCMAC(key []byte) (*CMAC, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	m := &CMAC{block: block}
	block.Encrypt(m.state[:], m.state[:])
	m.whole = double(m.state)
	m.partial = double(m.whole)
	clear(m.state[:])
	return m, nil
}

// double multiplies by x in GF(2^128), in constant time.
func double(in [aes.BlockSize]byte) (out [aes.BlockSize]byte) {
	const polynomial = 0x87
	var carry byte
	for i := len(in) - 1; i >= 0; i-- {
		out[i], carry = in[i]<<1|carry, in[i]>>7
	}
	out[len(out)-1] ^= polynomial & -carry
	return out
}

// Sum returns the 16-byte MAC of msg. It is valid until the next call.
func (m *CMAC) Sum(msg []byte) []byte {
	state := m.state[:]
	clear(state)
	for ; len(msg) > aes.BlockSize; msg = msg[aes.BlockSize:] {
		subtle.XORBytes(state, state, msg)
		m.block.Encrypt(state, state)
	}
	subkey := &m.whole
	if n := subtle.XORBytes(state, state, msg); n < aes.BlockSize {
		state[n] ^= 0x80
		subkey = &m.partial
	}
	subtle.XORBytes(state, state, subkey[:])
	m.block.Encrypt(state, state)
	return state
}

// Wipe erases the subkeys and lets go of the cipher.
func (m *CMAC) Wipe() { *m = CMAC{} }

// Retail is the ANSI X9.19 retail MAC: ISO/IEC 9797-1 algorithm 3 with DES and
// padding method 1.
type Retail struct {
	first, second cipher.Block
	state         [des.BlockSize]byte
}

// NewRetail returns the retail MAC with two DES keys, one after the other.
func NewRetail(key []byte) (*Retail, error) {
	if len(key) != 2*des.BlockSize {
		return nil, errors.New("a retail MAC key has 16 bytes")
	}
	first, err1 := des.NewCipher(key[:des.BlockSize])
	second, err2 := des.NewCipher(key[des.BlockSize:])
	return &Retail{first: first, second: second}, errors.Join(err1, err2)
}

// Sum returns the 8-byte MAC of msg. It is valid until the next call.
func (m *Retail) Sum(msg []byte) []byte { return m.SumFrom(nil, msg) }

// SumFrom is Sum with an initial chaining value, which may be the previous MAC. For
// padding method 2, pass msg through cbc.Pad.
func (m *Retail) SumFrom(iv, msg []byte) []byte {
	state := m.state[:]
	clear(state[copy(state, iv):])
	chain(m.first, state, msg)
	m.second.Decrypt(state, state)
	m.first.Encrypt(state, state)
	return state
}

// Wipe lets go of the ciphers.
func (m *Retail) Wipe() { *m = Retail{} }

// CBC returns the last block of msg in CBC: ISO/IEC 9797-1 algorithm 1 with padding
// method 1. A nil IV is all zeros.
func CBC(block cipher.Block, iv, msg []byte) []byte {
	state := make([]byte, block.BlockSize())
	copy(state, iv)
	chain(block, state, msg)
	return state
}

// chain takes msg, filled with zeros, into state.
func chain(block cipher.Block, state, msg []byte) {
	for more := true; more; more = len(msg) > 0 { // an empty message is one block
		msg = msg[subtle.XORBytes(state, state, msg):]
		block.Encrypt(state, state)
	}
}
