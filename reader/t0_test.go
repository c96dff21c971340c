package reader_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

var h = testkit.Hex

// A script is a card that expects these commands, each followed by its reply.
type script []string

func (s *script) Transmit(command []byte) ([]byte, error) {
	if len(*s) == 0 || !bytes.Equal(command, h((*s)[0])) {
		return nil, fmt.Errorf("unexpected command %X; the script goes on with %.60q", command, *s)
	}
	reply := h((*s)[1])
	*s = (*s)[2:]
	return reply, nil
}

type cardFunc func([]byte) ([]byte, error)

func (f cardFunc) Transmit(command []byte) ([]byte, error) { return f(command) }

func transmit(ctx context.Context, conn *reader.Conn, command string) ([]byte, error) {
	cmd, err := apdu.ParseCommand(h(command))
	if err != nil {
		return nil, err
	}
	resp, err := conn.Transmit(ctx, cmd)
	if err != nil {
		return nil, err
	}
	return resp.MarshalBinary()
}

func TestT0(t *testing.T) {
	full, more := strings.Repeat("AA", 256), strings.Repeat("BB", 16)
	for _, c := range []struct {
		name, command, want string
		wire                script
	}{
		{"C.1.1 case 1", "00440000", "9000", script{"0044000000", "9000"}},
		{"C.1.2 case 2", "80F2000000", "0102 9000", script{"80F2000000", "6C02", "80F2000002", "0102 9000"}},
		{"C.1.2 case 2, 256 bytes", "00B0000000", full + "9000", script{"00B0000000", full + "9000"}},
		{"C.1.3 case 3", "00D6000001AA", "9000", script{"00D6000001AA", "9000"}},
		{"C.1.4 case 4", "00A40004023F0000", "6200 9000", script{"00A40004023F00", "6102", "00C0000002", "6200 9000"}},
		{"C.1.5 6C then 61", "00B0000000", "010203 9000", script{"00B0000000", "6C03", "00B0000003", "6102", "00C0000002", "0102 6101", "00C0000001", "03 9000"}},
		{"C.1.6 chained", "00A40004023F0000", full + more + "9000", script{"00A40004023F00", "6100", "00C0000000", full + "6110", "00C0000010", more + "9000"}},
		{"C.1.7 warning", "00A40004026F0700", "6200 6283", script{"00A40004026F07", "6283", "00C0000000", "6C02", "00C0000002", "6200 9000"}},
		{"warning with nothing to fetch", "00A40004026F0700", "6283", script{"00A40004026F07", "6283", "00C0000000", "6F00"}},
		{"warning that came with its data", "00A40004026F0700", "6200 6283", script{"00A40004026F07", "6200 6283"}},
		{"application status on case 4", "80C2000001AA00", "01 9110", script{"80C2000001AA", "9110", "00C0000000", "01 9000"}},
		{"case 3 does not fetch after a warning", "00200001 08 31323334FFFFFFFF", "63C2", script{"00200001 08 31323334FFFFFFFF", "63C2"}},
		{"an empty search does not fetch", "00A2010401AA00", "6282", script{"00A2010401AA", "6282"}},
		{"an error does not fetch", "00A40004026F0700", "6A82", script{"00A40004026F07", "6A82"}},
		{"6C is followed once", "80F2000000", "6C2C", script{"80F2000000", "6C2B", "80F200002B", "6C2C"}},
		{"data is never sent twice", "00D6000001AA", "6C02", script{"00D6000001AA", "6C02"}},
		{"67 is the caller's", "00B20104FF", "6716", script{"00B20104FF", "6716"}},
		{"proactive command", "00B0000001", "01 91A5", script{"00B0000001", "01 91A5"}},
		{"class 81", "81E2910001AA", "01 9000", script{"81E2910001AA", "6101", "01C0000001", "01 9000"}},
		{"class CF", "CFE2910001AA", "01 9000", script{"CFE2910001AA", "6101", "4FC0000001", "01 9000"}},
		{"2G", "A0A40000027F20", "01 9000", script{"A0A40000027F20", "9F01", "A0C0000001", "01 9000"}},
		{"2G error", "A0A40000027F2000", "9404", script{"A0A40000027F20", "9404"}},
		{"2G download error", "A0C2000001AA", "01 9E01", script{"A0C2000001AA", "9E01", "A0C0000001", "01 9000"}},
		{"extended Le", "00B00000000000", "01 9000", script{"00B0000000", "01 9000"}},
	} {
		got, err := transmit(t.Context(), reader.Wrap(&c.wire, reader.Info{}), c.command)
		if err != nil || !bytes.Equal(got, h(c.want)) || len(c.wire) > 0 {
			t.Errorf("%s: got %X, %v; not sent: %v", c.name, got, err, c.wire)
		}
	}
}

