package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/virtual"
)

func TestManagingACardShowsNoSecret(t *testing.T) {
	const (
		send     = "ota send --counter 1 --tar B00001 "
		selectKc = " 00A4090C045F3B4F20 "
		ownKeys  = secretNewK + ":" + secretNewOPc
	)
	inputs := secretInputs(t)
	for _, run := range []struct {
		args, keys string
		status     int
		shows      []string
	}{
		{args: "create EF.NASCONFIG --size 8"},
		{args: "resize DF.GSM-ACCESS/EF.Kc --size 8 --force"},
		{args: "delete DF.GSM-ACCESS/EF.Kc --force"},
		{args: "delete ADF.USIM/DF.GSM-ACCESS --force"},
		{args: send + "--spi 1209" + selectKc + "00D6000008" + secretNewKc, keys: virtual.TestOTAKeys},
		{args: send + "--spi 1609" + selectKc + "00B0000009", keys: virtual.TestOTAKeys, shows: []string{secretKc}},
		{args: send + "--spi 1629" + selectKc + "00B0000009", keys: virtual.TestOTAKeys, shows: []string{secretKc}},
		{args: send + fmt.Sprintf("--spi 1209 0020000108%X", secretPIN), keys: virtual.TestOTAKeys, status: 1},
		{args: send + selectKc, keys: ownKeys, status: 1},
		{args: send + selectKc, keys: ownKeys + "0", status: 2},
		{args: send + "--print" + selectKc, keys: ownKeys},
		{args: send + "--kic " + secretNewK + selectKc, keys: ownKeys, status: 2},
		{args: send + ownKeys, keys: ownKeys, status: 2},
	} {
		t.Run(run.args, func(t *testing.T) {
			enterSecretDirectory(t, inputs)
			t.Setenv("UICC_OTA_KEYS", run.keys)
			status, stdout, stderr := runUICC(t.Context(), strings.NewReader(""), append(strings.Fields(run.args), allTracing()...)...)
			if found := leaks([]byte(stdout)); status != run.status || !slices.Equal(found, run.shows) {
				t.Errorf("status %d, and standard output has %v; want %d and %v:\n%s", status, found, run.status, run.shows, stderr[max(0, len(stderr)-300):])
			}
			checkNoSecret(t, inputs, stderr)
		})
	}
}
