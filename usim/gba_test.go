package usim_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// AUTN* and the key are from "openssl dgst", for test set 1 of TS 35.207.
func TestGBAKeepsItsKeyOutOfTraces(t *testing.T) {
	autn, want := h("55F328B43577B9B9 2D83035AB7C3BBF1"), h("A18C16A2D745879246C29B70769652DB157FBA89044A4D77853AE0650A5E44E5")
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		ctx := t.Context()
		r, card := connect(virtual.New(virtual.Options{Protocol: protocol, GBA: true}))
		var recording, capture, logged bytes.Buffer
		taps := []*trace.Tap{trace.Record(r.conn, &recording), trace.Capture(r.conn, &capture)}
		trace.Log(r.conn, slog.New(slog.NewTextHandler(&logged, &slog.HandlerOptions{Level: slog.LevelDebug})))

		if _, err := card.DeriveNAFKey(ctx, testNAF, testIMPI); !errors.Is(err, apdu.ErrConditions) {
			t.Errorf("before bootstrapping: %v", err)
		}
		if got := must(card.BootstrapGBA(ctx, testRAND, autn)); !bytes.Equal(got.RES, h("A54211D5E3BA50BE")) {
			t.Errorf("%+v", got)
		}
		if key := must(card.DeriveNAFKey(ctx, testNAF, testIMPI)); !bytes.Equal(key, want) {
			t.Errorf("Ks_ext_NAF %X", []byte(key))
		}
		if stored := must(usim.Read(ctx, card, ef.GBABP)); !bytes.Equal(stored.RAND, testRAND) {
			t.Errorf("EF.GBABP %+v", stored)
		}
		if has, err := card.HasLocalKey(ctx, localKeyRequest.Key); has || err != nil {
			t.Errorf("local key: %v, %v", has, err)
		}
		if _, err := card.DeriveLocalKey(ctx, localKeyRequest); !errors.Is(err, apdu.ErrConditions) {
			t.Errorf("derive a local key: %v", err)
		}

		for _, tap := range taps {
			check(t, tap.Close())
		}
		for i, text := range []string{recording.String(), fmt.Sprintf("%X", capture.Bytes()), logged.String()} {
			text = strings.ToUpper(strings.ReplaceAll(text, " ", ""))
			if !strings.Contains(text, "DB20") || strings.Contains(text, fmt.Sprintf("%X", want[:4])) || strings.Contains(text, fmt.Sprintf("%X", want[28:])) {
				t.Errorf("%v: trace %d lacks the response, or shows the key:\n%s", protocol, i, text)
			}
		}
	}
}
