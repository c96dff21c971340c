package pcscdtest_test

import (
	"net"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/reader/pcsc"
)

func TestDaemonIsPrivate(t *testing.T) {
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		addrs, err := net.InterfaceAddrs()
		if err != nil {
			t.Fatal(err)
		}
		for _, addr := range addrs {
			if !strings.HasPrefix(addr.String(), "127.") && !strings.HasPrefix(addr.String(), "::1/") {
				t.Errorf("the daemon can be reached at %v", addr)
			}
		}
		readers, err := pcsc.Readers(t.Context())
		if err != nil || len(readers) != 2 || readers[0].Name != d.Reader(0) || readers[1].Name != d.Reader(1) {
			t.Errorf("readers %+v, %v; want the two slots and no other", readers, err)
		}
	})
}