func TestT1LeavesAPDUsUnchanged(t *testing.T) {
	for _, command := range []string{"00440000", "00A40004023F0000", "00B00000000101"} {
		conn := reader.Wrap(&script{command, "6283"}, reader.Info{Protocol: reader.T1})
		if got, err := transmit(t.Context(), conn, command); err != nil || !bytes.Equal(got, h("6283")) {
			t.Errorf("%s: %X, %v", command, got, err)
		}
	}
}

func TestGetResponseClassOverride(t *testing.T) {
	conn := reader.Wrap(&script{"81E2910001AA", "6101", "81C0000001", "01 9000"}, reader.Info{})
	conn.SetGetResponseClass(func(c apdu.Class) apdu.Class { return c })
	if _, err := transmit(t.Context(), conn, "81E2910001AA"); err != nil {
		t.Error(err)
	}
}

func TestBadReplies(t *testing.T) {
	for _, reply := range []string{"", "90", "6100", "AA 6101", strings.Repeat("AA", 256) + "6100", strings.Repeat("AA", 65537) + "9000"} {
		exchanges := 0
		conn := reader.Wrap(cardFunc(func([]byte) ([]byte, error) { exchanges++; return h(reply), nil }), reader.Info{})
		if _, err := transmit(t.Context(), conn, "00B0000000"); !errors.Is(err, reader.ErrProtocol) || exchanges > 513 {
			t.Errorf("%.20s: %v after %d exchanges", reply, err, exchanges)
		}
	}
	_, err := reader.Wrap(&script{}, reader.Info{}).Transmit(t.Context(), apdu.Command{Data: make([]byte, 256)})
	if !errors.Is(err, reader.ErrUnsupported) {
		t.Errorf("256 bytes under T=0: %v", err)
	}
}

// A real terminal's exchanges are made again from its APDUs alone.
func TestRecordedTerminal(t *testing.T) {
	var wire script
	var commands []apdu.Command
	for _, row := range testkit.Table(t, "trace-sja2.tsv") {
		if row["command"] == "ATR" {
			continue
		}
		wire = append(wire, row["command"], row["response"])
		cmd, err := apdu.ParseCommand(h(row["command"]))
		if err != nil {
			t.Fatalf("frame %s: %v", row["frame"], err)
		}
		switch {
		case cmd.INS == apdu.InsGetResponse:
			commands[len(commands)-1].Ne = apdu.MaxShortNe
			continue
		case cmd.Ne == apdu.MaxShortNe && len(row["response"]) == 4:
			cmd.Ne = 0 // P3 = '00' of case 1
		}
		commands = append(commands, cmd)
	}
	if len(wire) != 2*932 {
		t.Fatalf("%d exchanges in the trace", len(wire)/2)
	}
	conn := reader.Wrap(&wire, reader.Info{})
	for _, cmd := range commands {
		if resp, err := conn.Transmit(t.Context(), cmd); err != nil || resp.SW.SW1() == 0x61 {
			t.Fatalf("%v: %v, %v", cmd, resp, err)
		}
	}
	if len(wire) > 0 {
		t.Errorf("%d exchanges were not made", len(wire)/2)
	}
}

// The card's replies are the input, each after a length byte.
func FuzzT0(f *testing.F) {
	f.Add(h("00A40004023F0000"), h("026102 0462009000"))
	f.Add(h("00B0000000"), h("026C03 026102 0401026101"))
	f.Fuzz(func(t *testing.T, command, replies []byte) {
		cmd, err := apdu.ParseCommand(command)
		if err != nil {
			return
		}
		withData := 0
		reader.Wrap(cardFunc(func(tpdu []byte) ([]byte, error) {
			if len(tpdu) > 5 {
				withData++
			}
			if len(replies) == 0 {
				return nil, reader.ErrRemoved
			}
			reply := replies[1:min(len(replies), 1+int(replies[0]))]
			replies = replies[1+len(reply):]
			return reply, nil
		}), reader.Info{}).Transmit(t.Context(), cmd)
		if withData > 1 {
			t.Errorf("the data was sent %d times", withData)
		}
	})
}
