package suci_test

import (
	"bytes"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/suci"
)

// Open5GS does not parse a key. It compares the label, the length and the first bytes,
// and takes the next 32 (ogs_pem_decode_curve25519_key and ogs_pem_decode_secp256r1_key).
func TestPEMIsWhatOpen5GSLoads(t *testing.T) {
	scalar := append([]byte{0}, bytes.Repeat([]byte{0x5A}, 31)...) // a zero in front must stay
	for scheme, want := range map[suci.Scheme]struct {
		label, start string
		length       int
	}{
		suci.ProfileA: {"PRIVATE KEY", "302E020100300506032B656E04220420", 48},
		suci.ProfileB: {"EC PRIVATE KEY", "30770201010420", 121},
	} {
		block, _ := pem.Decode(must(suci.NewPrivateKey(scheme, scalar)).PEM())
		if block.Type != want.label || len(block.Bytes) != want.length || !bytes.HasPrefix(block.Bytes, append(h(want.start), scalar...)) {
			t.Errorf("%v: %s %X", scheme, block.Type, block.Bytes)
		}
	}
}

func TestKeysAgainstOpenSSL(t *testing.T) {
	tool := testkit.Tool(t, "openssl")
	openssl := func(in []byte, args string) []byte {
		command := exec.Command(tool, strings.Fields(args)...)
		command.Stdin = bytes.NewReader(in)
		return bytes.ReplaceAll(must(command.Output()), []byte("\r\n-"), []byte("\n-"))
	}
	const publicA, publicB = "pkey -pubout", "ec -pubout -conv_form compressed"
	for generate, showPublic := range map[string]string{
		"genpkey -algorithm X25519":                              publicA,
		"ecparam -name prime256v1 -genkey -conv_form compressed": publicB,
		"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256": publicB,
	} {
		theirs := openssl(nil, generate)
		key := must(suci.ParsePrivateKey(theirs))
		for _, text := range [][]byte{theirs, key.PEM()} {
			if block, _ := pem.Decode(openssl(text, showPublic)); !bytes.HasSuffix(block.Bytes, key.Public(1).Bytes) {
				t.Errorf("%s: openssl finds the public key %X, not %X", generate, block.Bytes, key.Public(1).Bytes)
			}
		}
		if showPublic == publicB { // a card may hold the point uncompressed
			block, _ := pem.Decode(openssl(key.PEM(), "ec -pubout -conv_form uncompressed"))
			public := suci.PublicKey{Scheme: suci.ProfileB, Bytes: block.Bytes[len(block.Bytes)-65:]}
			if imsi, err := must(suci.Conceal(example, public, nil)).Reveal(key); imsi != example.IMSI {
				t.Errorf("uncompressed: %q, %v", imsi, err)
			}
		}
	}
	for generate, want := range map[string]string{
		"genpkey -algorithm ED25519":                      "neither",
		"ecparam -name secp256k1 -genkey":                 "neither",
		"genpkey -algorithm X25519 -aes128 -pass pass:ab": "encrypted",
		"ecparam -name prime256v1":                        "no private key",
	} {
		_, err := suci.ParsePrivateKey(openssl(nil, generate))
		wantError(t, err, want)
	}
}

func TestKeyFile(t *testing.T) {
	name, key := filepath.Join(t.TempDir(), "hnet.key"), must(suci.GenerateKey(suci.ProfileA))
	if err := key.WriteFile(name); err != nil {
		t.Fatal(err)
	}
	if mode := must(os.Stat(name)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("mode %v", mode)
	}
	if err := must(suci.GenerateKey(suci.ProfileB)).WriteFile(name); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second key: %v", err)
	}
	if !bytes.Equal(must(suci.ParsePrivateKey(must(os.ReadFile(name)))).PEM(), key.PEM()) {
		t.Error("the file holds another key")
	}
	_, err := suci.ParsePrivateKey(append(key.PEM(), key.PEM()...))
	wantError(t, err, "2 private keys")
}

func TestPrivateKeyDoesNotPrint(t *testing.T) {
	key := must(suci.NewPrivateKey(suci.ProfileB, bytes.Repeat([]byte{0x77}, 32)))
	inner := struct{ key suci.PrivateKey }{*key}
	got := fmt.Sprintf("%v %+v %#v %x %s %d %x", key, *key, key, key, must(json.Marshal([]any{key})), inner, inner)
	if strings.Contains(got, "7777777") || strings.Contains(got, "119 119") || !strings.HasPrefix(got, "private key of profile_b") {
		t.Error(got)
	}
}
