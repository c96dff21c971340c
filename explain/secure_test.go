package explain_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	sc "github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func pskOf(hex string) sc.Key {
	key, _ := sc.ParseKey(hex)
	return key
}

// opened returns the steps of a trace that went through a secure channel, and all as text.
func opened(t testing.TB, input []byte, key string) (secured []explain.Step, text string) {
	for step, err := range (explain.Options{Key: pskOf(key)}).Trace(bytes.NewReader(input)) {
		must(t, err)
		if text += step.String() + "\n"; step.Secured {
			secured = append(secured, step)
		}
	}
	return secured, text
}

// unmasked records as a sniffer does, which hides nothing.
func unmasked(conn *reader.Conn, w io.Writer) *trace.Tap {
	io.WriteString(w, "uicc-recording/1\ncard T=0\n")
	conn.Observe(func(e reader.Event) { fmt.Fprintf(w, "> %X\n< %X\n", e.Command, e.Reply) })
	return nil
}

// securedTrace sends commands through a channel of each configuration, one inside the other.
func securedTrace(t testing.TB, tap func(*reader.Conn, io.Writer) *trace.Tap, configs []sc.Config, commands ...string) []byte {
	ctx, random := context.Background(), rand.NewChaCha8([32]byte{})
	card := virtual.New(virtual.Options{Rand: random})
	card.SetDialect(configs[0].Dialect)
	var out bytes.Buffer
	conn := card.Connect()
	if running := tap(conn, &out); running != nil {
		defer running.Close()
	}
	var link apdu.Transmitter = conn
	for _, cfg := range configs {
		var err error
		cfg.Key, cfg.Rand = pskOf(virtual.TestPSK), random
		if cfg.Kind == sc.Application {
			cfg.Identity.UICCApp = testkit.Hex("A0000000871002")
		}
		link, err = sc.Open(ctx, link, cfg)
		must(t, err)
	}
	for _, hex := range commands {
		hex, secret := strings.CutPrefix(hex, "secret ")
		cmd, err := apdu.ParseCommand(testkit.Hex(hex))
		must(t, err)
		cmd.Secret = secret
		_, err = link.Transmit(ctx, cmd)
		must(t, err)
	}
	return out.Bytes()
}

const selectByPrefix = "00A4040C07A0000000871002"

func TestSecureChannelIsOpened(t *testing.T) {
	odd, _ := sc.ParseDialect("container-is-value,whole-des-keys,wide-crc,checksum-skips-nonce,counter-little-endian")
	for name, configs := range map[string][]sc.Config{
		"application":  {{}},
		"small blocks": {{Container: 10}},
		"platform":     {{Kind: sc.Platform}},
		"nested":       {{Kind: sc.Platform}, {}},
		"dialect":      {{Dialect: odd, Suite: sc.Suite{Cipher: sc.ThreeKey3DES, Integrity: sc.CRC32}}},
	} {
		commands := []string{"00A4000C026F07", "00EE0201", "00B0000009"} // the card asks for a block again
		if name == "platform" {
			commands = append([]string{selectByPrefix}, commands...)
		}
		for _, tap := range []func(*reader.Conn, io.Writer) *trace.Tap{trace.Record, trace.Capture} {
			secured, text := opened(t, securedTrace(t, tap, configs, commands...), virtual.TestPSK)
			last := secured[len(secured)-1]
			if last.Name != "READ BINARY" || last.File != "EF.IMSI" || last.Value != "001010123456789" || last.Status != 0x9000 ||
				strings.Contains(text, "TRANSACT DATA") || strings.Contains(text, " ! ") {
				t.Errorf("%s:\n%s", name, text)
			}
		}
	}
}

// The lifetimes come from a second implementation.
func TestRecordedLifetimesAreOpened(t *testing.T) {
	var lifetimes []struct {
		PSK       string
		Exchanges [][2]string
		Messages  []struct{ Command, Response string }
	}
	data, err := os.ReadFile("../securechannel/testdata/vectors.json")
	must(t, err)
	if must(t, json.Unmarshal(data, &lifetimes)); len(lifetimes) != 6 {
		t.Fatal(len(lifetimes), "lifetimes")
	}
	for i, v := range lifetimes {
		var script []string
		for _, exchange := range v.Exchanges {
			script = append(script, exchange[0]+" "+exchange[1])
		}
		secured, text := opened(t, recorded(strings.Join(script, ";")), v.PSK)
		if len(secured) != len(v.Messages) {
			t.Fatalf("lifetime %d:\n%s", i, text)
		}
		for j, m := range v.Messages {
			if s := secured[j]; !strings.EqualFold(s.Command, m.Command) || !strings.EqualFold(s.Response+s.Status.String(), m.Response) {
				t.Errorf("lifetime %d, message %d: %v", i, j, s)
			}
		}
	}
}

