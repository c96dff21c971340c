package aka

import (
	"crypto/aes"
	"crypto/subtle"
	"fmt"
	"io"
)

// Milenage is the algorithm under one subscriber's keys. It is safe for concurrent
// use. Make one with [New] or [NewWithConstants].
type Milenage struct {
	// Inside a function, even reflection through an unexported field prints no key.
	keys func() *keys
}

type keys struct {
	Constants
	encrypt func(block) block // under K
	opc     block
}

// A block is what AES works on.
type block = [aes.BlockSize]byte

// Constants are what an operator may change in Milenage (TS 35.206, 5.3). Few do.
type Constants struct {
	R [5]uint8 // r1 to r5: rotations to the left, of 0 to 127 bits
	C [5]Key   // c1 to c5
}

// StandardConstants returns the constants of TS 35.206, 4.1.
func StandardConstants() Constants {
	return Constants{R: [5]uint8{64, 0, 32, 64, 96}, C: [5]Key{{}, {15: 1}, {15: 2}, {15: 4}, {15: 8}}}
}

// New returns Milenage with the standard constants, for the subscriber key k and
// the operator variant opc. If you have OP, pass it through [OPc] first.
func New(k, opc Key) *Milenage { return newMilenage(k, opc, StandardConstants()) }

// NewWithConstants is [New] with an operator's own constants. It refuses two equal
// pairs of r and c, which could make a key equal to what is sent in the clear.
func NewWithConstants(k, opc Key, c Constants) (*Milenage, error) {
	for i, r := range c.R {
		if r >= 8*aes.BlockSize {
			return nil, fmt.Errorf("the Milenage constant r%d is %d, where 0 to 127 are allowed", i+1, r)
		}
		for j := range i {
			if c.R[j] == r && c.C[j] == c.C[i] {
				return nil, fmt.Errorf("the Milenage constants r%d and c%[1]d equal r%d and c%[2]d", i+1, j+1)
			}
		}
	}
	return newMilenage(k, opc, c), nil
}

func newMilenage(k, opc Key, c Constants) *Milenage {
	all := &keys{Constants: c, encrypt: encrypter(k), opc: opc}
	return &Milenage{keys: func() *keys { return all }}
}

// OPc derives a subscriber's operator variant from the operator's OP.
func OPc(k, op Key) Key { return xor(encrypter(k)(op), op) }

// Format prints no key, whatever the verb.
func (Milenage) Format(f fmt.State, _ rune) { io.WriteString(f, "Milenage") }

func encrypter(k Key) func(block) block {
	cipher, _ := aes.NewCipher(k[:]) // 16 bytes are always a valid key
	return func(b block) block {
		cipher.Encrypt(b[:], b[:])
		return b
	}
}

// A run is the functions f1 to f5* for one RAND (TS 35.206, 4.1).
type run struct {
	*keys
	temp block
}

func (m *Milenage) run(rand [16]byte) run {
	k := m.keys()
	return run{k, k.encrypt(xor(rand, k.opc))}
}

// macs is f1 and f1*: MAC-A for AUTN, and MAC-S for AUTS.
func (r run) macs(sqn [sqnSize]byte, amf [2]byte) (macA, macS [macSize]byte) {
	var in block
	copy(in[:], sqn[:])
	copy(in[sqnSize:], amf[:])
	copy(in[len(in)/2:], in[:])
	out := xor(r.encrypt(xor(r.temp, r.mix(in, 1))), r.opc)
	return [macSize]byte(out[:]), [macSize]byte(out[macSize:])
}

// resAndAK is f2 and f5.
func (r run) resAndAK() (res [8]byte, ak [sqnSize]byte) {
	out := r.out(2)
	return [8]byte(out[8:]), [sqnSize]byte(out[:])
}

// ckAndIK is f3 and f4.
func (r run) ckAndIK() (ck, ik Key) { return r.out(3), r.out(4) }

// resyncAK is f5*.
func (r run) resyncAK() [sqnSize]byte {
	out := r.out(5)
	return [sqnSize]byte(out[:])
}

// out returns OUTn, for n from 2 to 5.
func (r run) out(n int) block { return xor(r.encrypt(r.mix(r.temp, n)), r.opc) }

// mix adds OPc to b, rotates the sum by rn and adds cn.
func (k *keys) mix(b block, n int) block { return xor(rotate(xor(b, k.opc), k.R[n-1]), k.C[n-1]) }

func xor(a, b block) block {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

// rotate turns b towards its most significant bit.
func rotate(b block, bits uint8) (turned block) {
	skip, shift := int(bits/8), bits%8
	for i := range turned {
		turned[i] = b[(i+skip)%len(b)]<<shift | b[(i+skip+1)%len(b)]>>(8-shift)
	}
	return turned
}
