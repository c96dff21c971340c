package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/virtual"
)

// On a card that is not known to be virtual, the flags and the codes decide what runs.
func TestConformOnAReader(t *testing.T) {
	t.Chdir(t.TempDir())
	const pin, puk = virtual.TestPIN1, virtual.TestPUK1
	for _, c := range []struct {
		pin, puk, flags string
		status          int
		want            string
	}{
		{pin, puk, "", exitDone, "0 passed, 0 failed, 3 skipped"},
		{pin, puk, "", exitDone, "--allow-writes also runs"},
		{"", "", "--allow-writes", exitDone, "it needs PIN1, which was not given"},
		{pin, "", "--allow-writes", exitDone, "1 passed, 0 failed, 2 skipped"},
		{pin, puk, "--allow-writes", exitDone, "2 passed, 0 failed, 1 skipped"},
		{pin, puk, "--allow-writes --allow-destructive", exitDone, "3 passed, 0 failed, 0 skipped"},
		{"4321", puk, "--allow-writes", exitFailed, "present PIN1: "},
		{pin, puk, "--allow-writes --shared", exitUsage, "leave out --shared"},
		{"12x4", puk, "--allow-writes", exitUsage, "UICC_PIN: "},
	} {
		t.Setenv("UICC_PIN", c.pin)
		t.Setenv("UICC_PUK", c.puk)
		var output strings.Builder
		a := newApp(strings.NewReader(""), &output, &output)
		a.connection = virtual.New(virtual.Options{}).Connect()
		// With a connection in place, the reader is not opened.
		args := strings.Fields("--reader replay:unused conform 6.8.1.8 6.8.1.13 " + c.flags)
		if status := a.main(t.Context(), args); status != c.status || !strings.Contains(output.String(), c.want) {
			t.Errorf("%+v: status %d\n%s", c, status, &output)
		}
		if c.pin != "" && strings.Contains(output.String(), c.pin) {
			t.Errorf("%+v: the PIN is in\n%s", c, &output)
		}
	}
}

// After "pin change", UICC_PIN is out of date and would cost a try.
func TestConformAfterAPINChange(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_PIN", virtual.TestPIN1)
	t.Setenv("UICC_NEW_PIN", "4711")
	var output strings.Builder
	a := newApp(strings.NewReader("pin change\nconform --allow-writes 6.8.1.8\n"), &output, &output)
	a.connection = virtual.New(virtual.Options{EnablePIN1: true}).Connect()
	if status := a.main(t.Context(), strings.Fields("--reader replay:unused run -")); status != exitDone || !strings.Contains(output.String(), "1 passed") {
		t.Errorf("status %d\n%s", status, &output)
	}
}

func TestShellSpendsOneTryOnConform(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_ADM", "24681357")
	t.Setenv("UICC_PIN", virtual.TestPIN1)
	var output strings.Builder
	card := virtual.New(virtual.Options{})
	a := newApp(strings.NewReader(strings.Repeat("conform --allow-writes 6.8.1.14\n", 3)), &output, &output)
	a.connection = card.Connect()
	a.main(t.Context(), strings.Fields("--reader replay:unused shell"))
	spent := 0
	for _, pin := range card.Image().PINs {
		spent += pin.Failures
	}
	if spent != 1 || strings.Count(output.String(), "1 skipped") != 3 {
		t.Errorf("%d tries spent\n%s", spent, &output)
	}
}

func TestConformRestoresAPulledCard(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_PIN", virtual.TestPIN1)
	card := virtual.New(virtual.Options{})
	before, _ := card.Image().Encode()
	card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsIncrease), At: 2, After: true, Effect: virtual.Pull()})
	const backup = "uicc-backups/conform-8900101012345678904.json"
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"--allow-writes 6.8.1.8", exitFailed, "conform --restore " + filepath.FromSlash(backup)},
		{"--allow-writes 6.8.1.8", exitFailed, "after an earlier run"},
		{"-r virtual --restore " + backup, exitUsage, "only a copy of a card"},
		{"--restore " + os.DevNull, exitFailed, "not the backup of a conformance run"},
		{"--restore " + backup, exitDone, "The card is restored"},
		{"--restore " + backup, exitFailed, "conform-8900101012345678904.json"},
	} {
		card.Insert()
		var output strings.Builder
		a := newApp(strings.NewReader(""), &output, &output)
		a.connection = card.Connect()
		if status := a.main(t.Context(), strings.Fields("--reader replay:unused conform "+c.args)); status != c.status || !strings.Contains(output.String(), c.want) {
			t.Errorf("%+v: status %d\n%s", c, status, &output)
		}
	}
	if after, _ := card.Image().Encode(); !bytes.Equal(before, after) {
		t.Error("the card has changed")
	}
}

func TestConformThroughPCSCD(t *testing.T) {
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		card := virtual.New(virtual.Options{})
		before, err := card.Image().Encode()
		if err != nil {
			t.Fatal(err)
		}
		d.Insert(t, 0, card.Connect())

		var progress strings.Builder
		conform := exec.CommandContext(t.Context(), "uicc", "--reader", "pcsc:0", "--json", "conform", "--allow-writes")
		conform.Dir = t.TempDir()
		conform.Stderr, conform.Env = &progress, []string{
			"UICC_PIN=" + virtual.TestPIN1, "UICC_PUK=" + virtual.TestPUK1, "UICC_PIN2=" + virtual.TestPIN2,
			"UICC_UPIN=" + virtual.TestUniversalPIN, "UICC_ADM=" + virtual.TestADM1, "UICC_PSK=" + virtual.TestPSK,
		}
		output, err := conform.Output()
		var report conformance.Report
		all := conformance.All()
		if err != nil || json.Unmarshal(output, &report) != nil || len(report.Cases) != len(all) {
			t.Fatalf("%v\n%s%s", err, &progress, output)
		}

		// The card is a multi-verification one, under T=0.
		mustSkip := []string{"31.122/6.8.1.7-4", "31.122/6.8.1.13-2", "31.122/7.2-2"}
		for i, result := range report.Cases {
			want := conformance.Pass
			if slices.Contains(mustSkip, result.ID) || all[i].Needs.Endpoints != 0 && result.Outcome == conformance.Skip {
				want = conformance.Skip
			}
			if result.Outcome != want {
				t.Errorf("want %s:\n%v", want, result)
			}
		}
		if len(report.Cases[0].NotObserved) != 1 || !strings.Contains(progress.String(), "6.4.3.1.3 ... pass, with 1 not observed\n") {
			t.Errorf("PC/SC has shown a procedure byte:\n%v\n%s", report.Cases[0], &progress)
		}
		if after, _ := card.Image().Encode(); !bytes.Equal(before, after) {
			t.Error("the card has changed")
		}
		t.Logf("%d passed, %d skipped", report.Count(conformance.Pass), report.Count(conformance.Skip))
	})
}
