package mbim_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newModem() *wwantest.Modem {
	return wwantest.MBIM(virtual.New(virtual.Options{}), wwantest.Quirks{})
}

func open(t *testing.T, m *wwantest.Modem, opts mbim.Options) *reader.Conn {
	t.Helper()
	conn, err := mbim.New(t.Context(), m.Dial(), opts)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// useAll sends every message that the driver has, and long ones in both directions.
func useAll(t *testing.T, opts mbim.Options) *wwantest.Modem {
	m := newModem()
	conn, record := open(t, m, opts), bytes.Repeat([]byte{3}, 176)
	check(t, usim.New(conn).UpdateRecord(t.Context(), ef.SMS, 1, record))
	m.ResetCard(false, 0)
	if _, err := usim.New(conn).ReadRecord(t.Context(), ef.SMS, 1); !errors.Is(err, reader.ErrReset) || !strings.Contains(err.Error(), "87430003") {
		t.Errorf("after a reset: %v", err)
	}
	if got, err := usim.New(conn).ReadRecord(t.Context(), ef.SMS, 1); err != nil || !bytes.Equal(got, record) {
		t.Errorf("read back %X, %v", got, err)
	}
	if check(t, conn.Close()); m.Held() != "" {
		t.Errorf("not given back: %s", m.Held())
	}
	return m
}

func TestFragmentsBothWays(t *testing.T) {
	most := map[bool]uint32{}
	for _, f := range useAll(t, mbim.Options{MaxTransfer: 64}).Frames() {
		if len(f.Bytes) > 64 {
			t.Errorf("a frame of %d bytes", len(f.Bytes))
		} else if len(f.Bytes) >= 20 {
			most[f.ToModem] = max(most[f.ToModem], binary.LittleEndian.Uint32(f.Bytes[12:]))
		}
	}
	if most[true] < 5 || most[false] < 5 {
		t.Errorf("the most fragments to and from the modem: %v", most)
	}
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	tshark, text2pcap := testkit.Tool(t, "tshark"), testkit.Tool(t, "text2pcap")
	var dump strings.Builder
	frames := slices.Concat(useAll(t, mbim.Options{}).Frames(), useAll(t, mbim.Options{MaxTransfer: 64}).Frames())
	for _, f := range frames {
		fmt.Fprintf(&dump, "0000 % X\n", f.Bytes)
	}
	// The last frame is an APDU that points past its end, to show that tshark would notice.
	bad := slices.Clone(frames[slices.IndexFunc(frames, func(f wwantest.Frame) bool { return f.ToModem && len(f.Bytes) > 200 })].Bytes)
	bad[61]++
	fmt.Fprintf(&dump, "0000 % X\n", bad)
	text, capture := filepath.Join(t.TempDir(), "frames.txt"), filepath.Join(t.TempDir(), "frames.pcapng")
	check(t, os.WriteFile(text, []byte(dump.String()), 0o600))
	check(t, exec.Command(text2pcap, "-P", "mbim.control", text, capture).Run())
	// A TPDU without its response is not what tshark's dissector for SIMs takes.
	out, err := exec.Command(tshark, "-r", capture, "--disable-protocol", "gsm_sim", "--disable-protocol", "iso7816", "-T", "fields", "-e", "_ws.col.Info", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	check(t, err)
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	for i, line := range lines {
		if isSound := strings.HasSuffix(line, "\t\t"); isSound != (i < len(frames)) {
			t.Errorf("frame %d of %d: %s", i+1, len(frames)+1, line)
		}
	}
	for _, want := range []string{"OPEN_MSG", "UICC_ATR", "UICC_APP_LIST", "UICC_OPEN_CHANNEL", "UICC_APDU", "UICC_CLOSE_CHANNEL", "CLOSE_MSG"} {
		if len(lines) != len(frames)+1 || !strings.Contains(string(out), want) {
			t.Errorf("%d lines for %d frames, or no %s", len(lines), len(frames)+1, want)
		}
	}
}

// lastCommand returns the last command of a number, from its service on.
func lastCommand(m *wwantest.Modem, id byte) []byte {
	for _, f := range slices.Backward(m.Frames()) {
		if f.ToModem && len(f.Bytes) >= 48 && f.Bytes[20] == 0xC2 && f.Bytes[36] == id {
			return f.Bytes[20:]
		}
	}
	return nil
}

func TestCommandsAreThoseOfMbimcli(t *testing.T) {
	mbimcli := testkit.Tool(t, "mbimcli")
	ours, theirs := newModem(), newModem()
	conn := open(t, ours, mbim.Options{})
	_, err := conn.Transmit(t.Context(), apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsStatus, P2: 0x0C})
	check(t, errors.Join(err, conn.Close()))
	opening := lastCommand(ours, wwantest.MBIMOpenChannel)
	group := binary.LittleEndian.Uint32(opening[40:])

	device, _ := ptytest.ServeRaw(t, theirs.Serve)
	for _, c := range []struct {
		id   byte
		flag string
	}{
		{wwantest.MBIMGetATR, "--ms-query-uicc-atr"},
		{wwantest.MBIMApplications, "--ms-query-uicc-application-list"},
		{wwantest.MBIMOpenChannel, fmt.Sprintf("--ms-set-uicc-open-channel=application-id=%X,selectp2arg=4,channel-group=%d", opening[44:], group)},
		{wwantest.MBIMSendAPDU, "--ms-set-uicc-apdu=channel=1,secure-message=none,classbyte-type=extended,command=81F2000C00"},
		{wwantest.MBIMCloseChannel, fmt.Sprintf("--ms-set-uicc-close-channel=channel=1,channel-group=%d", group)},
	} {
		out, err := exec.Command(mbimcli, "-d", device, c.flag).CombinedOutput()
		got, want := lastCommand(ours, c.id), lastCommand(theirs, c.id)
		if err != nil || want == nil || !bytes.Equal(got, want) || c.id == wwantest.MBIMSendAPDU && !strings.Contains(string(out), "144") {
			t.Errorf("%s: %v: %s\nwe sent %X\nit sent %X", c.flag, err, out, got, want)
		}
	}
}

func TestClassByte(t *testing.T) {
	card, seen := virtual.New(virtual.Options{}), apdu.Class(0)
	conn := open(t, wwantest.MBIM(card, wwantest.Quirks{OwnChannels: 1}), mbim.Options{}) // so ours is channel 2
	card.Inject(virtual.Fault{Match: func(cmd apdu.Command) bool {
		if cmd.INS == apdu.InsGetChallenge {
			seen = cmd.CLA
		}
		return false
	}})
	for class, want := range map[apdu.Class]apdu.Class{0x00: 0x02, 0x08: 0x0A, 0x80: 0x82, 0x88: 0x8A, 0x84: 0, 0x0C: 0, 0x10: 0} {
		seen = 0
		_, err := conn.Transmit(t.Context(), apdu.Command{CLA: class, INS: apdu.InsGetChallenge, Ne: 8})
		if seen != want || errors.Is(err, reader.ErrUnsupported) != (want == 0) {
			t.Errorf("class %02X reached the card as %02X, %v", byte(class), byte(seen), err)
		}
	}
}

// OPEN and CLOSE would end the data connection of the program that opened the function.
func TestOpenFunctionIsLeftAlone(t *testing.T) {
	m := newModem()
	device := m.Dial()
	device.Write(testkit.Hex("01000000 10000000 01000000 00100000"))
	device.Read(make([]byte, 16))
	device.Close()
	m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
		if r.ID&wwantest.Control != 0 {
			t.Errorf("sent message %d", r.ID&^wwantest.Control)
		}
		return nil
	})
	if check(t, open(t, m, mbim.Options{}).Close()); len(m.Channels()) > 0 {
		t.Errorf("not given back: %s", m.Held())
	}
}

