package qmi_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

type quirks = wwantest.Quirks

func newModem(q quirks) *wwantest.Modem { return wwantest.QMI(virtual.New(virtual.Options{}), q) }

func open(t *testing.T, m *wwantest.Modem, opts qmi.Options) *reader.Conn {
	t.Helper()
	conn, err := qmi.New(t.Context(), m.Dial(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := conn.Close(); err != nil || m.Held() != "" {
			t.Errorf("Close: %v; not given back: %s", err, m.Held())
		}
	})
	return conn
}

func expectIdentities(t *testing.T, conn *reader.Conn) {
	t.Helper()
	imsi, err1 := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
	iccid, err2 := usim.Read(t.Context(), usim.New(conn), ef.ICCID)
	if err := errors.Join(err1, err2); err != nil || imsi != "001010123456789" || iccid != "8900101012345678904" {
		t.Errorf("got %q, %q, %v", imsi, iccid, err)
	}
}

func TestFallbackToFileAccess(t *testing.T) {
	for _, code := range []uint32{82, 3, 94, 71} {
		for _, refused := range []uint32{wwantest.QMIOpenChannel, wwantest.QMISendAPDU} {
			m := newModem(quirks{})
			m.Refuse(refused, wwantest.Refusal{Code: code})
			conn := open(t, m, qmi.Options{})
			expectIdentities(t, conn)
			_, err := conn.Transmit(t.Context(), apdu.Command{INS: apdu.InsGetChallenge, Ne: 8})
			if text := fmt.Sprint(err); !errors.Is(err, reader.ErrUnsupported) || !strings.Contains(text, fmt.Sprintf("QMI error %d", code)) ||
				!strings.Contains(text, "only reads and updates files") || len(m.Channels()) > 0 {
				t.Errorf("error %d: %v, with channels %v", code, err, m.Channels())
			}
		}
	}
}

// A modem may pass a SELECT on a channel, and no read.
func TestFallbackFromAChannelThatIsFiltered(t *testing.T) {
	m := newModem(quirks{})
	m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
		if r.ID == wwantest.QMISendAPDU && apdu.Instruction(r.Data[1]) == apdu.InsReadBinary {
			return &wwantest.Refusal{Code: 82}
		}
		return nil
	})
	if expectIdentities(t, open(t, m, qmi.Options{})); len(m.Channels()) > 0 {
		t.Errorf("channels %v are open", m.Channels())
	}
}

func TestReadInTheOtherSession(t *testing.T) {
	m, requests := newModem(quirks{NoCardSession: true}), 0
	conn := open(t, m, qmi.Options{Mode: qmi.Files})
	expectIdentities(t, conn)
	m.Intercept(func(wwantest.Request) *wwantest.Refusal { requests++; return nil })
	if _, err := usim.Read(t.Context(), usim.New(conn), ef.ICCID); err != nil || requests != 2 {
		t.Errorf("%d requests, %v: the session that worked is not tried first", requests, err)
	}
}

func TestWriteIsSentOnce(t *testing.T) {
	m, writes := newModem(quirks{}), 0
	conn := open(t, m, qmi.Options{Mode: qmi.Files})
	m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
		if r.ID != wwantest.QMIWrite && r.ID != wwantest.QMIWriteRecord {
			return nil
		}
		writes++
		return &wwantest.Refusal{Code: 3}
	})
	err := usim.New(conn).UpdateBinary(t.Context(), ef.FPLMN, 0, []byte{1, 2, 3})
	if e, ok := errors.AsType[*wwan.CommandError](err); !ok || e.Code != 3 || writes != 1 || apdu.Refused(err) {
		t.Errorf("%d writes, %v", writes, err)
	}
}

func TestCardStatusInAFileError(t *testing.T) {
	m := newModem(quirks{})
	conn := open(t, m, qmi.Options{Mode: qmi.Files})
	m.Refuse(wwantest.QMIRead, wwantest.Refusal{Code: 82, SW: []byte{0x69, 0x84}})
	if _, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI); !errors.Is(err, apdu.Status(0x6984)) {
		t.Errorf("got %v", err)
	}
}

