package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestDumpNamesTheApplicationThatAModemCannotReach(t *testing.T) {
	port, _ := ptytest.Serve(t, modemtest.New(virtual.New(virtual.Options{}), modemtest.Quirks{CRSM: true}).Serve)
	var stdout, stderr strings.Builder
	status := newApp(strings.NewReader(""), &stdout, &stderr).main(t.Context(), []string{"--reader", "modem:" + port, "dump"})
	if status != 0 || strings.Count(stderr.String(), "warning") != 1 || !strings.Contains(stderr.String(), "warning: ADF.ISIM could not be selected") {
		t.Fatalf("exit status %d: %s", status, &stderr)
	}
	image, err := cardimage.Parse([]byte(stdout.String()))
	if err == nil {
		_, err = virtual.Load(image, virtual.Options{})
	}
	if err != nil {
		t.Error(err)
	}
}

func TestBatchWaitsOnTwoPCSCReaders(t *testing.T) {
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		t.Chdir(t.TempDir())
		imsis := []string{"001010000000001", "001010000000002", "001010000000003"}
		for name, text := range map[string]string{
			"profile.yaml": "format: uicc-profile/1\nfiles: {EF.IMSI: ${imsi}}",
			"cards.csv":    "imsi\n" + strings.Join(imsis, "\n"),
		} {
			if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		batch := exec.CommandContext(t.Context(), "uicc", "batch", "profile.yaml", "cards.csv", "--reader", "pcsc:0", "--also", "pcsc:1")
		batch.Env, batch.Stderr = append(os.Environ(), "UICC_ADM="+virtual.TestADM1), t.Output()
		stdout, err := batch.StdoutPipe()
		if err == nil {
			err = batch.Start()
		}
		if err != nil {
			t.Fatal(err)
		}
		lines := bufio.NewScanner(stdout)
		cards := []*virtual.Card{virtual.New(virtual.Options{}), virtual.New(virtual.Options{}), virtual.New(virtual.Options{})}
		for _, step := range []struct {
			card, slot int
			want       string
		}{{0, 0, "done"}, {1, 1, "done"}, {1, 0, "done before"}, {2, 0, "done"}} {
			remove := d.Insert(t, step.slot, cards[step.card].Connect())
			want := fmt.Sprintf("IMSI %s in %s: %s", imsis[step.card], d.Reader(step.slot), step.want)
			if !lines.Scan() || !strings.HasSuffix(lines.Text(), want) {
				t.Fatalf("got %q, want %q", lines.Text(), want)
			}
			remove()
		}
		if err := batch.Wait(); err != nil {
			t.Fatal(err)
		}
		for i, card := range cards {
			if imsi, err := usim.Read(t.Context(), usim.New(card.Connect()), ef.IMSI); slices.Index(imsis, imsi) != i {
				t.Errorf("card %d has %s: %v", i, imsi, err)
			}
		}
	})
}
