package trace_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The first test set of TS 35.207, whose K and OPc the virtual card has.
const (
	testRAND = "23553CBE9637A89D218AE64DAE47BF35"
	testAUTN = "55F328B43577B9B94A9FFAC354DFAFB3"
	testRES  = "A54211D5E3BA50BF"
	testCK   = "B40BA9A3C58B2A05BBF0D987B21BF8CB"
	testIK   = "F769BCD751044604127672711C6D3441"
)

func pin(t testing.TB, digits string) apdu.PIN {
	p, err := apdu.ParsePIN(digits)
	must(t, err)
	return p
}

// handleSecrets does all that involves a secret, and returns the secrets.
func handleSecrets(t *testing.T, conn *reader.Conn) [][]byte {
	ctx, card := t.Context(), usim.New(conn)
	pin1, newPIN, puk, adm := pin(t, virtual.TestPIN1), pin(t, "24681357"), pin(t, virtual.TestPUK1), pin(t, virtual.TestADM1)
	must(t, card.EnablePIN(ctx, apdu.PIN1, pin1))
	must(t, card.ChangePIN(ctx, apdu.PIN1, pin1, newPIN))
	must(t, card.UnblockPIN(ctx, apdu.PIN1, puk, pin1))
	must(t, card.DisablePIN(ctx, apdu.PIN1, pin1))
	must(t, card.VerifyPIN(ctx, apdu.ADM1, adm))

	aka, err := card.Authenticate(ctx, ef.USIM, testkit.Hex(testRAND), testkit.Hex(testAUTN))
	if must(t, err); fmt.Sprintf("%X", aka.RES) != testRES || len(aka.CK) != 16 || len(aka.IK) != 16 {
		t.Errorf("AUTHENTICATE gave %+v", aka)
	}
	gsm, err := card.AuthenticateGSM(ctx, testkit.Hex(testRAND))
	must(t, err)

	// Key files by raw commands, which nothing marks as secret.
	const stored = "C1C2C3C4C5C6C7C8"
	for _, step := range [][2]string{
		{"00D6880108" + stored, ""}, {"00A4000C026F07", ""}, {"00B0880108", stored},
		{"00A4080C022FE8", ""}, {"00D6000008" + stored, ""},
	} {
		command, _ := apdu.ParseCommand(testkit.Hex(step[0]))
		r, err := apdu.Send(ctx, conn, command)
		if err != nil || fmt.Sprintf("%X", r.Data) != step[1] {
			t.Errorf("%s gave %X, %v", step[0], r.Data, err)
		}
	}
	const private = "D1D2D3D4D5D6"
	_, err = apdu.Send(ctx, conn, apdu.Command{INS: apdu.InsSelect, P1: 8, P2: 0x0C, Data: testkit.Hex("7FFF6F7B")})
	must(t, err)
	_, err = apdu.Send(ctx, conn, apdu.Command{INS: apdu.InsUpdateBinary, Data: testkit.Hex(private), Secret: true})
	must(t, err)
	_, err = apdu.Send(ctx, conn, apdu.Command{INS: apdu.InsReadBinary, Ne: 6, Secret: true})
	must(t, err)

	suspension, err := apdu.Send(ctx, conn, apdu.Command{CLA: 0x80, INS: apdu.InsSuspendUICC, Data: []byte{0, 1, 1, 1}, Ne: 10})
	must(t, err)
	must(t, conn.PowerCycle(ctx))
	_, err = apdu.Send(ctx, conn, apdu.Resume{Token: suspension.Data[2:]})
	must(t, err)
	return [][]byte{pin1.Bytes(), newPIN.Bytes(), puk.Bytes(), adm.Bytes(), testkit.Hex(testCK), testkit.Hex(testIK),
		gsm.Kc, testkit.Hex(stored), testkit.Hex(private), suspension.Data[2:]}
}

func TestSecretsAreMaskedAndReplay(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		conn := virtual.New(virtual.Options{Protocol: protocol}).Connect()
		var wire, log, recording, capture bytes.Buffer
		conn.Observe(func(e reader.Event) { fmt.Fprintf(&wire, "%X %X\n", e.Command, e.Reply) })
		trace.Log(conn, slog.New(slog.NewJSONHandler(&log, nil)))
		trace.Record(conn, &recording)
		trace.Capture(conn, &capture)
		for _, secret := range handleSecrets(t, conn) {
			digits := fmt.Appendf(nil, "%X", secret)
			if !bytes.Contains(wire.Bytes(), digits) {
				t.Errorf("%v: %s was never on the wire", protocol, digits)
			}
			for name, output := range map[string]*bytes.Buffer{"log": &log, "recording": &recording, "capture": &capture} {
				if bytes.Contains(output.Bytes(), digits) || bytes.Contains(output.Bytes(), secret) && name == "capture" {
					t.Errorf("%v: the %s has %s", protocol, name, digits)
				}
			}
		}
		replay, err := trace.Replay(&recording, trace.Options{})
		must(t, err)
		handleSecrets(t, replay)
		must(t, replay.Close())
	}
}

type quotingLink struct{}

func (quotingLink) Transmit(command []byte) ([]byte, error) {
	return nil, fmt.Errorf("%w: no echo of %X\n> 00", reader.ErrTimeout, command)
}

func TestErrorsThatQuoteACommand(t *testing.T) {
	conn := reader.Wrap(quotingLink{}, reader.Info{Name: "a\nb"})
	var log, recording bytes.Buffer
	trace.Log(conn, slog.New(slog.NewTextHandler(&log, nil)))
	trace.Record(conn, &recording)
	conn.Exchange(t.Context(), testkit.Hex("00200001023132"))
	conn.Exchange(t.Context(), testkit.Hex("80F2000C00"))
	const want = `uicc-recording/1
reader a\nb
card T=0

> 0020000102****  # VERIFY PIN
! timeout the card did not answer in time
> 80F2000C00  # STATUS
! timeout the card did not answer in time: no echo of 80F2000C00\n> 00
`
	if recording.String() != want {
		t.Errorf("the recording is\n%s", &recording)
	}
	if strings.Contains(log.String(), "023132") || strings.Count(log.String(), "level=WARN") != 2 {
		t.Errorf("the log is\n%s", &log)
	}
}

func TestFilesArePrivate(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	for _, start := range []func(*reader.Conn, string) (*trace.Tap, error){trace.RecordFile, trace.CaptureFile} {
		name := filepath.Join(t.TempDir(), "old")
		must(t, os.WriteFile(name, make([]byte, 5000), 0o644))
		tap, err := start(conn, name)
		must(t, err)
		must(t, tap.Close())
		must(t, tap.Close())
		info, err := os.Stat(name)
		must(t, err)
		if info.Size() == 0 || info.Size() >= 5000 || info.Mode() != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%d bytes with mode %v", info.Size(), info.Mode())
		}
		if _, err := start(conn, filepath.Join(name, "below")); err == nil {
			t.Error("no error for a file that cannot be created")
		}
	}
}

// A fullDisk takes one write.
type fullDisk struct{ used bool }

var errFull = errors.New("disk full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.used {
		return 0, errFull
	}
	d.used = true
	return len(p), nil
}

func TestAFailedWriteDoesNotStopTheCard(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	tap := trace.Record(conn, &fullDisk{})
	_, err := usim.Read(t.Context(), usim.New(conn), ef.IMSI)
	must(t, err)
	if err := tap.Close(); !errors.Is(err, errFull) {
		t.Errorf("Close returned %v", err)
	}
}
