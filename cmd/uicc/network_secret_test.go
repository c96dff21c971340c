package main

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func TestListsAndPINsOfProfilesReachNoOutput(t *testing.T) {
	inputs := secretInputs(t)
	inputs["pins.yaml"] = "format: uicc-profile/1\npins: {pin1: {value: " + secretNewPIN + "}}\n"
	for _, run := range []struct {
		args, env string
		status    int
	}{
		{"apply pins.yaml", "", 0},
		{"apply pins.yaml --json", "", 0},
		{"apply pins.yaml", "UICC_PIN=" + secretWrong, exitFailed},
		{"generate --plmn 001-01 --count 1 new.csv", "UICC_OP=" + secretNewOPc + "0", exitUsage},
		{"generate --plmn 001-01 --count 1 --extend shifted.csv", "", exitFailed},
		{"export open5gs cards.csv " + os.DevNull, "UICC_OPC=" + secretNewOPc, 0},
		{"export srsran cards.csv wrong.csv", "UICC_OPC=" + secretNewOPc, exitFailed},
	} {
		t.Run(run.args, func(t *testing.T) {
			enterSecretDirectory(t, inputs)
			if name, value, ok := strings.Cut(run.env, "="); ok {
				t.Setenv(name, value)
			}
			status, stdout, stderr := runUICC(t.Context(), nil, slices.Concat(strings.Fields(run.args), allTracing())...)
			if status != run.status {
				t.Errorf("status %d, want %d:\n%s", status, run.status, stderr)
			}
			checkNoSecret(t, inputs, stdout+stderr)
		})
	}
}
