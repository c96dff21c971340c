package wwantest

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/nstest"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// WithProxy is [nstest.Run] with Debian's qmi-proxy or mbim-proxy running in the namespaces.
func WithProxy(t *testing.T, name string, body func(t *testing.T)) {
	t.Helper()
	program := testkit.Tool(t, "/usr/libexec/"+name)
	nstest.Run(t, func(t *testing.T) {
		var log bytes.Buffer
		proxy := exec.Command(program, "--no-exit")
		proxy.Stdout, proxy.Stderr = &log, &log
		if err := proxy.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			_ = proxy.Process.Signal(os.Kill)
			if _ = proxy.Wait(); t.Failed() {
				t.Logf("%s said:\n%s", name, &log)
			}
		})
		for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(5 * time.Millisecond) {
			conn, err := net.Dial("unix", "@"+name)
			if err == nil {
				conn.Close()
				break
			} else if time.Now().After(deadline) {
				t.Fatalf("%s does not listen: %v", name, err)
			}
		}
		body(t)
	})
}
