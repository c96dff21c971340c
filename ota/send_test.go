package ota_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/ota"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var (
	testKeys  = must(ota.ParseKeys(virtual.TestOTAKeys))
	readICCID = script("00A4000C022FE2", "00B000000A")
)

const testICCID = "980001012143658709F4"

func script(commands ...string) ota.Script {
	var requests []apdu.Request
	for _, c := range commands {
		requests = append(requests, must(apdu.ParseCommand(h(c))))
	}
	return must(ota.NewScript(requests...))
}

func packet(counter uint64, s ota.Script) ota.Packet {
	return ota.Packet{SPI: ota.FullProtection, KIc: 0x12, KID: 0x12, TAR: ota.SharedFiles, Counter: counter, Data: s.Bytes()}
}

// run returns the answer to the last command of a script, as data and status.
func run(t apdu.Transmitter, p ota.Packet, s ota.Script) (string, error) {
	p.Data = s.Bytes()
	r, err := ota.Send(context.Background(), t, p, testKeys, ota.Options{})
	if err != nil {
		return "", err
	}
	answer, err := s.Parse(r)
	return fmt.Sprintf("%X%04X", answer.Data, answer.SW), err
}

func TestEveryProtectionAndRoute(t *testing.T) {
	filler := strings.Repeat("A5", 200)
	long := script("00A4000C026F3C", "00DC0104B0"+filler[:352], "00DC0204B0"+filler[:352], "00B2020400")
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		card := virtual.New(virtual.Options{Protocol: protocol})
		conn, counter := card.Connect(), uint64(0)
		for _, spi := range []ota.SPI{0x1619, 0x1639, 0x1E19, 0x1609, 0x1209, 0x1229, 0x1201, 0x1611} {
			for _, p := range []ota.Packet{{KIc: 0x12, KID: 0x12}, {KIc: 0x12, KID: 0x12, ShortChecksum: true}, {KIc: 0x15, KID: 0x15}} {
				p.SPI, p.TAR, p.Counter = spi, ota.SharedFiles, counter+1
				if got, err := run(conn, p, readICCID); err != nil || got != testICCID+"9000" {
					t.Errorf("%v, %v: %s, %v", protocol, p, got, err)
				}
				p.TAR, p.Counter, counter = ota.ApplicationFiles, counter+2, counter+2
				if got, err := run(conn, p, long); err != nil || got != filler[:352]+"9000" {
					t.Errorf("%v, %v in several messages: %s, %v", protocol, p, got, err)
				}
			}
		}
		if left := card.Toolkit().Pending; left != 0 {
			t.Errorf("%d proactive commands are left", left)
		}
	}
}

func TestRefusedPacketsDoNothing(t *testing.T) {
	write := script("00A4000C022F05", "00D60000026465")
	wrongKID := must(ota.ParseKeys(virtual.TestOTAKeys[:33] + strings.Repeat("22", 16)))
	for _, c := range []struct {
		change func(*ota.Packet, *ota.Keys)
		want   error
		text   string
	}{
		{func(p *ota.Packet, _ *ota.Keys) { p.Counter = 5 }, ota.StatusCounterLow, "too low"},
		{func(p *ota.Packet, _ *ota.Keys) { p.Counter, p.SPI = 4, 0x1639 }, ota.StatusCounterLow, "too low"},
		{func(p *ota.Packet, _ *ota.Keys) { p.Counter, p.SPI = 5, 0x161A }, ota.StatusCounterLow, "too low"},
		{func(p *ota.Packet, _ *ota.Keys) { p.Counter, p.SPI = 7, 0x1E19 }, ota.StatusCounterHigh, "too high"},
		{func(p *ota.Packet, _ *ota.Keys) { p.Counter, p.SPI = 5, 0x1600 }, ota.ErrNoResponse, "6200"},
		{func(_ *ota.Packet, k *ota.Keys) { *k = wrongKID }, ota.ErrUnverified, "checksum failed"},
		{func(p *ota.Packet, _ *ota.Keys) { p.TAR = 0x123456 }, ota.ErrUnverified, "TAR is unknown"},
		{func(p *ota.Packet, _ *ota.Keys) { p.KIc, p.KID = 0x42, 0x42 }, ota.ErrUnverified, "unidentified"},
		{func(p *ota.Packet, _ *ota.Keys) { p.KIc = 0x22 }, ota.ErrUnverified, "unidentified"},
		{func(p *ota.Packet, _ *ota.Keys) { p.SPI = 0x1219 }, ota.ErrUnverified, "unidentified"},
		{func(p *ota.Packet, _ *ota.Keys) { p.SPI = 0x1001 }, ota.StatusSecurityTooLow, "too little"},
		{func(p *ota.Packet, _ *ota.Keys) { p.SPI, p.KID = 0x1501, 0x15 }, ota.StatusSecurityTooLow, "too little"},
	} {
		conn := virtual.New(virtual.Options{}).Connect()
		must(run(conn, packet(5, readICCID), readICCID))
		p, keys := packet(6, write), testKeys
		c.change(&p, &keys)
		_, err := ota.Send(t.Context(), conn, p, keys, ota.Options{})
		if _, hasStatus := errors.AsType[ota.Status](err); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.text) || hasStatus && c.want == ota.ErrUnverified {
			t.Errorf("%v: %v, want %v", p, err, c.want)
		}
		if got, err := run(conn, packet(6, write), script("00A4000C022F05", "00B0000002")); got != "656E9000" {
			t.Errorf("after %v the file has %s, %v", p, got, err)
		}
	}
}

