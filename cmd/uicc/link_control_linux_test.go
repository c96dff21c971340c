package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/nstest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

var controlModems = map[string]func(reader.Driver, wwantest.Quirks) *wwantest.Modem{"qmi": wwantest.QMI, "mbim": wwantest.MBIM}

// controlSpec puts the built-in card into a simulated modem, and returns the spec of that.
func controlSpec(t *testing.T, kind string, q wwantest.Quirks) (string, *wwantest.Modem) {
	m := controlModems[kind](virtual.New(virtual.Options{}), q)
	device, _ := ptytest.ServeRaw(t, m.Serve)
	return kind + ":" + device + ",proxy=off", m
}

func TestSameCardThroughControlDevices(t *testing.T) {
	for _, c := range []struct {
		kind    string
		quirks  wwantest.Quirks
		differs string
	}{
		{"qmi", wwantest.Quirks{Chatty: true}, ""},
		{"qmi", wwantest.Quirks{RefuseUSIM: 82}, "pins"},
		{"mbim", wwantest.Quirks{Chatty: true}, ""},
	} {
		spec, m := controlSpec(t, c.kind, c.quirks)
		for _, command := range [][]string{{"info"}, {"read", "EF.IMSI"}, {"read", "EF.DIR"}} {
			got, want := jsonOverLink(t, spec, command...), jsonOverLink(t, "virtual", command...)
			delete(got, c.differs)
			delete(want, c.differs)
			if len(want) < 3 || !reflect.DeepEqual(got, want) || m.Held() != "" {
				t.Errorf("%s %v:\ngot  %v\nwant %v\nnot given back: %s", c.kind, command, got, want, m.Held())
			}
		}
	}
}

func TestCtrlCGivesTheModemAllBack(t *testing.T) {
	for kind, requests := range map[string][]uint32{
		"qmi":  {wwantest.QMIAllocate, wwantest.QMIOpenChannel, wwantest.QMISendAPDU},
		"mbim": {wwantest.MBIMOpen, wwantest.MBIMOpenChannel, wwantest.MBIMSendAPDU},
	} {
		for _, at := range append(requests, 0) { // 0 is in the midst of the dump
			spec, m := controlSpec(t, kind, wwantest.Quirks{})
			cmd, seen := exec.Command("uicc", "--reader", spec, "dump"), 0
			var started sync.WaitGroup
			started.Add(1)
			interrupt := sync.OnceFunc(func() {
				started.Wait()
				for range 2 { // as timeout(1) does
					cmd.Process.Signal(os.Interrupt)
					time.Sleep(15 * time.Millisecond) // the reply is to come after the signal
				}
			})
			m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
				if seen++; r.ID == at || seen == 50 {
					interrupt()
				}
				return nil
			})
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			started.Done()
			if cmd.Wait(); cmd.ProcessState.ExitCode() != exitFailed || m.Held() != "" {
				t.Errorf("%s, at request %X: %v; not given back: %s", kind, at, cmd.ProcessState, m.Held())
			}
		}
	}
}

func TestReadersListsModems(t *testing.T) {
	nstest.Run(t, func(t *testing.T) {
		if err := syscall.Mount("tmpfs", "/sys/class", "tmpfs", 0, ""); err != nil {
			t.Fatal(err)
		}
		for port, protocol := range map[string]string{"wwan0qmi0": "QMI", "wwan1mbim0": "MBIM", "wwan0at0": "AT"} {
			dir := filepath.Join("/sys/class/wwan", port)
			os.MkdirAll(dir, 0o755)
			os.WriteFile(filepath.Join(dir, "type"), []byte(protocol+"\n"), 0o644)
		}
		var stdout, stderr bytes.Buffer
		status := newApp(strings.NewReader(""), &stdout, &stderr).main(t.Context(), []string{"readers"})
		const want = "READER NAME STATE ATR qmi:/dev/wwan0qmi0 QMI modem unknown mbim:/dev/wwan1mbim0 MBIM modem unknown"
		if got := strings.Join(strings.Fields(stdout.String()), " "); status != exitDone || got != want {
			t.Errorf("exit status %d: %s%s", status, &stdout, &stderr)
		}
	})
}

func TestEUICCWithNoProfileThroughControlDevices(t *testing.T) {
	for kind, simulate := range controlModems {
		card := virtual.New(virtual.Options{})
		chip := euicc.New(card.Connect(), euicc.Options{})
		if _, err := chip.Disable(t.Context(), "8900101012345678904", euicc.SwitchOptions{}); err != nil {
			t.Fatal(err)
		}
		device, _ := ptytest.ServeRaw(t, simulate(card, wwantest.Quirks{}).Serve)
		eid, _ := chip.EID(t.Context())
		for _, command := range [][]string{{"info"}, {"esim", "info"}} {
			if got := jsonOverLink(t, kind+":"+device+",proxy=off", command...); got["eid"] != eid {
				t.Errorf("%s %v: %v", kind, command, got)
			}
		}
	}
}
