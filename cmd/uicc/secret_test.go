package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader/vpcd"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The secrets of secretCard, and some that are tried on it. No piece of one turns
// up in other output by chance.
const (
	secretPIN, secretPUK, secretADM, secretNewPIN, secretWrong = "73914682", "59260437", "Zq7&mK2x", "25807319", "61938402"

	secretPSK    = "8D1F4C7AE2B95603F1A8C47D20E6935B"
	secretKc     = "C19E47D2B86A35F0" // in EF.Kc
	secretNewKc  = "7BE3A90D5C16F284"
	secretNewK   = "0396EB317B6D1C36F19C1C84CD6FFD16"
	secretNewOPc = "53C15671C60A4B731C55B4A441C0BDE2"

	// Test set 1 of TS 35.208, whose K and OPc the card has.
	challengeFlags              = " --rand 23553CBE9637A89D218AE64DAE47BF35"
	autnFlag                    = " --autn 55F328B43577B9B94A9FFAC354DFAFB3"
	sessionCK, sessionIK, gsmKc = "B40BA9A3C58B2A05BBF0D987B21BF8CB", "F769BCD751044604127672711C6D3441", "EAE4BE823AF9A08B"
)

// secretCard is the built-in card with PIN1 enabled, and with secrets of its own.
func secretCard(t *testing.T) *cardimage.Image {
	image := virtual.New(virtual.Options{EnablePIN1: true}).Image()
	for i := range image.PINs {
		pin := &image.PINs[i]
		if pin.Key.IsADM() {
			pin.Value = cardimage.NewSecret([]byte(secretADM))
		} else {
			pin.Value, pin.PUK = cardimage.NewSecret([]byte(secretPIN)), cardimage.NewSecret([]byte(secretPUK))
		}
	}
	for _, endpoint := range append(image.SecureChannel.Endpoints, *image.SecureChannel.Platform) {
		for i := range endpoint.Keys {
			endpoint.Keys[i].Value = cardimage.NewSecret(testkit.Hex(secretPSK))
		}
	}
	copy(imageFile(t, image, "DF.GSM-ACCESS/EF.Kc").Data, testkit.Hex(secretKc+"01"))
	return image
}

func imageFile(t *testing.T, image *cardimage.Image, name string) *cardimage.File {
	entry, err := ef.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	i := slices.IndexFunc(image.Files, func(f cardimage.File) bool { return ef.ByPath(f.Path) == entry })
	if i < 0 {
		t.Fatalf("the card has no %s", name)
	}
	return &image.Files[i]
}

// leaks returns the secrets of which text has six bytes in a row: as they are, or
// in hexadecimal of either case, with or without spaces.
func leaks(text []byte) (found []string) {
	const piece = 6
	digits := bytes.ToUpper(bytes.ReplaceAll(text, []byte(" "), nil))
	// Random bytes in hexadecimal have six digits of a PIN now and then, by chance: there only a whole one counts.
	prose := hexRun.ReplaceAll(text, []byte("-"))
	look := func(name string, secret []byte) {
		for i := range len(secret) - piece + 1 {
			if part := secret[i : i+piece]; bytes.Contains(text, secret) || bytes.Contains(prose, part) || bytes.Contains(digits, fmt.Appendf(nil, "%X", part)) {
				found = append(found, name)
				return
			}
		}
	}
	for _, secret := range []string{secretPIN, secretPUK, secretADM, secretNewPIN, secretWrong} {
		look(secret, []byte(secret))
	}
	for _, secret := range []string{secretPSK, secretKc, secretNewKc, secretNewK, secretNewOPc, virtual.TestK, virtual.TestOPc, virtual.TestGPKey, sessionCK, sessionIK, gsmKc} {
		look(secret, testkit.Hex(secret))
	}
	return found
}

// A secretRun is one run of uicc on secretCard, with every secret in the
// environment and all tracing on.
type secretRun struct {
	args   string // split at spaces
	stdin  string
	env    string // NAME=VALUE, in place of the right one
	status int
	shows  []string // what the user has asked to see on standard output
}

