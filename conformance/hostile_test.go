package conformance_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// hostile is a card whose replies are changed from some exchange on.
type hostile struct {
	*virtual.Card
	n, from, count int
	change         func(reply []byte) []byte
}

func (h *hostile) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	reply, err := h.Card.Exchange(ctx, command)
	if h.n++; h.n > h.from && h.n <= h.from+h.count {
		reply = h.change(reply)
	}
	return reply, err
}

// survive checks that a procedure comes to an end by itself and with a report.
func survive(t *testing.T, p conformance.Procedure, secrets conformance.Secrets, h *hostile) {
	t.Helper()
	opts := virtual.Options{SingleVerification: p.Needs.SingleVerification}
	if p.Needs.Link == conformance.T1 {
		opts.Protocol = reader.T1
	}
	h.Card = virtual.New(opts)
	report, _ := run(t, h, secrets, conformance.Destructive, p)
	if text := report.Cases[0].String(); strings.Contains(text, "panic") || len(text) > 1<<16 {
		t.Fatalf("from exchange %d:\n%s", h.from, text)
	}
	if err := report.WriteJUnit(io.Discard); err != nil {
		t.Fatal(err)
	}
}

func TestHostileCard(t *testing.T) {
	random, secrets := rand.New(rand.NewPCG(31, 122)), testSecrets()
	changes := []func([]byte) []byte{
		func(r []byte) []byte { return r[:random.IntN(len(r))] },
		func(r []byte) []byte { return r[random.IntN(len(r)-1):] },
		func(r []byte) []byte { r[random.IntN(len(r))] = byte(random.Uint32()); return r },
		func(r []byte) []byte { return append(bytes.Repeat([]byte{0x62}, 60000), r...) },
		func([]byte) []byte { return []byte{0x00, 0x61, 0x01} },
		func([]byte) []byte { return []byte{0x90, 0x00} },
	}
	for _, p := range conformance.All() {
		for _, change := range changes {
			for _, count := range []int{1, 1 << 30} {
				survive(t, p, secrets, &hostile{from: random.IntN(120), count: count, change: change})
			}
		}
	}
}

// FuzzReply puts any reply in the place of any of a card's.
func FuzzReply(f *testing.F) {
	f.Add(uint8(0), uint16(1), testkit.Hex("620782054221000005 9000"))
	f.Add(uint8(4), uint16(30), testkit.Hex("62118205462100FFFF83026F808B036F0601 9000"))
	f.Add(uint8(6), uint16(24), testkit.Hex("6217820278218B062F0600010001C6099001C0950083011100 9000"))
	f.Add(uint8(8), uint16(3), testkit.Hex("61 00"))
	all, secrets := conformance.All(), testSecrets()
	f.Fuzz(func(t *testing.T, which uint8, at uint16, reply []byte) {
		survive(t, all[int(which)%len(all)], secrets, &hostile{from: int(at % 400), count: 1, change: func([]byte) []byte { return bytes.Clone(reply) }})
	})
}
