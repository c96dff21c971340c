package explain_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestLinkTypes(t *testing.T) {
	const (
		udp      = "C000 1279 0021 0000" + simAPDU + "00A4000C023F00 9000"
		ipv4     = "45000035 00000000 40110000 7F000001 7F000001" + udp
		loopback = "00000000 00000000 00000000 00000001"
		ipv6     = "60000000 0021 11 40" + loopback + loopback + udp
	)
	capture := func(link uint32, hex string) []byte {
		packet := testkit.Hex(hex)
		b := binary.BigEndian.AppendUint32(testkit.Hex("A1B2C3D4 0002 0004 00000000 00000000 0000FFFF"), link)
		return append(append(b, testkit.Hex(fmt.Sprintf("00000001 00000000 %08X %08X", len(packet), len(packet)))...), packet...)
	}
	for link, packet := range map[uint32]string{
		0: "02000000" + ipv4, 1: "000000000000 000000000000 0800" + ipv4, 12: ipv4, 14: ipv6, 101: ipv6, 108: "00000002" + ipv4,
		113: "0000 0304 0006 0000000000000000 0800" + ipv4, 228: ipv4, 229: ipv6,
		276: "0800 0000 00000001 0304 00 06 0000000000000000" + ipv4,
	} {
		if steps, err := collect(capture(link, packet)); err != nil || len(steps) != 1 || steps[0].Name != "SELECT" {
			t.Errorf("link type %d: %v, %v", link, steps, err)
		}
	}
	for _, link := range []uint32{147, 60000} {
		if _, err := collect(capture(link, ipv4)); !errors.Is(err, explain.ErrFormat) || !strings.Contains(err.Error(), fmt.Sprint("link type ", link)) {
			t.Errorf("link type %d: %v", link, err)
		}
	}
}

func TestOversizedCaptureIsRefusedBeforeItsFirstStep(t *testing.T) {
	const limit = 256 << 20
	start := sniffed(simAPDU + "00A4000C023F00 9000")
	file, err := os.Create(filepath.Join(t.TempDir(), "large.pcap"))
	must(t, err)
	defer file.Close()
	_, err = file.WriteAt(start, 0)
	must(t, errors.Join(err, file.Truncate(limit+1)))
	for step, err := range explain.Trace(file) {
		if err == nil || !strings.Contains(err.Error(), "256 MiB") {
			t.Fatalf("a file: %v, %v", step, err)
		}
	}
	compressed := append(zipped(start), bytes.Repeat(zipped(make([]byte, 1<<20)), limit>>20)...)
	if steps, err := collect(compressed); len(steps) > 0 || err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("gzip: %d steps, %v", len(steps), err)
	}
}