func secretRuns() []secretRun {
	const (
		kc        = " DF.GSM-ACCESS/EF.Kc "
		selectKc  = " 00A4040C07A0000000871002 00A4080C067FFF5F3B4F20 "
		values    = " --set imsi=001010000000001 --set ki=" + secretNewK
		wrongPIN  = "UICC_PIN=" + secretWrong
		wrongADM  = "UICC_ADM=" + secretWrong
		malformed = "=" + secretWrong + "_" + secretWrong
	)
	verify := fmt.Sprintf(" 0020000108%X ", secretPIN)
	wrongVerify := fmt.Sprintf(" 0020000A08%X ", secretWrong)
	keys := []string{sessionCK, sessionIK, gsmKc}
	mistakes := strings.Join([]string{
		secretPIN, secretNewK, "pin verify " + secretPIN, "pin " + secretPIN, "pin verify --pin=" + secretPIN, "--adm-key " + secretADM + " info",
		"apdu" + verify + "0", "apdu 0020000109" + verify[11:], "write --hex" + kc + secretNewKc + "0", "write" + kc + "{kc: " + secretNewKc + "0}",
	}, "\n")
	return []secretRun{
		{args: "info"},
		{args: "info", env: wrongPIN, status: exitFailed},
		{args: "pin status"},
		{args: "pin verify"},
		{args: "pin verify UPIN"},
		{args: "pin verify ADM1"},
		{args: "pin verify", env: wrongPIN, status: exitFailed},
		{args: "pin verify", env: "UICC_PIN" + malformed, status: exitUsage},
		{args: "pin verify ADM1", env: "UICC_ADM" + malformed, status: exitUsage},
		{args: "pin verify " + secretPIN, status: exitUsage},
		{args: "pin change"},
		{args: "pin change", env: wrongPIN, status: exitFailed},
		{args: "pin change", env: "UICC_NEW_PIN" + malformed, status: exitUsage},
		{args: "pin disable"},
		{args: "pin disable", env: wrongPIN, status: exitFailed},
		{args: "pin unblock PIN2"},
		{args: "pin unblock", env: "UICC_PUK=" + secretWrong, status: exitFailed},
		{args: "run -", stdin: "pin disable\npin enable"},

		{args: "auth" + challengeFlags, shows: []string{gsmKc}},
		{args: "auth" + challengeFlags + autnFlag, shows: keys},
		{args: "auth --isim" + challengeFlags + autnFlag, shows: keys[:2]},
		{args: "auth" + challengeFlags + autnFlag[:len(autnFlag)-1] + "0", status: exitFailed},
		{args: "auth --sqn next"},
		{args: "auth --network", env: "UICC_K=" + secretNewK, status: exitFailed},
		{args: "auth --network", env: "UICC_K=" + secretNewK + "X", status: exitUsage},
		{args: "auth --list cards.csv", status: exitFailed},
		{args: "run -", stdin: "suci keygen hnet.key\nsuci pubkey hnet.key"},
		{args: "suci keygen new.key"},
		{args: "suci pubkey cards.csv", status: exitFailed},
		{args: "suci show"},
		{args: "suci reveal " + secretNewK, status: exitUsage},

		{args: "read EF.IMSI"},
		{args: "read --hex" + kc, shows: []string{secretKc}},
		{args: "select" + kc},
		{args: "ls DF.GSM-ACCESS"},
		{args: "search EF.EPSNSC " + secretKc},
		{args: "increase EF.ACM 1"},
		{args: "deactivate EF.SPN"},
		{args: "activate EF.SPN", env: wrongADM, status: exitFailed},
		{args: "phonebook list"},
		{args: "phonebook add Other 1"},
		{args: "phonebook change Voicemail --number 1"},
		{args: "phonebook remove Voicemail", env: wrongPIN, status: exitFailed},
		{args: "write EF.SPN Other"},
		{args: "write EF.SPN Other", env: wrongADM, status: exitFailed},
		{args: "write --hex" + kc + secretNewKc + "01"},
		{args: "write --hex" + kc + secretNewKc + "0102", status: exitFailed},
		{args: "write --dry-run" + kc + `{"kc":"` + secretNewKc + `"}`},
		{args: "write --hex 3F00/2FE8 01" + secretNewK + secretNewOPc},

		{args: "apdu" + verify + selectKc + "00D6000008" + secretNewKc},
		{args: "apdu" + verify + selectKc + "00B0000008", shows: []string{secretKc}},
		{args: "apdu" + wrongVerify},
		{args: "run -", stdin: "apdu" + wrongVerify, status: exitFailed},
		{args: "run -", stdin: mistakes, status: exitFailed},
		{args: "shell", stdin: mistakes, status: exitFailed},
		{args: "shell", stdin: "pin verify\napdu" + wrongVerify + "\nwrite --hex" + kc + secretNewKc + "01"},

		{args: "secure endpoints"},
		{args: "secure probe"},
		{args: "pin change --secure"},
		{args: "read --secure --channel-kind platform --hex" + kc, shows: []string{secretKc}},
		{args: "secure send 00EE015A04"},
		{args: "secure send --aid A0000000871002" + verify + "00A4080C067FFF5F3B4F20 00B0000008", shows: []string{secretKc}},
		{args: "secure send 00EE015A04", env: "UICC_PSK=" + secretNewK, status: exitFailed},
		{args: "secure send 00EE015A04", env: "UICC_PSK=" + secretPSK + "X", status: exitUsage},

		{args: "gp info"},
		{args: "gp list"},
		{args: "gp list", env: "UICC_GP_KEYS=" + secretNewK, status: exitFailed},
		{args: "gp list", env: "UICC_GP_KEYS=" + secretNewK + ":" + secretNewOPc, status: exitUsage},
		{args: "gp list " + secretNewK, status: exitUsage},
		{args: "gp install applet.cap --level mac --params " + secretNewK},
		{args: "gp delete A00000015141434C --force"},
		{args: "aram list"},
		{args: "aram add " + exampleHash},
		{args: "aram add " + secretNewK, status: exitUsage},
		{args: "aram remove --all"},

		{args: "dump --with-adm", shows: []string{secretKc}},
		{args: "dump --with-adm", env: wrongADM, status: exitFailed},
		{args: "diff --with-adm other.json"},
		{args: "diff card.json other.json"},
		{args: "apply profile.yaml" + values},
		{args: "apply profile.yaml --dry-run" + values},
		{args: "apply profile.yaml" + values, env: wrongADM, status: exitFailed},
		{args: "apply profile.yaml" + values + "0", status: exitFailed},
		{args: "apply profile.yaml --set " + secretNewK, status: exitUsage},
		{args: "apply broken.yaml", status: exitFailed},
		{args: "apply other.json"},
		{args: "check"},
		{args: "check", env: wrongPIN, status: exitFailed},
		{args: "check --list cards.csv", status: exitFailed},
		{args: "check --list shifted.csv", status: exitFailed},
		{args: "batch profile.yaml cards.csv --check"},
		{args: "batch profile.yaml cards.csv --save"},
		{args: "batch profile.yaml wrong.csv --save", status: exitFailed},
		{args: "batch profile.yaml shifted.csv --save", status: exitFailed},
		{args: "batch profile.yaml headless.csv --save", status: exitFailed},

		{args: "conform --junit report.xml 6.8.1.9 6.8.1.10 6.8.1.11 6.8.1.12 6.8.1.13 6.2.4.3 6.4.1.1"},
		{args: "decode trace clear.txt"},
	}
}

