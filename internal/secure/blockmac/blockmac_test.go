package blockmac

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/uicc/uicc/internal/secure/cbc"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// RFC 4493, section 4.
func TestCMAC(t *testing.T) {
	m, err := NewCMAC(testkit.Hex("2B7E151628AED2A6ABF7158809CF4F3C"))
	if err != nil {
		t.Fatal(err)
	}
	msg := testkit.Hex(`6BC1BEE22E409F96E93D7E117393172A AE2D8A571E03AC9C9EB76FAC45AF8E51
		30C81C46A35CE411E5FBC1191A0A52EF F69F2445DF4F9B17AD2B417BE66C3710`)
	for n, want := range map[int]string{
		0:  "BB1D6929E95937287FA37D129B756746",
		16: "070A16B46B4D4144F79BDD9DD04A287C",
		40: "DFA66747DE9AE63030CA32611497C827",
		64: "51F0BEBF7E3B9D92FC49741779363CFE",
	} {
		if got := m.Sum(msg[:n]); !bytes.Equal(got, testkit.Hex(want)) {
			t.Errorf("%d bytes: got %X, want %s", n, got, want)
		}
	}
}

// ISO/IEC 9797-1, annex B: algorithm 3 with padding method 1.
func TestRetail(t *testing.T) {
	m, err := NewRetail(testkit.Hex("0123456789ABCDEF FEDCBA9876543210"))
	if err != nil {
		t.Fatal(err)
	}
	for msg, want := range map[string]string{
		"Now is the time for all ": "A1C72E74EA3FA9B6",
		"Now is the time for it":   "2E2B1428CC78254F",
		"":                         "08D7B4FB629D0885", // one block of zeros: the key check value
	} {
		if got := m.Sum([]byte(msg)); !bytes.Equal(got, testkit.Hex(want)) {
			t.Errorf("%q: got %X, want %s", msg, got, want)
		}
	}
}

// Over one block, a retail MAC is triple DES. The MACs are from openssl enc -des-ede-cbc.
func TestChainingValue(t *testing.T) {
	key, iv, msg := testkit.Hex("0123456789ABCDEF FEDCBA9876543210"), testkit.Hex("0102030405060708"), []byte("Now is the time ")
	retail, _ := NewRetail(key)
	block, _ := cbc.TripleDES(key)
	got := fmt.Sprintf("%X %X %X", retail.SumFrom(iv, msg[:8]), CBC(block, iv, msg), CBC(block, nil, msg))
	if want := "DBABAB266E84CCE3 F51C1D0E6C47A51C 319E5E68C3E8891B"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestKeyLength(t *testing.T) {
	if _, err := NewCMAC(make([]byte, 15)); err == nil {
		t.Error("NewCMAC took 15 bytes")
	}
	if _, err := NewRetail(make([]byte, 8)); err == nil {
		t.Error("NewRetail took 8 bytes")
	}
}
