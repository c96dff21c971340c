package ota_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/ota"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/virtual"
)

func TestWiresharkReadsTheMessages(t *testing.T) {
	tshark, capture := testkit.Tool(t, "tshark"), filepath.Join(t.TempDir(), "ota.pcap")
	conn := virtual.New(virtual.Options{}).Connect()
	tap := must(trace.CaptureFile(conn, capture))
	p := packet(7, script("00A4000C026F3C", "00DC0104B0"+strings.Repeat("A5", 176), "00B2010400"))
	p.SPI, p.TAR = ota.FullProtection|ota.ReceiptBySMS, ota.ApplicationFiles
	delivery := ota.Delivery{Originator: "+15555550100", ServiceCentre: "+15555550199", Time: time.Date(2031, 12, 24, 18, 45, 59, 0, time.UTC)}
	must(ota.Send(t.Context(), conn, p, testKeys, ota.Options{Delivery: delivery}))
	if err := tap.Close(); err != nil {
		t.Fatal(err)
	}
	out := string(must(exec.Command(tshark, "-V", "-r", capture).Output()))
	for text, want := range map[string]int{
		"Malformed": 0, "SMS-PP Download (0xd1)": 2, "Source Device ID: Network": 2, "Address: 915155550591f9": 2,
		"SMS-DELIVER\n": 2, "TP-OA Digits: 15555550100": 2, "(U)SIM Data download": 2, "Year: 31": 2, "Day: 24": 2, "Seconds: 59": 2,
		"SMS-SUBMIT\n": 2, "TP-DA Digits: 15555550100": 2, "TP-DCS: 246": 4, "TP-User-Data-Length: (140)": 2,
		"Message identifier: 7": 4, "Message parts: 2": 4, "Message part number: 2": 2,
		"Information Element Identifier: 0x70": 1, "Information Element Identifier: 0x71": 1,
	} {
		if got := strings.Count(out, text); got != want {
			t.Errorf("tshark says %q %d times, want %d", text, got, want)
		}
	}
}
