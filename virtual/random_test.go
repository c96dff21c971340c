package virtual_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// randomCommands returns a source of commands that mostly fit the files of img,
// and so reach states that random bytes seldom do.
func randomCommands(img *cardimage.Image, random *rand.Rand) func() apdu.Command {
	var file cardimage.File
	pick := func(from ...byte) byte { return from[random.IntN(len(from))] }
	data := func(n int) []byte {
		b := make([]byte, n)
		for i := range b {
			b[i] = pick(0, 1, 2, 0x81, 0xA0, 0xFF)
		}
		return b
	}
	return func() apdu.Command {
		small, length := pick(0, 0, 1, 2, 3, 0xFF), 1+random.IntN(5)
		if len(file.Records) > 0 {
			length = len(file.Records[0])
		}
		switch random.IntN(12) {
		case 0:
			file = img.Files[random.IntN(len(img.Files))]
			var path []byte
			if file.Path.InApplication() {
				path = []byte{0x7F, 0xFF}
			}
			for _, id := range file.Path.IDs() {
				path = append(path, byte(id>>8), byte(id))
			}
			return apdu.Command{INS: apdu.InsSelect, P1: 0x08, P2: 0x04, Data: path, Ne: 256}
		case 1:
			return apdu.Command{INS: apdu.InsReadBinary, P2: small, Ne: 256}
		case 2:
			return apdu.Command{INS: apdu.InsUpdateBinary, P2: small, Data: data(length)}
		case 3:
			return apdu.Command{INS: apdu.InsReadRecord, P1: small, P2: pick(2, 3, 4), Ne: 256}
		case 4:
			return apdu.Command{INS: apdu.InsUpdateRecord, P1: small, P2: pick(2, 3, 4), Data: data(length)}
		case 5:
			return apdu.Command{INS: apdu.InsSearchRecord, P1: small, P2: 6, Data: append([]byte{pick(4, 5, 6, 7, 12, 15)}, data(2)...), Ne: 256}
		case 6:
			return apdu.Command{CLA: 0x80, INS: apdu.InsIncrease, Data: data(1 + random.IntN(4)), Ne: 256}
		case 7:
			return apdu.Command{CLA: 0x80, INS: apdu.InsSetData, P2: pick(0x80, 0x80, 0, 0x40), Data: data(1 + random.IntN(3))}
		case 8:
			return apdu.Command{CLA: 0x80, INS: apdu.InsRetrieveData, P2: 0x80, Data: []byte{pick(0x5C, 0x81, 0xA0)}, Ne: 256}
		case 9:
			return apdu.Command{INS: apdu.Instruction(pick(0x04, 0x44, 0x44, 0x44))}
		case 10:
			key := []struct {
				ref   byte
				value string
			}{{0x01, "$pin1"}, {0x81, "$pin2"}, {0x11, "$upin"}, {0x0A, "$adm"}}[random.IntN(4)]
			return apdu.Command{INS: apdu.Instruction(pick(0x20, 0x26, 0x28)), P1: pick(0, 0, 0x91), P2: key.ref, Data: testkit.Hex(scriptWords.Replace(key.value))}
		}
		if random.IntN(8) > 0 {
			return apdu.Command{CLA: 0x80, INS: apdu.InsGetIdentity, P2: 1, Ne: 256}
		}
		return apdu.Command{INS: apdu.InsSelect, P1: 0x04, P2: 0x04, Data: []byte{0xA0, 0, 0, 0, 0x87, 0x10, pick(2, 2, 2, 4)}, Ne: 256}
	}
}

// A terminal gets the same answers under both protocols, and from a card that was
// saved and loaded as from one that was only reset.
func TestProtocolAndSavingMakeNoDifference(t *testing.T) {
	for seed := range uint64(4) {
		img := cardT0().Image()
		next := randomCommands(img, rand.New(rand.NewPCG(seed, 0)))
		cards := [2]*virtual.Card{mustLoad(t, img, reader.T0), mustLoad(t, img, reader.T1)}
		for range 3 {
			first, second := cards[0].Connect(), cards[1].Connect()
			for range 3000 {
				cmd := next()
				a, errA := first.Transmit(t.Context(), cmd)
				b, errB := second.Transmit(t.Context(), cmd)
				if errA != nil || errB != nil || a.SW != b.SW || !bytes.Equal(a.Data, b.Data) {
					t.Fatalf("seed %d, %v: %X %v %v, but %X %v %v", seed, cmd, a.Data, a.SW, errA, b.Data, b.SW, errB)
				}
			}
			first.Close()
			cards[1] = saved(t, cards[1])
		}
		if after := encoded(t, cards[0].Image()); after != encoded(t, cards[1].Image()) || after == encoded(t, img) {
			t.Errorf("seed %d: the images differ, or nothing was written", seed)
		}
	}
}
