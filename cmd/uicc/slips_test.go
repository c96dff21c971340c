package main

import (
	"io"
	"strings"
	"testing"
)

func TestSecretInTheWrongPlaceIsNotRepeated(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("UICC_ADM", "SwordFsh")
	places := []string{
		"apply p.yaml --values ki=%", "apply p.yaml --values %", "apply ki=%", "apply %", "batch p.yaml ki=% --check",
		"apply p.yaml --skip %", "apply p.yaml --encoding %", "diff %", "diff virtual:%", "decode trace %", "decode ef % 00",
		"read %", "select ADF.USIM/%", "cd %", "conform %", "secure send --cipher % 00B0000001", "pin verify %", "pin %", "help %",
		"%", "ki=%", "info --%", "info --adm%", "info ---ki=%", "info --adm-key %", "info --reader %", "run %",
	}
	for _, secret := range []string{"465B5CE8B199B49FAA5F0A2EE238A6BC", "465b5ce8b199b49f", "73914682", "SwordFsh"} {
		for _, place := range places {
			// Glued to other text, a short secret cannot be told from a name.
			if len(secret) == 8 && (strings.Contains(place, ":%") || strings.Contains(place, "/%")) || secret == "SwordFsh" && strings.Contains(place, "adm%") {
				continue
			}
			text := strings.ReplaceAll(place, "%", secret)
			_, stdout, stderr := runUICC(t.Context(), nil, strings.Fields("--reader virtual "+text)...)

			var shown strings.Builder
			a := newApp(nil, io.Discard, &shown)
			a.spec, a.scripted = "virtual", true
			err := a.shellLine(t.Context(), text, &history{recall: func(line string) { shown.WriteString("history: " + line) }})
			if err != nil {
				shown.WriteString(err.Error())
			}
			a.close()
			if all := stdout + stderr + shown.String(); strings.Contains(strings.ToUpper(all), strings.ToUpper(secret)) {
				t.Errorf("%s:\n%s", text, all)
			}
		}
	}
}

func TestHistoryFollowsTheDirectory(t *testing.T) {
	var kept []string
	h := &history{recall: func(line string) { kept = append(kept, line) }}
	a := newApp(nil, io.Discard, io.Discard)
	a.spec, a.scripted = "virtual", true
	defer a.close()
	// 6FE3 is harmless in the USIM, but DF.GSM may have a key file of that identifier.
	for _, line := range []string{"search 6FE3 00", "cd DF.GSM", "search 6FE3 01", "search EF.EPSLOCI 02", "read A0000000871002FFFFFFFF8900000100/6F07"} {
		a.shellLine(t.Context(), line, h)
	}
	if got := strings.Join(kept, "; "); got != "search 6FE3 00; cd DF.GSM; search EF.EPSLOCI 02; read A0000000871002FFFFFFFF8900000100/6F07" {
		t.Error(got)
	}
}