func TestSecretsInsideAreMasked(t *testing.T) {
	const key = "0700112233445566778899AABBCCDDEEFF"
	for _, configs := range [][]sc.Config{{{}}, {{Kind: sc.Platform}}, {{Kind: sc.Platform}, {}}} {
		input := securedTrace(t, unmasked, configs, selectByPrefix, "002000810835363738FFFFFFFF", "00A4000C026F08", "00D6000011"+key, "00B0000011")
		_, text := opened(t, input, virtual.TestPSK)
		if !strings.Contains(text, "VERIFY PIN, PIN2") || !strings.Contains(text, "UPDATE BINARY EF.Keys") || strings.Contains(text, "35363738") || strings.Contains(text, key[2:]) {
			t.Errorf("from a sniffer:\n%s", text)
		}
		// The masked command selects EF.Keys by its SFI, so what follows is not EF.IMSI.
		for _, tap := range []func(*reader.Conn, io.Writer) *trace.Tap{trace.Record, trace.Capture} {
			input = securedTrace(t, tap, configs, selectByPrefix, "00A4000C026F07", "secret 00D6880011"+key, "00B0000011", "00A4000C026F07", "00B0000009")
			_, text = opened(t, input, virtual.TestPSK)
			if !strings.Contains(text, "secured command, masked in the trace") || strings.Contains(text, key[2:]) ||
				!strings.Contains(text, "001010123456789") || strings.Contains(text, " ! ") {
				t.Errorf("from our own trace:\n%s", text)
			}
		}
	}
}

// What is read after a SELECT that the explainer has missed may be a key file.
func TestUnseenSelectionMasksContent(t *testing.T) {
	check := func(name string, input []byte) {
		secured, text := opened(t, input, virtual.TestPSK)
		if last := secured[len(secured)-1]; last.Name != "READ BINARY" || last.Response != strings.Repeat("**", 9) {
			t.Errorf("%s:\n%s", name, text)
		}
	}
	input := securedTrace(t, unmasked, []sc.Config{{}}, "00A4000C026F07", "00A4000C026F08", "00B0000009")
	second := regexp.MustCompile(`> 01750400FF8081FC81..`).FindAllIndex(input, -1)[1][1]
	copy(input[second:], "00000000")
	check("a damaged command", input)

	// Two sessions share a logical channel, and so its selection.
	ctx, cfg := t.Context(), sc.Config{Key: pskOf(virtual.TestPSK)}
	var out bytes.Buffer
	conn := virtual.New(virtual.Options{}).Connect()
	unmasked(conn, &out)
	line, err := apdu.OpenChannel(ctx, conn)
	must(t, err)
	found, err := sc.RetrieveEndpoints(ctx, line)
	must(t, err)
	master, err := sc.EstablishMaster(ctx, line, cfg.MasterRequest(found.UICC, found.Endpoints[1].AID), cfg)
	must(t, err)
	var sessions [2]*sc.Session
	for i := range sessions {
		sa, err := master.Connect(ctx, line, master.ConnectionRequest(sc.Suite{}))
		must(t, err)
		sessions[i], err = sa.Start(ctx, line, sa.StartRequest(sc.Suite{}, 255))
		must(t, err)
	}
	for i, hex := range []string{selectByPrefix, "00A4000C026F07", "00A4000C026F08", "00B0000009"} {
		cmd, _ := apdu.ParseCommand(testkit.Hex(hex))
		_, err := sessions[[]int{0, 0, 1, 0}[i]].Transmit(ctx, cmd)
		must(t, err)
	}
	check("another session", out.Bytes())
}

func TestWhatCannotBeOpened(t *testing.T) {
	input := securedTrace(t, unmasked, []sc.Config{{}}, "00A4000C026F07", "00B0000009")
	replace := func(pattern, with string) []byte { return regexp.MustCompile(pattern).ReplaceAll(input, []byte(with)) }
	for _, c := range []struct {
		input     []byte
		key, want string
	}{
		{input, "", "TRANSACT DATA"},
		{input, virtual.TestPSK[2:], "cannot be opened: the card has another key"},
		{replace(`> 017301.*\n<.*\n`, ""), virtual.TestPSK, "does not have its Master SA"},
		{replace(`(< 8081FC81..)....`, "${1}0000"), virtual.TestPSK, "the response: the checksum is wrong"},
		{replace(`(> 01750400FF8081FC81..)....`, "${1}0000"), virtual.TestPSK, "secured command, on channel 1\n      ! the checksum is wrong"},
		{replace(`(> 01750400FF)(.*)\n< 9201\n(.*)\n.*`, "$1$2\n< 9201\n$3\n< ${2}9200"), virtual.TestPSK, "no APDU with tag 83"},
		{replace(`< 9201\n.*\n.*\n`, "< 9862\n"), virtual.TestPSK, "! TRANSACT DATA answered 9862"},
		{replace(`> 01750000.*\n.*\n$`, ""), virtual.TestPSK, "! the trace does not have the whole response"},
	} {
		if _, text := opened(t, c.input, c.key); !strings.Contains(text, c.want) || strings.Contains(text, "001010123456789") {
			t.Errorf("want %q, and no IMSI, in\n%s", c.want, text)
		}
	}
}

func FuzzSecuredTrace(f *testing.F) {
	for _, configs := range [][]sc.Config{{{Container: 20}}, {{Kind: sc.Platform, Container: 60}, {Container: 40}}} {
		f.Add(securedTrace(f, trace.Record, configs, "00A4000C026F07", "secret 00B0000009"))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		for step := range (explain.Options{Key: pskOf(virtual.TestPSK)}).Trace(bytes.NewReader(input)) {
			if _, err := json.Marshal(step); err != nil {
				t.Fatal(err)
			}
		}
	})
}
