package aka

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"slices"
)

// MaxSQN is the largest sequence number: it has 48 bits.
const MaxSQN uint64 = 1<<48 - 1

const (
	sqnSize = 6
	macSize = 8
)

var (
	// ErrWrongMAC means that AUTN or AUTS was made with other keys or constants, or
	// for another RAND.
	ErrWrongMAC = errors.New("the MAC is wrong: the keys differ, or RAND is another")
	// ErrWrongRES means that a card's RES is not the one that the network expects.
	ErrWrongRES = errors.New("RES is not the expected one")
)

// A Vector is a challenge, RAND and AUTN, with what it yields (TS 33.102, 6.3.2).
// Only RAND is printed or logged.
type Vector struct {
	RAND, AUTN [16]byte
	RES        [8]byte
	CK, IK     Key
}

// Format prints RAND alone, whatever the verb.
func (v Vector) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "vector for RAND %X", v.RAND) }

// LogValue returns what Format prints.
func (v Vector) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(v)) }

// CheckRES compares a card's RES with the vector's, in constant time. All 8 bytes
// must be there. The error matches [ErrWrongRES].
func (v Vector) CheckRES(res []byte) error {
	switch {
	case len(res) != len(v.RES):
		return fmt.Errorf("%w: it has %d bytes, not %d", ErrWrongRES, len(res), len(v.RES))
	case subtle.ConstantTimeCompare(res, v.RES[:]) != 1:
		return ErrWrongRES
	}
	return nil
}

// A Triplet is a GSM challenge with what it yields. Only RAND is printed or logged.
type Triplet struct {
	RAND [16]byte
	SRES [4]byte
	Kc   GSMKey
}

// Format prints RAND alone, whatever the verb.
func (t Triplet) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "triplet for RAND %X", t.RAND) }

// LogValue returns what Format prints.
func (t Triplet) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(t)) }

// Triplet returns the GSM triplet for a RAND, by the conversion functions c2 and c3
// of TS 33.102, 6.8.1.2.
func (m *Milenage) Triplet(rand [16]byte) Triplet {
	r, t := m.run(rand), Triplet{RAND: rand}
	res, _ := r.resAndAK()
	subtle.XORBytes(t.SRES[:], res[:4], res[4:])
	ck, ik := r.ckAndIK()
	both := xor(ck, ik)
	subtle.XORBytes(t.Kc[:], both[:8], both[8:])
	return t
}

// Challenge is [Milenage.Vector] with a RAND from crypto/rand.
func (m *Milenage) Challenge(sqn uint64, amf [2]byte) (Vector, error) {
	var random [16]byte
	rand.Read(random[:])
	return m.Vector(random, sqn, amf)
}

// Vector makes the network's vector for a RAND, a sequence number and an
// authentication management field, which in LTE and 5G is usually 80 00. It fails
// only for a number above [MaxSQN].
func (m *Milenage) Vector(rand [16]byte, sqn uint64, amf [2]byte) (Vector, error) {
	coded, err := encodeSQN(sqn)
	if err != nil {
		return Vector{}, err
	}
	return m.run(rand).vector(rand, coded, amf), nil
}

func (r run) vector(rand [16]byte, sqn [sqnSize]byte, amf [2]byte) Vector {
	res, ak := r.resAndAK()
	ck, ik := r.ckAndIK()
	mac, _ := r.macs(sqn, amf)
	hidden := conceal(sqn, ak)
	return Vector{RAND: rand, AUTN: [16]byte(slices.Concat(hidden[:], amf[:], mac[:])), RES: res, CK: ck, IK: ik}
}

// Verify checks a challenge as a card does, and fails with [ErrWrongMAC]. It returns
// the vector and the sequence number, whose freshness is for the caller to judge.
func (m *Milenage) Verify(rand, autn [16]byte) (v Vector, sqn uint64, err error) {
	r := m.run(rand)
	_, ak := r.resAndAK()
	coded := conceal([sqnSize]byte(autn[:]), ak)
	v = r.vector(rand, coded, [2]byte(autn[sqnSize:]))
	if subtle.ConstantTimeCompare(v.AUTN[:], autn[:]) != 1 {
		return Vector{}, 0, ErrWrongMAC
	}
	return v, decodeSQN(coded), nil
}

// AUTS makes a card's request to resynchronise, where sqn is the highest number that
// the card has accepted (TS 33.102, 6.3.3). It fails only for a number above [MaxSQN].
func (m *Milenage) AUTS(rand [16]byte, sqn uint64) ([]byte, error) {
	coded, err := encodeSQN(sqn)
	if err != nil {
		return nil, err
	}
	return m.run(rand).auts(coded), nil
}

func (r run) auts(sqn [sqnSize]byte) []byte {
	_, mac := r.macs(sqn, [2]byte{})
	hidden := conceal(sqn, r.resyncAK())
	return slices.Concat(hidden[:], mac[:])
}

// ResolveAUTS returns the highest sequence number that a card has accepted, from its
// answer to the challenge with this RAND (TS 33.102, 6.3.5). Success proves that the
// card has the keys; if it has others, the error is [ErrWrongMAC].
func (m *Milenage) ResolveAUTS(rand [16]byte, auts []byte) (sqn uint64, err error) {
	if len(auts) != sqnSize+macSize {
		return 0, fmt.Errorf("AUTS has %d bytes, not %d", len(auts), sqnSize+macSize)
	}
	r := m.run(rand)
	coded := conceal([sqnSize]byte(auts), r.resyncAK())
	if subtle.ConstantTimeCompare(r.auts(coded), auts) != 1 {
		return 0, ErrWrongMAC
	}
	return decodeSQN(coded), nil
}

// conceal hides a sequence number under an anonymity key, or reveals it again.
func conceal(sqn, ak [sqnSize]byte) [sqnSize]byte {
	subtle.XORBytes(sqn[:], sqn[:], ak[:])
	return sqn
}

func encodeSQN(sqn uint64) (coded [sqnSize]byte, err error) {
	if sqn > MaxSQN {
		return coded, fmt.Errorf("the sequence number %d has more than 48 bits", sqn)
	}
	return [sqnSize]byte(binary.BigEndian.AppendUint64(nil, sqn)[8-sqnSize:]), nil
}

func decodeSQN(coded [sqnSize]byte) uint64 {
	return uint64(binary.BigEndian.Uint16(coded[:]))<<32 | uint64(binary.BigEndian.Uint32(coded[2:]))
}
