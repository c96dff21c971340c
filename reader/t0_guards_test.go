package reader_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// A card takes the bytes after a PIN command with a new P3 for a PIN, which costs a try.
func TestWrongLeIsNotFollowedOnAPINCommand(t *testing.T) {
	for _, header := range []string{"00200001", "0020000A", "00240001", "00260001", "00280001", "002C0001", "01200081", "A0200001", "80760100"} {
		wire := script{header + "00", "6C08"}
		if got, err := transmit(t.Context(), reader.Wrap(&wire, reader.Info{}), header); err != nil || !bytes.Equal(got, h("6C08")) {
			t.Errorf("%s: got %X, %v", header, got, err)
		}
	}
}

// A secret command's mark reaches observers on each exchange that belongs to it.
func TestSecretCoversEveryExchange(t *testing.T) {
	for _, c := range []struct {
		cmd  apdu.Command
		wire script
	}{
		{apdu.Command{INS: apdu.InsReadBinary, Ne: 256}, script{"00B0000000", "6C02", "00B0000002", "0102 9000"}},
		{apdu.Command{INS: apdu.InsAuthenticate, Data: []byte{1}, Ne: 256}, script{"008800000101", "6101", "00C0000001", "01 6101", "00C0000001", "02 9000"}},
		{apdu.Command{INS: apdu.InsAuthenticate, Data: []byte{1}, Ne: 256}, script{"008800000101", "62F3", "00C0000000", "6C01", "00C0000001", "02 9000"}},
	} {
		conn := reader.Wrap(&c.wire, reader.Info{})
		conn.Observe(func(e reader.Event) {
			if !e.Secret {
				t.Errorf("%X is not marked", e.Command)
			}
		})
		c.cmd.Secret = true
		if _, err := conn.Transmit(t.Context(), c.cmd); err != nil || len(c.wire) > 0 {
			t.Errorf("%v; not sent: %v", err, c.wire)
		}
	}
}

func TestFailureHalfwayReplacesTheWarning(t *testing.T) {
	wire := script{"00A40004026F07", "6283", "00C0000000", "62 6101", "00C0000001", "6F00"}
	if got, err := transmit(t.Context(), reader.Wrap(&wire, reader.Info{}), "00A40004026F0700"); err != nil || !bytes.Equal(got, h("62 6F00")) {
		t.Errorf("got %X, %v", got, err)
	}
}
