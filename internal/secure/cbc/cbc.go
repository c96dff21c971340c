// Package cbc is block encryption as the secured channels of a card use it: CBC under
// AES or triple DES, and the padding of ISO/IEC 9797-1. Package blockmac has their MACs.
package cbc

import (
	"bytes"
	"crypto/cipher"
	"crypto/des"
	"fmt"
	"slices"
)

// TripleDES returns triple DES with two keys of 8 bytes, or three.
func TripleDES(key []byte) (cipher.Block, error) {
	switch len(key) {
	case 2 * des.BlockSize:
		key = slices.Concat(key, key[:des.BlockSize])
		defer clear(key)
	case 3 * des.BlockSize:
	default:
		return nil, fmt.Errorf("a triple DES key has 16 or 24 bytes, not %d", len(key))
	}
	return des.NewTripleDESCipher(key)
}

// A Cipher encrypts and decrypts whole messages under one key. It is not safe for
// concurrent use.
type Cipher struct {
	block                cipher.Block
	encrypter, decrypter cipher.BlockMode
	zero                 []byte
}

// New returns CBC with a block cipher.
func New(block cipher.Block) *Cipher {
	return &Cipher{block: block, zero: make([]byte, block.BlockSize())}
}

// BlockSize returns the size that a message is a multiple of.
func (c *Cipher) BlockSize() int { return len(c.zero) }

// Encrypt encrypts text in place. A nil IV is all zeros. It panics unless text is
// whole blocks.
func (c *Cipher) Encrypt(iv, text []byte) {
	c.restart(&c.encrypter, cipher.NewCBCEncrypter, iv).CryptBlocks(text, text)
}

// Decrypt decrypts text in place, and reports whether it is whole blocks. If it is
// not, it stays as it is. A nil IV is all zeros.
func (c *Cipher) Decrypt(iv, text []byte) bool {
	if len(text)%c.BlockSize() != 0 {
		return false
	}
	c.restart(&c.decrypter, cipher.NewCBCDecrypter, iv).CryptBlocks(text, text)
	return true
}

// restart returns a mode that is at the start of a message. A new mode copies the
// expanded key, so the old one is kept if it takes another IV, as crypto/tls does it.
func (c *Cipher) restart(mode *cipher.BlockMode, create func(cipher.Block, []byte) cipher.BlockMode, iv []byte) cipher.BlockMode {
	if iv == nil {
		iv = c.zero
	}
	if reusable, ok := (*mode).(interface{ SetIV([]byte) }); ok {
		reusable.SetIV(iv)
	} else {
		*mode = create(c.block, iv)
	}
	return *mode
}

const padMarker = 0x80

// Pad returns a copy of msg with 80 and then zeros, to whole blocks: padding method 2
// of ISO/IEC 9797-1.
func Pad(msg []byte, blockSize int) []byte {
	padded := make([]byte, (len(msg)/blockSize+1)*blockSize)
	padded[copy(padded, msg)] = padMarker
	return padded
}

// Unpad is the reverse of Pad. Its time depends on the padding, so verify the
// message's MAC first.
func Unpad(padded []byte, blockSize int) (msg []byte, ok bool) {
	msg, ok = bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{padMarker})
	if !ok || len(padded)%blockSize != 0 || len(padded)-len(msg) > blockSize {
		return nil, false
	}
	return msg, true
}
