package control_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/nstest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/wwan"
)

func expectText(t *testing.T, got any, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("%q is missing in: %v", want, got)
		}
	}
}

func TestWrongDevice(t *testing.T) {
	eachProtocol(t, func(t *testing.T, p protocol) {
		file := filepath.Join(t.TempDir(), "notes")
		check(t, os.WriteFile(file, []byte("notes"), 0o600))
		for device, want := range map[string]string{"": "no device", file: "not a character device", file + "2": "no such file"} {
			_, err := p.open(t.Context(), device, wwan.ProxyOff, time.Second)
			expectText(t, err, want, device)
		}
		if text, _ := os.ReadFile(file); string(text) != "notes" {
			t.Errorf("the file has become %q", text)
		}

		device, _ := ptytest.Serve(t, p.simulate(newCard(), quirks{}).Serve)
		conn, err := p.open(t.Context(), device, wwan.ProxyOff, 0)
		check(t, err)
		defer conn.Close()
		_, err = p.open(t.Context(), device, wwan.ProxyOff, time.Second)
		expectError(t, err, reader.ErrBusy)
		check(t, readIMSI(t.Context(), conn))
	})
}

// asNobody runs f with the rights of a user who is not root. It changes the whole process.
func asNobody(t *testing.T, f func()) {
	const nobody = 65534
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := syscall.Seteuid(nobody); err != nil {
		testkit.Missing(t, "tools", "cannot become another user: "+err.Error())
	}
	defer func() { check(t, syscall.Seteuid(0)) }()
	f()
}

func TestWithoutAProxy(t *testing.T) {
	nstest.Run(t, func(t *testing.T) {
		for _, p := range protocols {
			m := p.simulate(newCard(), quirks{})
			device, _ := ptytest.Serve(t, m.Serve)
			_, err := p.open(t.Context(), device, wwan.ProxyOn, 0)
			expectText(t, err, p.name+"-proxy: not running")

			conn, err := p.open(t.Context(), device, wwan.ProxyAuto, 0)
			check(t, err)
			check(t, readIMSI(t.Context(), conn))
			check(t, conn.Close())

			asNobody(t, func() { _, err = p.open(t.Context(), device, wwan.ProxyAuto, 0) })
			expectError(t, err, os.ErrPermission)
			expectText(t, err, "run as root", "udev")

			// A socket of the test's own, which another user listens on.
			var impostor net.Listener
			asNobody(t, func() { impostor, err = net.Listen("unix", "@"+p.name+"-proxy") })
			check(t, err)
			defer impostor.Close()
			before := len(m.Frames())
			_, err = p.open(t.Context(), device, wwan.ProxyAuto, time.Second)
			if expectText(t, err, "user 65534", "proxy=on"); len(m.Frames()) != before {
				t.Error("the device was used")
			}
		}
	})
}

// A cli is the program that comes with a proxy.
type cli struct {
	program string
	flags   []string
	// reads says what each of its commands is to print of the built-in card.
	reads map[string]string
}

var clis = map[string]cli{
	"qmi": {"qmicli", []string{"--device-open-qmi"}, map[string]string{
		"--uim-get-card-status":                                                "A0:00:00:00:87:10:02",
		"--uim-get-slot-status":                                                "Physical slot 2",
		"--uim-read-transparent=0x3F00,0x7FFF,0x6F07":                          "08:09:10:10:10:32:54:76:98",
		"--uim-get-file-attributes=0x3F00,0x2FE2":                              "File size: 10",
		"--uim-read-record=record-number=1,record-length=0,file=0x3F00-0x2F00": "A0:00:00:00:87:10:02",
	}},
	"mbim": {"mbimcli", nil, map[string]string{
		"--ms-query-uicc-atr":              "80:31:E0:73:FE:21",
		"--ms-query-uicc-application-list": "A0:00:00:00:87:10:02",
	}},
}

func (c cli) run(t *testing.T, args ...string) string {
	out, err := exec.Command(c.program, append(args, c.flags...)...).CombinedOutput()
	if err != nil {
		t.Errorf("%s %v: %v\n%s", c.program, args, err, out)
	}
	return string(out)
}

func TestOtherProgramsReadTheSimulatedModem(t *testing.T) {
	eachProtocol(t, func(t *testing.T, p protocol) {
		c := clis[p.name]
		testkit.Tool(t, c.program)
		m := p.simulate(newCard(), quirks{})
		device, _ := ptytest.ServeRaw(t, m.Serve)
		for command, want := range c.reads {
			expectText(t, c.run(t, "-d", device, command), want)
		}
		expectNothingHeld(t, m)
	})
}

func TestThroughTheRealProxy(t *testing.T) {
	eachProtocol(t, func(t *testing.T, p protocol) {
		c := clis[p.name]
		testkit.Tool(t, c.program)
		wwantest.WithProxy(t, p.name+"-proxy", func(t *testing.T) {
			m := p.simulate(withEcho(t, newCard()), quirks{GetResponse: true})
			device, unplug := ptytest.ServeRaw(t, m.Serve)
			link := filepath.Join(t.TempDir(), "modem")
			check(t, os.Symlink(device, link))
			t.Chdir(filepath.Dir(link)) // which is not the proxy's directory
			conn, err := p.open(t.Context(), "modem", wwan.ProxyAuto, 0)
			check(t, err)
			defer conn.Close()
			expectText(t, conn.Info().Name, "through "+p.name+"-proxy")

			done := make(chan struct{})
			go func() {
				defer close(done)
				for command, want := range c.reads {
					expectText(t, c.run(t, "-p", "-d", device, command), want)
				}
			}()
			for running := true; running; {
				select {
				case <-done:
					running = false
				case <-time.After(time.Millisecond):
				}
				if err := readIMSI(t.Context(), conn); err != nil {
					t.Error(err)
				}
			}
			storeData(t, conn)

			second, err := p.open(t.Context(), device, wwan.ProxyOn, 0)
			check(t, err)
			check(t, readIMSI(t.Context(), second))
			m.ResetCard(true, 0)
			for _, conn := range []*reader.Conn{conn, second} {
				expectError(t, readIMSI(t.Context(), conn), reader.ErrReset)
			}
			for _, conn := range []*reader.Conn{conn, second} {
				check(t, readIMSI(t.Context(), conn))
			}
			check(t, second.Close())
			check(t, readIMSI(t.Context(), conn))
			check(t, conn.Close())
			if held := m.Held(); held != "" && held != "channels [], QMI clients [], MBIM open: true" { // the proxy keeps MBIM open
				t.Errorf("not given back: %s", held)
			}

			asNobody(t, func() { _, err = p.open(t.Context(), device, wwan.ProxyAuto, 0) })
			expectError(t, err, os.ErrPermission)
			expectText(t, err, p.name+"-proxy hung up", "not root")

			conn, err = p.open(t.Context(), device, wwan.ProxyAuto, 0)
			check(t, err)
			unplug()
			expectError(t, readIMSI(t.Context(), conn), reader.ErrRemoved)
			check(t, conn.Close())
		})
	})
}