func TestCounterSurvivesInAnImage(t *testing.T) {
	card := virtual.New(virtual.Options{})
	must(run(card.Connect(), packet(300, readICCID), readICCID))
	card = must(virtual.Load(must(cardimage.Parse(must(card.Image().Encode()))), virtual.Options{}))
	for _, c := range []struct {
		counter uint64
		want    error
	}{{300, ota.StatusCounterLow}, {301, nil}, {ota.MaxCounter, nil}, {ota.MaxCounter, ota.StatusCounterBlocked}} {
		conn := card.Connect()
		if _, err := run(conn, packet(c.counter, readICCID), readICCID); !errors.Is(err, c.want) {
			t.Errorf("counter %d: %v, want %v", c.counter, err, c.want)
		}
		conn.Close()
	}
}

func TestScriptStopsAtAnError(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	for i, c := range []struct {
		script ota.Script
		want   string
		at     int // the command that fails
	}{
		{script("00A4000C022FE2", "00A4000C026F07", "00B0000009"), "6A82", 2},
		{script("00A4080C047FFF6F07"), "6A82", 1},
		{script("00A4040C07A0000000871002"), "6A86", 1},
		{script("0020000A083838383838383838"), "6D00", 1},
		{script("00A4000C022FE8", "00B0000000"), "6982", 2},
		{script("00A40004022FE2"), "611C", 0},
		{script("00A4000C022F00", "00A2010402611800"), "01029000", 0},
		{script("00A4000C022F05", "00B0000100"), "6EFFFFFFFFFFFFFFFF9000", 0},
	} {
		got, err := run(conn, packet(uint64(i+1), c.script), c.script)
		if stop, _ := errors.AsType[*ota.ScriptError](err); got != c.want || (err != nil) != (c.at != 0) || err != nil && stop.Number != c.at {
			t.Errorf("%v: %s, %v; want %s", c.script, got, err, c.want)
		}
	}
}

func TestAScriptThatEndedEarlyIsNoSuccess(t *testing.T) {
	for data, want := range map[string]error{"019000": apdu.StatusOK, "039000": apdu.ErrMalformed, "009000": apdu.ErrMalformed, "0290": apdu.ErrMalformed} {
		if _, err := readICCID.Parse(ota.Response{Received: true, Data: h(data)}); !errors.Is(err, want) {
			t.Errorf("%s: %v, want %v", data, err, want)
		}
	}
}

func TestAPacketIsNeverSentTwice(t *testing.T) {
	for _, effect := range []virtual.Effect{virtual.LinkError(reader.ErrTimeout), virtual.Answer(apdu.StatusToolkitBusy), virtual.Answer(apdu.StatusOK), virtual.Answer(0x6C10)} {
		card := virtual.New(virtual.Options{})
		fault := card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsEnvelope), After: true, Effect: effect})
		if _, err := run(card.Connect(), packet(1, readICCID), readICCID); err == nil || fault.Strikes() != 1 {
			t.Errorf("%d envelopes, %v", fault.Strikes(), err)
		}
	}
}

