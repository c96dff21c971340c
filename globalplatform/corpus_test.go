package globalplatform_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

// A run is a session of another program with a card.
type run struct {
	Name, ENC, MAC, DEK string
	InitUpdate          string `json:"init_update"`
	InitResponse        string `json:"init_response"`
	ExtAuth             string `json:"ext_auth"`
	Exchanges           []struct {
		Plain, Command, Response string
		PlainResponse            string `json:"plain_response"`
	}
}

func corpusRuns(t *testing.T) (runs []run) {
	for _, name := range []string{"scp-pysim.json", "scp-kaoh.json"} {
		var file struct{ Sessions []run }
		if err := json.Unmarshal(must(os.ReadFile(testkit.Data(t, name))), &file); err != nil {
			t.Fatal(err)
		}
		runs = append(runs, file.Sessions...)
	}
	if len(runs) != 18 {
		t.Fatalf("%d runs", len(runs))
	}
	return runs
}

func corpusRun(t *testing.T, name string) run {
	runs := corpusRuns(t)
	return runs[slices.IndexFunc(runs, func(r run) bool { return strings.HasSuffix(r.Name, name) })]
}

func (r run) clearResponse(i int) string {
	if e := r.Exchanges[i]; e.PlainResponse != "" {
		return e.PlainResponse + "9000"
	}
	return r.Exchanges[i].Response
}

func TestTerminalReproducesTheCorpus(t *testing.T) {
	for _, r := range corpusRuns(t) {
		t.Run(r.Name, func(t *testing.T) {
			script := [][2]string{{"00A4040008" + issuerAID + "00", "9000"}, {"80CA006600", "6A88"}, {r.InitUpdate, r.InitResponse + "9000"}, {r.ExtAuth, "9000"}}
			for _, e := range r.Exchanges {
				script = append(script, [2]string{e.Command, e.Response})
			}
			card := apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
				step := script[0]
				if script = script[1:]; wire(cmd) != step[0] {
					t.Fatalf("sent %s, want %s", wire(cmd), step[0])
				}
				if step[1] == "" { // no card has answered this one
					step[1] = "6A88"
				}
				return apdu.ParseResponse(h(step[1]))
			})
			s := open(t, card, gp.Config{
				Keys: must(gp.ParseKeys(r.ENC + ":" + r.MAC + ":" + r.DEK)), Domain: h(issuerAID),
				KeyVersion: h(r.InitUpdate)[2], Level: gp.Level(h(r.ExtAuth)[2]), Rand: bytes.NewReader(h(r.InitUpdate)[5:]),
			})
			for i, e := range r.Exchanges {
				got, err := s.Transmit(t.Context(), must(apdu.ParseCommand(h(e.Plain))))
				if want := r.clearResponse(i); err != nil || want != "" && fmt.Sprintf("%X", must(got.MarshalBinary())) != want {
					t.Errorf("exchange %d: %X %v, %v", i, got.Data, got.SW, err)
				}
			}
			if len(script) > 0 {
				t.Errorf("%d commands were not sent", len(script))
			}
		})
	}
}

func TestCardSideReproducesTheCorpus(t *testing.T) {
	for _, r := range corpusRuns(t) {
		g := must(scp.ParseGreeting(h(r.InitResponse)))
		if g.Protocol == scp.SCP02 {
			g.Options = scp.SCP02EncryptedICV
		}
		card := must(scp.New(g, h(r.ENC), h(r.MAC), h(r.InitUpdate)[5:13]))
		auth, err := card.OpenCommand(must(apdu.ParseCommand(h(r.ExtAuth))))
		if err != nil || !bytes.Equal(auth.Data, card.HostCryptogram()) || !bytes.Equal(g.Cryptogram, card.CardCryptogram()) {
			t.Fatalf("%s: the cryptograms differ, or %v", r.Name, err)
		}
		card.Level = auth.P1
		for i, e := range r.Exchanges {
			if cmd, err := card.OpenCommand(must(apdu.ParseCommand(h(e.Command)))); err != nil || wire(cmd) != e.Plain {
				t.Errorf("%s, command %d: %v, %v", r.Name, i, cmd, err)
			}
			if e.Response == "" {
				continue
			}
			if got := must(card.SealResponse(must(apdu.ParseResponse(h(r.clearResponse(i))))).MarshalBinary()); !bytes.Equal(got, h(e.Response)) {
				t.Errorf("%s, response %d: %X", r.Name, i, got)
			}
		}
	}
}

func TestListOfAPhysicalCard(t *testing.T) {
	r := corpusRun(t, "get_status_enc_mac")
	s := scripted(t, func(header, data string) string {
		for _, e := range r.Exchanges {
			if e.Plain == "80"+header[2:]+"02"+data+"00" {
				return e.Response
			}
		}
		t.Fatalf("the card was never sent %s %s", header, data)
		return ""
	})
	entries := must(s.List(t.Context()))
	got := describe(entries)
	want := []string{
		issuerAID + " issuer-security-domain secured",
		"A0000005591010FFFFFFFF8900001000 security-domain 3F",
		"A0000000871002FF01FF418900000100 application selectable",
	}
	if len(got) != 13 || !slices.Equal(got[:3], want) || got[6] != "A0000000620101 load-file loaded" || entries[6].Version != "1.5" {
		t.Errorf("%q", got)
	}
}

// The LOAD commands of the corpus hold a real CAP file.
func TestInstallAsInTheCorpus(t *testing.T) {
	r := corpusRun(t, "install_mac_enc")
	var code []byte
	for _, e := range r.Exchanges[3:5] {
		code = append(code, must(apdu.ParseCommand(h(e.Plain))).Data...)
	}
	components := map[string][]byte{}
	for code = code[4:]; len(code) > 0; {
		size := 3 + int(code[1])<<8 + int(code[2])
		components[captest.Names[code[0]-1]], code = code[:size], code[size:]
	}
	in := gp.Installation{CAP: must(gp.ReadCAP(bytes.NewReader(captest.Archive(components))))}
	in.Applications = in.CAP.Applications()
	app := &in.Applications[0]
	app.Privileges, app.Parameters, app.NonVolatileQuota = must(gp.ParsePrivileges("cvm-management")), []byte{0}, 2000

	card := tappedCard()
	challenge := make([]byte, 8)
	var twin *scp.Session // which decrypts what the card is sent
	var sent []string
	card.meddle = func(cmd apdu.Command, resp apdu.Response) (apdu.Response, error) {
		if cmd.INS == apdu.InsInitializeUpdate {
			g := must(scp.ParseGreeting(resp.Data))
			g.Options = scp.SCP02EncryptedICV
			twin = must(scp.New(g, h(r.ENC), h(r.MAC), challenge))
		} else if twin != nil {
			sent = append(sent, wire(must(twin.OpenCommand(cmd))))
			twin.Level = byte(gp.LevelMACEnc)
		}
		return resp, nil
	}
	must(open(t, card, gp.Config{KeyVersion: scp02Keys, Rand: bytes.NewReader(challenge)}).Install(t.Context(), in))
	for _, e := range r.Exchanges[3:] {
		if !slices.Contains(sent, e.Plain) && !slices.Contains(sent, e.Plain+"00") { // one LOAD there has no Le
			t.Errorf("%s is not among\n%s", e.Plain, strings.Join(sent, "\n"))
		}
	}
}