// secretInputs returns the files that the runs read.
func secretInputs(t *testing.T) map[string]string {
	encode := func(image *cardimage.Image) string {
		text, err := image.Encode()
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	other := secretCard(t)
	copy(imageFile(t, other, "DF.GSM-ACCESS/EF.Kc").Data, testkit.Hex(secretNewKc))
	const header, row = "imsi,ki,adm\n", "001010000000001," + secretNewK + ","
	return map[string]string{
		"card.json":  encode(secretCard(t)),
		"other.json": encode(other),
		"applet.cap": string(captest.Sample().Bytes()),
		"profile.yaml": "format: uicc-profile/1\nfiles:\n  ADF.USIM/EF.IMSI: ${imsi}\n  DF.GSM-ACCESS/EF.Kc: {kc: " + secretNewKc + "}\n" +
			"keys: {k: ${ki}, opc: " + secretNewOPc + "}\n",
		"broken.yaml":  "format: uicc-profile/1\nfiles:\n  DF.GSM-ACCESS/EF.Kc: {kc: " + secretNewKc + "X}\nkeys: {k: " + secretNewK + "0, opc " + secretNewOPc + "}\n",
		"cards.csv":    header + row + secretADM + "\n",
		"wrong.csv":    header + row + secretWrong + "\n",
		"shifted.csv":  header + secretNewK + "," + secretADM + ",001010000000001\n",
		"headless.csv": row + secretADM + "\n",
		"clear.txt": fmt.Sprintf("uicc-recording/1\ncard T=0\n> 0024000110%X%X\n< 9000\n", secretPIN, secretNewPIN) +
			"> 00A4040C07A0000000871002\n< 9000\n> 00A4080C067FFF5F3B4F20\n< 9000\n> 00B0000009\n< " + secretKc + "019000\n" +
			"> 0088008102AAAA\n< 6128\n> 00C0000028\n< DB040102030410" + sessionCK + "10" + sessionIK + "9000\n",
	}
}

// enterSecretDirectory moves to a new directory with those files, and puts the
// card's secrets in the environment.
func enterSecretDirectory(t *testing.T, inputs map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range inputs {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, value := range map[string]string{
		"PIN": secretPIN, "PIN2": secretPIN, "UPIN": secretPIN, "PUK": secretPUK, "PUK2": secretPUK,
		"ADM": secretADM, "NEW_PIN": secretNewPIN, "PSK": secretPSK, "K": virtual.TestK, "OPC": virtual.TestOPc,
		"GP_KEYS": virtual.TestGPKey, "HISTORY": "history", "READER": "virtual:card.json",
	} {
		t.Setenv("UICC_"+name, value)
	}
}

func allTracing() []string { return strings.Fields("--trace --record run.txt --pcap run.pcap") }

// checkNoSecret looks in standard error, and in every file but the inputs. A backup
// has to hold what was overwritten, and nothing else.
func checkNoSecret(t *testing.T, inputs map[string]string, stderr string) {
	t.Helper()
	if found := leaks([]byte(stderr)); found != nil {
		t.Errorf("standard error has %v:\n%s", found, stderr)
	}
	err := filepath.WalkDir(".", func(name string, entry fs.DirEntry, err error) error {
		if _, isInput := inputs[name]; err != nil || entry.IsDir() || isInput {
			return err
		}
		content, err := os.ReadFile(name)
		found := leaks(content)
		if found != nil && !(strings.Contains(name, "backups") && slices.Equal(found, []string{secretKc})) {
			t.Errorf("%s has %v", name, found)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

func TestSecretsReachNoOutput(t *testing.T) {
	inputs := secretInputs(t)
	for _, run := range secretRuns() {
		for _, format := range []string{"--json=false", "--json"} {
			t.Run(run.args+" "+format, func(t *testing.T) {
				enterSecretDirectory(t, inputs)
				if name, value, ok := strings.Cut(run.env, "="); ok {
					t.Setenv(name, value)
				}
				args := slices.Concat(strings.Fields(run.args), allTracing(), []string{format})
				status, stdout, stderr := runUICC(t.Context(), strings.NewReader(run.stdin), args...)
				if status != run.status {
					t.Errorf("status %d, want %d:\n%s", status, run.status, stderr[max(0, len(stderr)-300):])
				}
				if found := leaks([]byte(stdout)); !slices.Equal(found, run.shows) {
					t.Errorf("standard output has %v, want %v:\n%.2000s", found, run.shows, stdout)
				}
				checkNoSecret(t, inputs, stderr)
			})
		}
	}
}

// A new command gets a run, or a reason here why it needs none.
func TestEveryCommandIsSearchedForSecrets(t *testing.T) {
	covered := []string{
		"serve", "pin enable", // below, and in a script
		"generate", "export", // in network_secret_test.go
		"create", "resize", "delete", "ota", // in ota_secret_test.go
		"readers", "completion", "help", "esim", "profiles", // they meet no secret
		"decode apdu", "decode atr", "decode ef", "decode fcp", "decode sw", "decode tlv", // they show the bytes that they are given
	}
	for _, run := range secretRuns() {
		covered = append(covered, run.args)
	}
	visit(newApp(nil, nil, nil).rootCommand(), func(c *cobra.Command) {
		name := strings.TrimPrefix(c.CommandPath(), "uicc ")
		has := func(args string) bool {
			return strings.HasPrefix(args+" ", name+" ") || strings.HasPrefix(name, args+" ")
		}
		if !c.HasSubCommands() && !slices.ContainsFunc(covered, has) {
			t.Errorf("no run of %q", name)
		}
	})
}

func TestServeTracesNoSecret(t *testing.T) {
	inputs := secretInputs(t)
	enterSecretDirectory(t, inputs)
	listener, err := vpcd.Listen(t.Context(), "127.0.0.1:0", vpcd.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	output := make(chan string)
	go func() {
		_, stdout, stderr := runUICC(t.Context(), nil, append(allTracing(), "serve", "--vpcd", listener.Addr())...)
		output <- stdout + stderr
	}()
	conn, err := listener.Accept(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var replies []byte
	for _, command := range []string{
		fmt.Sprintf("0020000108%X", secretWrong), fmt.Sprintf("0020000108%X", secretPIN), "00A4040C07A0000000871002",
		"008800801110" + strings.Fields(challengeFlags)[1] + "00", "00A4080C067FFF5F3B4F20", "00B0000008", "00D6000008" + secretNewKc,
	} {
		parsed, err := apdu.ParseCommand(testkit.Hex(command))
		response, sendErr := conn.Transmit(t.Context(), parsed)
		if err := cmp.Or(err, sendErr); err != nil {
			t.Error(err)
		}
		replies = append(replies, response.Data...)
	}
	conn.Close()
	text := <-output
	if found := leaks(replies); len(found) != 2 || !strings.Contains(text, "UPDATE BINARY") {
		t.Errorf("only %v crossed the link:\n%s", found, text)
	}
	checkNoSecret(t, inputs, text)
}

// On a reader, conform takes its secrets from the environment.
func TestConformOnAReaderTracesNoSecret(t *testing.T) {
	for pin, want := range map[string]int{secretPIN: exitDone, secretWrong: exitFailed} {
		enterSecretDirectory(t, nil)
		t.Setenv("UICC_PIN", pin)
		card, err := virtual.Load(secretCard(t), virtual.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var output strings.Builder
		a := newApp(nil, &output, &output)
		a.connection = card.Connect()
		attached := tracing{log: true, record: "run.txt", pcap: "run.pcap"}
		if err := attached.attach(a, a.connection); err != nil {
			t.Fatal(err)
		}
		// With a connection in place, the reader is not opened.
		status := a.main(t.Context(), strings.Fields("--reader replay:unused conform --allow-writes --junit report.xml 6.8.1.10 6.8.1.13-1 6.4.1.1"))
		if status != want || !strings.Contains(output.String(), "VERIFY PIN") && !strings.Contains(output.String(), "CHANGE PIN") {
			t.Errorf("status %d:\n%s", status, &output)
		}
		checkNoSecret(t, nil, output.String())
	}
}