func TestAResponseToAnotherPacketIsRefused(t *testing.T) {
	keys := scp80.Keys{KIc: h(virtual.TestOTAKeys[:32]), KID: h(virtual.TestOTAKeys[33:])}
	for name, change := range map[string]func(*scp80.Header){
		"":               func(*scp80.Header) {},
		"older":          func(h *scp80.Header) { h.Counter-- },
		"other TAR":      func(h *scp80.Header) { h.TAR[2]++ },
		"unprotected":    func(h *scp80.Header) { h.SPI = 0x1601 },
		"no checksum":    func(h *scp80.Header) { h.SPI = 0x1611 },
		"short checksum": func(h *scp80.Header) { h.ShortChecksum = true },
	} {
		header := scp80.Header{SPI: 0x1619, KIc: 0x12, KID: 0x12, TAR: [3]byte{0xB0}, Counter: 9}
		change(&header)
		r, err := packet(9, readICCID).OpenResponse(testKeys, sms.Whole(sms.Response, must(scp80.SealResponse(header, 0, h("029000"), keys))))
		if name == "" && err != nil || name != "" && (!errors.Is(err, ota.ErrUnverified) || r.Data != nil) {
			t.Errorf("response %q: %v, %v", name, r, err)
		}
	}
}

func TestNoChangedBitOfOurOwnResponseIsAccepted(t *testing.T) {
	keys := scp80.Keys{KIc: h(virtual.TestOTAKeys[:32]), KID: h(virtual.TestOTAKeys[33:])}
	header := scp80.Header{SPI: 0x1609, KIc: 0x12, KID: 0x12, TAR: [3]byte{0xB0}, Counter: 9}
	p := packet(9, readICCID)
	p.SPI = 0x1609
	checkNoBitChanges(t, p, testKeys, sms.Whole(sms.Response, must(scp80.SealResponse(header, 0, h("029000"), keys))))

	header.Counter = 0 // a true refusal, but of a packet without a counter
	if _, err := p.OpenResponse(testKeys, sms.Whole(sms.Response, must(scp80.SealResponse(header, 2, nil, keys)))); !errors.Is(err, ota.ErrUnverified) {
		t.Errorf("got %v", err)
	}
}

func TestAMessageThatIsNoResponseIsNotCalledSent(t *testing.T) {
	card := virtual.New(virtual.Options{})
	chatty := func(host *virtual.Host, _ []byte) (apdu.Response, bool) {
		host.QueueProactive(sms.Message{Address: h("04812143"), UserData: h("00 4869")}.SendCommand())
		return apdu.Response{}, false
	}
	if err := card.Install(virtual.Applet{AID: h("F001020304"), Envelope: chatty}); err != nil {
		t.Fatal(err)
	}
	must(run(card.Connect(), packet(1, readICCID), readICCID))
	if got := fmt.Sprintf("%X", card.Toolkit().Responses); got != "[810301130082028281830130]" {
		t.Errorf("the terminal answered %s", got)
	}
}

func TestEarlierProactiveCommandsAreDeclined(t *testing.T) {
	card := virtual.New(virtual.Options{})
	stale := sms.Message{Address: h("04812143"), UserData: h("027100 000B0A B00000 0000000000 0006")}
	if err := errors.Join(card.QueueProactive(stale.SendCommand()), card.QueueProactive(h("D009 8103012600 82028182"))); err != nil {
		t.Fatal(err)
	}
	if got, err := run(card.Connect(), packet(1, readICCID), readICCID); got != testICCID+"9000" {
		t.Errorf("got %s, %v", got, err)
	}
	if got := fmt.Sprintf("%X", card.Toolkit().Responses); got != "[810301130082028281830130 810301260082028281830130]" {
		t.Errorf("the terminal answered %s", got)
	}
}

func TestACardNoticesWhatAPacketChanged(t *testing.T) {
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	must(card.Stat(t.Context(), ef.FPLMN))
	p := packet(1, readICCID)
	p.TAR = ota.ApplicationFiles
	must(run(card, p, must(ota.NewScript(apdu.ResizeFile{ID: 0x6F7B, Size: 300}))))
	if size := must(card.Stat(t.Context(), ef.FPLMN)).Size; size != 300 {
		t.Errorf("the Card sees %d bytes", size)
	}
	p.Counter++
	if got, err := run(card, p, script("00A4000C026F7B", "00B0000000")); got != strings.Repeat("FF", 300)+"9000" {
		t.Errorf("reading it whole gives %s, %v", got, err)
	}
}

