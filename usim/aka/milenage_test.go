package aka

import (
	"bytes"
	"crypto/aes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/big"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The test sets of TS 35.207: K, RAND, SQN, AMF, OP; then OPc, f1, f1*, f2, f5, f3, f4, f5*.
var testSets = []string{
	`465b5ce8b199b49faa5f0a2ee238a6bc 23553cbe9637a89d218ae64dae47bf35 ff9bb4d0b607 b9b9 cdc202d5123e20f62b6d676ac72cb318
	cd63cb71954a9f4e48a5994e37a02baf 4a9ffac354dfafb3 01cfaf9ec4e871e9 a54211d5e3ba50bf aa689c648370
	b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441 451e8beca43b`,
	`0396eb317b6d1c36f19c1c84cd6ffd16 c00d603103dcee52c4478119494202e8 fd8eef40df7d af17 ff53bade17df5d4e793073ce9d7579fa
	53c15671c60a4b731c55b4a441c0bde2 5df5b31807e258b0 a8c016e51ef4a343 d3a628ed988620f0 c47783995f72
	58c433ff7a7082acd424220f2b67c556 21a8c1f929702adb3e738488b9f5c5da 30f1197061c1`,
	`fec86ba6eb707ed08905757b1bb44b8f 9f7c8d021accf4db213ccff0c7f71a6a 9d0277595ffc 725c dbc59adcb6f9a0ef735477b7fadf8374
	1006020f0a478bf6b699f15c062e42b3 9cabc3e99baf7281 95814ba2b3044324 8011c48c0c214ed2 33484dc2136b
	5dbdbb2954e8f3cde665b046179a5098 59a92d3b476a0443487055cf88b2307b deacdd848cc6`,
	`9e5944aea94b81165c82fbf9f32db751 ce83dbc54ac0274a157c17f80d017bd6 0b604a81eca8 9e09 223014c5806694c007ca1eeef57f004f
	a64a507ae1a2a98bb88eb4210135dc87 74a58220cba84c49 ac2cc74a96871837 f365cd683cd92e96 f0b9c08ad02e
	e203edb3971574f5a94b0d61b816345d 0c4524adeac041c4dd830d20854fc46b 6085a86c6f63`,
	`4ab1deb05ca6ceb051fc98e77d026a84 74b0cd6031a1c8339b2b6ce2b8c4a186 e880a1b580b6 9f07 2d16c5cd1fdf6b22383584e3bef2a8d8
	dcf07cbd51855290b92a07a9891e523e 49e785dd12626ef2 9e85790336bb3fa2 5860fc1bce351e7e 31e11a609118
	7657766b373d1c2138f307e3de9242f9 1c42e960d89b8fa99f2744e0708ccb53 fe2555e54aa9`,
	`6c38a116ac280c454f59332ee35c8c4f ee6466bc96202c5a557abbeff8babf63 414b98222181 4464 1ba00a1a7c6700ac8c3ff3e96ad08725
	3803ef5363b947c6aaa225e58fae3934 078adfb488241a57 80246b8d0186bcf1 16c8233f05a0ac28 45b0f69ab06c
	3f8c7587fe8e4b233af676aede30ba3b a7466cc1e6b2a1337d49d3b66e95d7b4 1f53cd2b1113`,
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestPublishedSets(t *testing.T) {
	for i, set := range testSets {
		f := strings.Fields(set)
		field := func(n int) block { return block(testkit.Hex(f[n])) }
		k, rand, coded, amf := field(0), field(1), [6]byte(testkit.Hex(f[2])), [2]byte(testkit.Hex(f[3]))
		opc, sqn := OPc(k, field(4)), new(big.Int).SetBytes(coded[:]).Uint64()
		m := New(k, opc)
		v, auts := must(m.Vector(rand, sqn, amf)), must(m.AUTS(rand, sqn))
		_, macS := m.run(rand).macs(coded, amf)
		got := fmt.Sprintf("%x %x %x %x %x %x %x %x", opc[:], v.AUTN[8:], macS, v.RES,
			conceal([6]byte(v.AUTN[:]), coded), v.CK[:], v.IK[:], conceal([6]byte(auts), coded))
		if want := strings.Join(f[5:], " "); got != want {
			t.Errorf("set %d:\n got %s\nwant %s", i+1, got, want)
		}
		if back, n, err := m.Verify(rand, v.AUTN); err != nil || n != sqn || back != v {
			t.Errorf("set %d: Verify = %X, %v", i+1, n, err)
		}
		if n, err := m.ResolveAUTS(rand, auts); err != nil || n != sqn {
			t.Errorf("set %d: ResolveAUTS = %X, %v", i+1, n, err)
		}
		// What osmo-auc-gen gives for the first set.
		if gsm := m.Triplet(rand); i == 0 && fmt.Sprintf("%x %x", gsm.SRES, gsm.Kc[:]) != "46f8416a eae4be823af9a08b" {
			t.Errorf("SRES and Kc = %x, %x", gsm.SRES, gsm.Kc[:])
		}
	}
}

func TestNoChangedBitIsAccepted(t *testing.T) {
	m := New(Key{1}, Key{2})
	v := must(m.Challenge(64, [2]byte{0x80}))
	auts := must(m.AUTS(v.RAND, 32))
	for bit := range 128 {
		flipped := func(b []byte) []byte {
			b = bytes.Clone(b)
			b[bit/8%len(b)] ^= 1 << (bit % 8)
			return b
		}
		_, _, autnErr := m.Verify(v.RAND, block(flipped(v.AUTN[:])))
		_, autsErr := m.ResolveAUTS(v.RAND, flipped(auts))
		if resErr := v.CheckRES(flipped(v.RES[:])); autnErr != ErrWrongMAC || autsErr != ErrWrongMAC || resErr != ErrWrongRES {
			t.Fatalf("bit %d: %v; %v; %v", bit, autnErr, autsErr, resErr)
		}
	}
	for n := range len(v.RES) + 2 {
		if err := v.CheckRES(append(v.RES[:], 0)[:n]); errors.Is(err, ErrWrongRES) == (n == len(v.RES)) {
			t.Errorf("%d bytes of RES: %v", n, err)
		}
	}
	if other := must(m.Challenge(64, [2]byte{0x80})); other.RAND == v.RAND {
		t.Error("two challenges have one RAND")
	}
}

func TestRefusals(t *testing.T) {
	m, far, twins := New(Key{1}, Key{2}), StandardConstants(), StandardConstants()
	far.R[4], twins.R[2], twins.C[2] = 128, twins.R[1], twins.C[1]
	failure := func(_ any, err error) error { return err }
	for _, test := range []struct {
		err  error
		want string
	}{
		{failure(m.Challenge(MaxSQN, [2]byte{})), "<nil>"},
		{failure(m.Challenge(MaxSQN+1, [2]byte{})), "48 bits"},
		{failure(m.AUTS(block{}, MaxSQN+1)), "48 bits"},
		{failure(m.ResolveAUTS(block{}, make([]byte, 5))), "5 bytes, not 14"},
		{failure(NewWithConstants(Key{}, Key{}, far)), "r5 is 128"},
		{failure(NewWithConstants(Key{}, Key{}, twins)), "r3 and c3 equal r2 and c2"},
	} {
		if !strings.Contains(fmt.Sprint(test.err), test.want) {
			t.Errorf("got %v, want %s", test.err, test.want)
		}
	}
}

// No test set has other constants, so this is TS 35.206, 4.1 again, on integers.
func TestOtherConstants(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	draw := func() (b block) { random.Read(b[:]); return b }
	sum := func(terms ...block) (b block) {
		n := new(big.Int)
		for _, term := range terms {
			n.Xor(n, new(big.Int).SetBytes(term[:]))
		}
		return block(n.FillBytes(b[:]))
	}
	rot := func(b block, r uint8) block {
		twice := new(big.Int).SetBytes(append(b[:], b[:]...))
		return block(twice.Rsh(twice, 128-uint(r)).FillBytes(make([]byte, 32))[16:])
	}
	for first := range uint8(128) {
		k, opc, challenge, c := draw(), draw(), draw(), Constants{}
		for i := range c.R {
			c.R[i], c.C[i] = (first+29*uint8(i))%128, draw()
		}
		e := func(b block) block { must(aes.NewCipher(k[:])).Encrypt(b[:], b[:]); return b }
		temp, in1 := e(sum(challenge, opc)), block{6: 0x80, 14: 0x80}
		out := func(i int) block { return sum(e(sum(rot(sum(temp, opc), c.R[i-1]), c.C[i-1])), opc) }
		out1, out2, out5 := sum(e(sum(temp, rot(sum(in1, opc), c.R[0]), c.C[0])), opc), out(2), out(5)

		m := must(NewWithConstants(k, opc, c))
		v := must(m.Vector(challenge, 0, [2]byte{0x80}))
		got := fmt.Sprintf("%x %x %x %x %x", v.AUTN, v.RES, v.CK[:], v.IK[:], must(m.AUTS(challenge, 0))[:6])
		if want := fmt.Sprintf("%x8000%x %x %x %x %x", out2[:6], out1[:8], out2[8:], out(3), out(4), out5[:6]); got != want {
			t.Fatalf("r = %d:\n got %s\nwant %s", c.R, got, want)
		}
	}
}

func TestAgainstOsmoAucGen(t *testing.T) {
	tool, random := testkit.Tool(t, "osmo-auc-gen"), rand.NewChaCha8([32]byte{})
	for _, sqn := range []uint64{32, 4711, 1<<33 + 5, 1<<47 + 64} {
		var k, op, challenge block
		for _, b := range [][]byte{k[:], op[:], challenge[:]} {
			random.Read(b)
		}
		expect := func(args string, lines ...string) {
			args = fmt.Sprintf("-3 -a milenage -k %x -O %x -r %x -f 8001 %s", k, op, challenge, args)
			out, err := exec.Command(tool, strings.Fields(args)...).CombinedOutput()
			for _, line := range lines {
				if err != nil || !strings.Contains(string(out), "\n"+line+"\n") {
					t.Errorf("%v: no %q in\n%s", err, line, out)
				}
			}
		}
		m := New(k, OPc(k, op))
		v, gsm := must(m.Vector(challenge, sqn, [2]byte{0x80, 0x01})), m.Triplet(challenge)
		expect(fmt.Sprint("-s ", sqn), strings.Split(fmt.Sprintf("AUTN:\t%x,RES:\t%x,CK:\t%x,IK:\t%x,SRES:\t%x,Kc:\t%x",
			v.AUTN, v.RES, v.CK[:], v.IK[:], gsm.SRES, gsm.Kc[:]), ",")...)
		expect(fmt.Sprintf("-A %x", must(m.AUTS(challenge, sqn))), fmt.Sprint("SQN.MS:\t", sqn))
	}
}

func TestKeysNeverPrint(t *testing.T) {
	key := Key(bytes.Repeat([]byte{0xAB}, 16))
	m := New(key, key)
	for _, value := range []any{key, &key, m, *m, struct{ hidden Milenage }{*m}, Constants{C: [5]Key{key}},
		Vector{CK: key, IK: key}, Triplet{Kc: GSMKey(key[:])}, GSMKey(key[:])} {
		var out bytes.Buffer
		for _, verb := range strings.Fields("%v %+v %#v %s %x %X %d") {
			fmt.Fprintf(&out, verb, value)
		}
		out.Write(must(json.Marshal(value)))
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		for _, leak := range []string{"171 171", "171,171", "ababab", "ABABAB", "0xab, 0xab", "\xAB"} {
			if strings.Contains(out.String(), leak) {
				t.Errorf("a %T shows its key: %s", value, &out)
			}
		}
	}
}
