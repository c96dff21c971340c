package cbc

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The ciphertexts are those of openssl enc -des-ede-cbc. One Cipher does all in turn.
func TestTripleDES(t *testing.T) {
	const plain = "Now is the time "
	block, err := TripleDES(testkit.Hex("0123456789ABCDEFFEDCBA9876543210"))
	if err != nil {
		t.Fatal(err)
	}
	c := New(block)
	for _, test := range []struct {
		iv   []byte
		want string
	}{
		{nil, "D80A0D8B2BAE5E4E319E5E68C3E8891B"},
		{testkit.Hex("0102030405060708"), "DBABAB266E84CCE3F51C1D0E6C47A51C"},
		{nil, "D80A0D8B2BAE5E4E319E5E68C3E8891B"},
	} {
		text := []byte(plain)
		if c.Encrypt(test.iv, text); !bytes.Equal(text, testkit.Hex(test.want)) {
			t.Errorf("got %X, want %s", text, test.want)
		}
		if c.Decrypt(test.iv, text[1:]) || !c.Decrypt(test.iv, text) || string(text) != plain {
			t.Errorf("decrypted %q", text)
		}
	}
	if _, err := TripleDES(make([]byte, 8)); err == nil {
		t.Error("a single key was taken")
	}
}

func TestPadding(t *testing.T) {
	for msg, want := range map[string]string{
		"": "80000000", "80": "80800000", "010200": "01020080", "01020304": "0102030480000000",
	} {
		padded := Pad(testkit.Hex(msg), 4)
		back, ok := Unpad(padded, 4)
		if got := fmt.Sprintf("%X", padded); got != want || !ok || !bytes.Equal(back, testkit.Hex(msg)) {
			t.Errorf("%s: padded %s, and back %X, %t", msg, got, back, ok)
		}
	}
	for _, bad := range []string{"", "00000000", "01800001", "018000", "0102038000000000"} {
		if msg, ok := Unpad(testkit.Hex(bad), 4); ok {
			t.Errorf("%s gave %X", bad, msg)
		}
	}
}