func TestFilesOfEachStructure(t *testing.T) {
	for _, q := range []quirks{{}, {NoRawFCP: true}, {Bare: true}} {
		sim, path, content := virtual.New(virtual.Options{}), apdu.MF(0x2F77), bytes.Repeat([]byte{1, 2, 3}, 200)
		if err := sim.AddFile(cardimage.File{Path: path, Data: content}); err != nil {
			t.Fatal(err)
		}
		conn := open(t, wwantest.QMI(sim, q), qmi.Options{Mode: qmi.Files})
		card := usim.New(conn)
		if got, err := card.ReadBinary(t.Context(), path); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%+v: %d bytes, %v", q, len(got), err)
		}
		for offset, want := range map[byte]int{0: 256, 2: 88} {
			if resp, err := conn.Transmit(t.Context(), apdu.Command{INS: apdu.InsReadBinary, P1: offset, Ne: 256}); err != nil || len(resp.Data) != want {
				t.Errorf("%+v: all from %d00 is %d bytes, %v", q, offset, len(resp.Data), err)
			}
		}
		record := bytes.Repeat([]byte{3}, 176)
		err := card.UpdateRecord(t.Context(), ef.SMS, 2, record)
		got, readErr := card.ReadRecords(t.Context(), ef.SMS)
		want, _ := sim.File(ef.SMS.Path())
		if err != nil || readErr != nil || !reflect.DeepEqual(got, want.Records) || !bytes.Equal(got[1], record) {
			t.Errorf("%+v: %v, %v, records %X", q, err, readErr, got)
		}
	}
}

func TestSlot(t *testing.T) {
	for _, mode := range []qmi.Mode{qmi.Channels, qmi.Files} {
		for _, q := range []quirks{{SecondSlot: true}, {SecondSlot: true, NoCardSession: true}} {
			expectIdentities(t, open(t, newModem(q), qmi.Options{Slot: 2, Mode: mode}))
		}
	}
}

func TestATRFromTheSlotStatus(t *testing.T) {
	m := newModem(quirks{})
	m.Refuse(wwantest.QMIGetATR, wwantest.Refusal{Code: 71})
	if got := open(t, m, qmi.Options{}).Info().ATR; !bytes.Equal(got, virtual.New(virtual.Options{}).Info().ATR) {
		t.Errorf("the ATR is %X", got)
	}
}

func TestOpenFails(t *testing.T) {
	refuseAll := func(m *wwantest.Modem) {
		m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
			if r.ID&wwantest.Control == 0 {
				return &wwantest.Refusal{Code: 94}
			}
			return nil
		})
	}
	for want, c := range map[string]struct {
		opts    qmi.Options
		prepare func(*wwantest.Modem)
		match   error
	}{
		"slot 2 is not one of the modem's (there is a card in slot=1)": {opts: qmi.Options{Slot: 2}, match: reader.ErrNoCard},
		"it is powered down":           {prepare: func(m *wwantest.Modem) { m.SetAbsent(true, false) }, match: reader.ErrNoCard},
		"no way to the card":           {prepare: refuseAll, match: reader.ErrUnsupported},
		"not supported (QMI error 94)": {opts: qmi.Options{Mode: qmi.Channels}, prepare: refuseAll, match: reader.ErrUnsupported},
		"file not found":               {opts: qmi.Options{AID: testkit.Hex("A000000099")}, match: apdu.ErrFileNotFound},
		"no client identifier":         {prepare: func(m *wwantest.Modem) { m.Refuse(wwantest.QMIAllocate, wwantest.Refusal{Code: 5}) }, match: reader.ErrBusy},
		"no slot 6":                    {opts: qmi.Options{Slot: 6}},
		"unknown mode":                 {opts: qmi.Options{Mode: 3}},
		"cannot start in":              {opts: qmi.Options{Mode: qmi.Files, AID: apdu.AID{1}}},
		"17 bytes":                     {opts: qmi.Options{AID: make(apdu.AID, 17)}},
		"negative":                     {opts: qmi.Options{Timeout: -1}},
	} {
		m := newModem(quirks{})
		if c.prepare != nil {
			c.prepare(m)
		}
		_, err := qmi.New(t.Context(), m.Dial(), c.opts)
		if !strings.Contains(fmt.Sprint(err), want) || c.match != nil && !errors.Is(err, c.match) || m.Held() != "" {
			t.Errorf("got %v, want %q; not given back: %s", err, want, m.Held())
		}
	}
}