func TestSecretsAreNeverShown(t *testing.T) {
	const secret = "3132333435363738"
	s := script("00A4000C022F05", "00D6000008"+secret, "00B0000008")
	var shown bytes.Buffer
	conn := virtual.New(virtual.Options{}).Connect()
	trace.Log(conn, slog.New(slog.NewTextHandler(&shown, &slog.HandlerOptions{Level: slog.LevelDebug})))
	logging := apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
		fmt.Fprintln(&shown, cmd)
		return conn.Transmit(ctx, cmd)
	})
	for i, spi := range []ota.SPI{0x1209, 0x1229, 0x1609, 0x1629} {
		p := packet(uint64(i+1), s)
		p.SPI = spi
		r := must(ota.Send(t.Context(), logging, p, testKeys, ota.Options{}))
		fmt.Fprintf(&shown, "%X %[1]v %+[1]v %#[1]v %s\n", []any{p, s, r, testKeys}, must(json.Marshal([]any{p, s, r, testKeys})))
	}
	for _, text := range []string{secret, "12345678", "49 50 51", "MTIz", "000102030405"} {
		if strings.Contains(shown.String(), text) || !strings.Contains(shown.String(), "FETCH") {
			t.Errorf("%s is in\n%s", text, &shown)
		}
	}
}

func TestMistakesSendNothing(t *testing.T) {
	none := apdu.TransmitterFunc(func(context.Context, apdu.Command) (apdu.Response, error) { panic("sent") })
	for want, change := range map[string]func(*ota.Packet, *ota.Options){
		"at most":           func(p *ota.Packet, _ *ota.Options) { p.Counter = ota.MaxCounter + 1 },
		"has no counter":    func(p *ota.Packet, _ *ota.Options) { p.SPI = 0x0619 },
		"digital signature": func(p *ota.Packet, _ *ota.Options) { p.SPI = 0x161D },
		"reserved":          func(p *ota.Packet, _ *ota.Options) { p.SPI = 0x161B },
		"takes 24 bytes":    func(p *ota.Packet, _ *ota.Options) { p.KIc = 0x19 },
		"neither AES":       func(p *ota.Packet, _ *ota.Options) { p.KID = 0x11 },
		"three bytes":       func(p *ota.Packet, _ *ota.Options) { p.TAR = 1 << 24 },
		"255 messages":      func(p *ota.Packet, _ *ota.Options) { p.Data = make([]byte, 35000) },
		"fit in a packet":   func(p *ota.Packet, _ *ota.Options) { p.Data = make([]byte, 70000) },
		"not a digit":       func(_ *ota.Packet, o *ota.Options) { o.Originator = "12x" },
	} {
		p, opts := packet(1, readICCID), ota.Options{}
		change(&p, &opts)
		if _, err := ota.Send(t.Context(), none, p, testKeys, opts); !errors.Is(err, apdu.ErrArgument) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
	read := apdu.ReadBinary{Length: 1}
	for _, requests := range [][]apdu.Request{nil, {read, read}, slices.Repeat([]apdu.Request{apdu.ActivateFile{}}, 256), {apdu.Command{Data: make([]byte, 256)}}} {
		if _, err := ota.NewScript(requests...); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("a script of %d commands: %v", len(requests), err)
		}
	}
	for _, text := range []string{"", strings.Repeat("AB", 16), "ABAB:ABAB", "ABXB:", "AB:AB:AB"} {
		if _, err := ota.ParseKeys(text); !errors.Is(err, apdu.ErrArgument) || strings.Contains(err.Error(), "AB") {
			t.Errorf("keys %q: %v", text, err)
		}
	}
}

func TestAnotherTerminalsProfileIsLeftAlone(t *testing.T) {
	throughModem := apdu.Wrapper{Link: func(link apdu.Link) apdu.Link {
		link.SilentResets = true
		return link
	}}
	for _, keep := range []bool{true, false} {
		card := virtual.New(virtual.Options{})
		var link apdu.Transmitter = card.Connect()
		if !keep {
			link = apdu.Wrap(link, throughModem)
		}
		if _, err := ota.Send(t.Context(), link, packet(1, readICCID), testKeys, ota.Options{KeepProfile: keep}); err != nil || card.Toolkit().Profile != nil {
			t.Errorf("KeepProfile %v: the card has the profile %X, %v", keep, card.Toolkit().Profile, err)
		}
	}
}