// A modem also says "not initialised" when it has only been given its PIN.
func TestChannelsAreClosedAfterAFalseAlarm(t *testing.T) {
	m := newModem()
	conn := open(t, m, mbim.Options{})
	m.Refuse(wwantest.MBIMSendAPDU, wwantest.Refusal{Code: 0x87430003})
	_, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
	if check(t, conn.Close()); !errors.Is(err, reader.ErrReset) || m.Held() != "" {
		t.Errorf("%v; not given back: %s", err, m.Held())
	}
}

func TestOpenFails(t *testing.T) {
	for want, c := range map[string]struct {
		id, status uint32
		match      error
	}{
		"try its AT port":             {wwantest.MBIMOpenChannel, 9, reader.ErrUnsupported},
		"SIM not inserted":            {wwantest.MBIMGetATR, 3, reader.ErrNoCard},
		"SELECT failed":               {wwantest.MBIMOpenChannel, 0x87430002, apdu.ErrFileNotFound},
		"refused Open: busy":          {wwantest.MBIMOpen, 1, reader.ErrBusy},
		"APDU: operation not allowed": {wwantest.MBIMSendAPDU, 28, reader.ErrUnsupported},
	} {
		m := newModem()
		m.Refuse(c.id, wwantest.Refusal{Code: c.status})
		_, err := mbim.New(t.Context(), m.Dial(), mbim.Options{})
		if e, ok := errors.AsType[*wwan.CommandError](err); !ok || e.Code != c.status || !errors.Is(err, c.match) || !strings.Contains(err.Error(), want) || m.Held() != "" {
			t.Errorf("got %v, want %q; not given back: %s", err, want, m.Held())
		}
	}
	if _, err := mbim.New(t.Context(), newModem().Dial(), mbim.Options{MaxTransfer: 20}); !strings.Contains(fmt.Sprint(err), "64 to 65535") {
		t.Errorf("frames of 20 bytes: %v", err)
	}
}
