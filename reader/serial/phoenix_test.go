package serial

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/serialport"
)

// scriptPort reports each use of a port to the script.
type scriptPort struct {
	*scriptLine
	modemLines bool
	damaged    *atomic.Int64
}

func (p scriptPort) Damaged() int64 { return p.damaged.Load() }

func (p scriptPort) note(a ...any) error {
	p.events <- strings.TrimSpace(fmt.Sprintln(a...))
	return nil
}

func (p scriptPort) SetFormat(f serialport.Format) error {
	return p.note(f.Baud, []string{"none", "even", "odd"}[f.Parity], f.TwoStopBits)
}
func (p scriptPort) SetRTS(on bool) error    { return p.note("RTS", on) }
func (p scriptPort) SetDTR(on bool) error    { return p.note("DTR", on) }
func (p scriptPort) ResetInputBuffer() error { return p.note("flush") }
func (p scriptPort) HasModemLines() bool     { return p.modemLines }

func TestResetLines(t *testing.T) {
	const format = "9600 even true |"
	const echoed = "> 00 44 00 00 00 | < 00 44 00 00 00 90 00"
	for _, c := range []struct {
		wiring     ResetLine
		modemLines bool
		script     string
	}{
		{ResetRTS, true, "RTS true | < 3B 11 | flush | RTS false | < 3B 00"},
		{ResetInvertedRTS, true, "RTS false | flush | RTS true | < 3B 00"},
		{ResetDTR, true, "DTR true | flush | DTR false | < 3B 00"},
		{ResetInvertedDTR, true, "DTR false | flush | DTR true | < 3B 00"},
		{ResetNone, true, "wait 1s | < 3B 00"},
		{ResetRTS, false, "flush | < 3B 00"},
		{ResetRTS, false, "< 3B 00"},
	} {
		script := format + c.script + "|" + echoed
		withLine(t, script, func(t *testing.T, l *scriptLine) {
			conn, err := connectPort(t.Context(), scriptPort{l, c.modemLines, new(atomic.Int64)}, "port", Options{ResetLine: c.wiring})
			if err != nil {
				t.Fatal(c.script, err)
			}
			defer conn.Close()
			if err := conn.PowerCycle(t.Context()); !errors.Is(err, reader.ErrUnsupported) {
				t.Errorf("PowerCycle: %v", err)
			}
			exchange(t, conn, "0044000000", "9000")
		})
	}
}

// T=0 has no checksum, so a damaged character must not pass for data.
func TestParityErrorFailsTheExchange(t *testing.T) {
	withLine(t, "9600 even true | < 3B 00 | > 00 B0 00 00 01 | < B0 11 90 00", func(t *testing.T, l *scriptLine) {
		port := scriptPort{l, true, new(atomic.Int64)}
		conn, err := connectPort(t.Context(), port, "port", Options{ResetLine: ResetNone})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		conn.Driver().(*Driver).ObserveProcedure(func(byte) { port.damaged.Add(1) })
		exchange(t, conn, "00B0000001", errParity)
	})
}

func TestOpenWhatIsNoPort(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if _, err := Open(t.Context(), file, Options{}); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "file") {
		t.Errorf("a missing port: %v", err)
	}
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(t.Context(), file, Options{}); err == nil || !strings.Contains(err.Error(), "not a serial port") {
		t.Errorf("a plain file: %v", err)
	}
}

func TestFirmwareBuildHasNoPortLibrary(t *testing.T) {
	for tags, want := range map[string]bool{"": true, "noserialport": false} {
		out, err := exec.Command(testkit.Tool(t, "go"), "list", "-deps", "-tags="+tags, ".", "../modem").Output()
		if got := strings.Contains(string(out), "go.bug.st/serial"); err != nil || got != want {
			t.Errorf("tags %q: links the library: %v, %v", tags, got, err)
		}
	}
}
