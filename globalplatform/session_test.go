package globalplatform_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var getKeys = apdu.Command{CLA: 0x80, INS: apdu.InsGetData, P2: 0xE0, Ne: 256}

func TestWrongKeysCostOneCommand(t *testing.T) {
	for _, c := range []struct {
		version byte
		key     string
	}{{0, otherKey}, {scp02Keys, otherKey}, {0x32, virtual.TestGPKey}, {scp02Keys, virtual.TestGPKey192}} {
		card, config := tappedCard(), gp.Config{Keys: must(gp.ParseKeys(c.key)), KeyVersion: c.version}
		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() {
				if _, err := gp.Open(t.Context(), card, config); !errors.Is(err, gp.ErrWrongKeys) {
					t.Errorf("version %02X: %v", c.version, err)
				}
			})
		}
		callers.Wait()
		if card.count(apdu.InsInitializeUpdate) != 1 || card.count(apdu.InsExternalAuthenticate) != 0 {
			t.Errorf("version %02X: sent %v", c.version, card.sent)
		}
	}
}

func TestOneWrongKeyOfThree(t *testing.T) {
	const right = virtual.TestGPKey
	card := tappedCard()
	config := gp.Config{Keys: must(gp.ParseKeys(right + ":" + otherKey + ":" + right)), KeyVersion: scp02Keys}
	for range 2 {
		if _, err := gp.Open(t.Context(), card, config); !errors.Is(err, gp.ErrWrongKeys) || card.count(apdu.InsInitializeUpdate) != 1 {
			t.Errorf("a wrong MAC key under SCP02: %v, after %v", err, card.sent)
		}
	}
	s := open(t, card, gp.Config{Keys: must(gp.ParseKeys(otherKey + ":" + right + ":" + right))})
	if _, err := s.List(t.Context()); err == nil || !strings.Contains(err.Error(), "ENC key") {
		t.Errorf("a wrong ENC key under SCP03: %v", err)
	}
}

func TestNoAttemptThatCannotSucceed(t *testing.T) {
	card := tappedCard()
	card.meddle = func(cmd apdu.Command, r apdu.Response) (apdu.Response, error) {
		if cmd.INS == apdu.InsGetData {
			r.Data = h("660F 730D 640B 0609 2A864886FC6B 04 01 05")
		}
		return r, nil
	}
	for want, config := range map[string]gp.Config{"no keys": {}, "no security level": {Keys: testKeys(), Level: 0x30}, "SCP01 i=05": {Keys: testKeys()}} {
		if _, err := gp.Open(t.Context(), card, config); err == nil || !strings.Contains(err.Error(), want) || card.count(apdu.InsInitializeUpdate) > 0 {
			t.Errorf("want %q: %v, after %v", want, err, card.sent)
		}
	}
}

func TestNoChangedResponseIsAccepted(t *testing.T) {
	selectMF := must(apdu.Select{IDs: []apdu.FileID{apdu.MasterFile}, NoData: true}.Command())
	for _, level := range []gp.Level{gp.LevelMACRMAC, gp.LevelMACEncRMAC, gp.LevelFull} {
		for _, cmd := range []apdu.Command{getKeys, selectMF} {
			card := tappedCard()
			// refuses reports whether there was such a change to make.
			refuses := func(change func(wire []byte) []byte) (made bool) {
				card.meddle = nil
				s := open(t, card, gp.Config{Level: level})
				card.meddle = func(_ apdu.Command, r apdu.Response) (apdu.Response, error) {
					if changed := change(must(r.MarshalBinary())); changed != nil {
						made, r = true, must(apdu.ParseResponse(changed))
					}
					return r, nil
				}
				r, err := s.Transmit(t.Context(), cmd)
				card.meddle = nil
				if _, next := s.Transmit(t.Context(), getKeys); made && (!errors.Is(err, gp.ErrIntegrity) || r.SW != 0 || r.Data != nil || next != gp.ErrSessionEnded) {
					t.Fatalf("%v, %v: got %v, %v, and then %v", level, cmd, r, err, next)
				}
				return made
			}
			bit := 0
			for refuses(func(b []byte) []byte {
				if bit == 8*len(b) {
					return nil
				}
				b[bit/8] ^= 1 << (bit % 8)
				return b
			}) {
				bit++
			}
			if bit < 80 {
				t.Errorf("only %d bits were changed", bit)
			}
			for _, bare := range []string{"9000", "9110", "9200", "6310", "6283"} {
				refuses(func([]byte) []byte { return h(bare) })
			}
		}
	}
}

func TestReplayedResponseIsRefused(t *testing.T) {
	card := tappedCard()
	s := open(t, card, gp.Config{Level: gp.LevelMACRMAC})
	var first *apdu.Response
	card.meddle = func(_ apdu.Command, r apdu.Response) (apdu.Response, error) {
		if first == nil {
			first = &r
		}
		return *first, nil
	}
	must(s.Transmit(t.Context(), getKeys))
	if _, err := s.Transmit(t.Context(), getKeys); !errors.Is(err, gp.ErrIntegrity) {
		t.Error(err)
	}
}

func TestSessionEnds(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	card := newTap(conn)
	for name, end := range map[string]func(*gp.Session){
		"Close": (*gp.Session).Close,
		"reset": func(*gp.Session) { conn.Reset(t.Context()) },
		"lost response": func(s *gp.Session) {
			card.meddle = func(apdu.Command, apdu.Response) (apdu.Response, error) { return apdu.Response{}, reader.ErrTimeout }
			s.Transmit(t.Context(), getKeys)
			card.meddle = nil
		},
	} {
		s := open(t, card, gp.Config{})
		end(s)
		card.sent = nil
		if _, err := s.Transmit(t.Context(), getKeys); err != gp.ErrSessionEnded || card.sent != nil {
			t.Errorf("%s: %v, after %v", name, err, card.sent)
		}
	}
}

func TestRefusedCommandLeavesTheSession(t *testing.T) {
	s := open(t, tappedCard(), gp.Config{})
	for _, cmd := range []apdu.Command{{CLA: 0xA0}, {CLA: 0x84}, {CLA: 0x01}, {Data: make([]byte, 240)}} {
		if _, err := s.Transmit(t.Context(), cmd); !apdu.Refused(err) {
			t.Errorf("%v: %v", cmd, err)
		}
	}
	must(apdu.Send(t.Context(), s, getKeys))
}

// useFiles reads and writes through a session, in more than one command's worth.
func useFiles(t *testing.T, s *gp.Session) {
	t.Helper()
	ctx, card := t.Context(), usim.New(s)
	if imsi, err := usim.Read(ctx, card, ef.IMSI); err != nil || imsi != "001010123456789" {
		t.Fatalf("IMSI %q, %v", imsi, err)
	}
	if err := card.VerifyPIN(ctx, apdu.ADM1, must(apdu.ParseADM("11111111"))); !errors.Is(err, apdu.ErrWrongPIN) {
		t.Fatalf("a wrong ADM key: %v", err)
	}
	if err := card.VerifyPIN(ctx, apdu.ADM1, must(apdu.ParseADM(virtual.TestADM1))); err != nil {
		t.Fatal(err)
	}
	content := bytes.Repeat([]byte("0123456"), 100)
	if err := card.UpdateBinary(ctx, longFile, 0, content); err != nil {
		t.Fatal(err)
	}
	if got, err := card.ReadBinary(ctx, longFile); err != nil || !bytes.Equal(got, content) {
		t.Fatalf("read back %q, %v", got, err)
	}
	if got, err := apdu.Do(ctx, s, apdu.ReadBinary{Offset: 2, Length: 3}); err != nil || string(got) != "234" {
		t.Fatalf("read a part: %q, %v", got, err)
	}
}

var longFile = apdu.MF(0x2F99)

func cardWithLongFile(protocol reader.Protocol) *virtual.Card {
	card := virtual.New(virtual.Options{Protocol: protocol})
	if err := card.AddFile(cardimage.File{Path: longFile, Data: make([]byte, 700)}); err != nil {
		panic(err)
	}
	return card
}

func TestFilesThroughEveryProtocolAndChannel(t *testing.T) {
	configs := []gp.Config{
		{KeyVersion: scp02Keys, Level: gp.LevelMAC}, {KeyVersion: scp02Keys},
		{Level: gp.LevelMAC}, {Level: gp.LevelMACEnc}, {Level: gp.LevelMACRMAC}, {Level: gp.LevelMACEncRMAC}, {},
		{KeyVersion: 0x31, Keys: must(gp.ParseKeys(virtual.TestGPKey192))}, {KeyVersion: 0x32, Keys: must(gp.ParseKeys(virtual.TestGPKey256))},
	}
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		for _, number := range []int{0, 1, 5} {
			for _, config := range configs {
				t.Run(fmt.Sprintf("%v/channel %d/%02X/%v", protocol, number, config.KeyVersion, config.Level), func(t *testing.T) {
					conn := cardWithLongFile(protocol).Connect()
					must(apdu.Send(t.Context(), conn, must(apdu.ParseCommand(h("80AA000004A9028100"))))) // for channels above 3
					var channel apdu.Transmitter = conn
					for range number {
						channel = must(apdu.OpenChannel(t.Context(), conn))
					}
					s := open(t, channel, config)
					useFiles(t, s)
					must(s.List(t.Context()))
				})
			}
		}
	}
}

func TestPendingProactiveCommand(t *testing.T) {
	card := virtual.New(virtual.Options{})
	conn := card.Connect()
	must(apdu.Send(t.Context(), conn, must(apdu.ParseCommand(h("8010000001FF")))))
	if err := card.QueueProactive(h("D009 8103010400 82028182")); err != nil {
		t.Fatal(err)
	}
	if r, err := open(t, conn, gp.Config{}).Transmit(t.Context(), getKeys); err != nil || r.SW != 0x910B {
		t.Error(r, err)
	}
}

func TestThroughModems(t *testing.T) {
	for name, quirks := range map[string]modemtest.Quirks{
		"CSIM":                 {CSIM: true},
		"CSIM, GET RESPONSE":   {CSIM: true, GetResponse: true},
		"CGLA":                 {CGLA: true},
		"CGLA, no SELECT name": {CGLA: true, NoSelectName: true},
	} {
		for _, version := range []byte{0, scp02Keys} {
			t.Run(fmt.Sprintf("%s/%02X", name, version), func(t *testing.T) {
				conn := must(modem.New(t.Context(), modemtest.New(cardWithLongFile(reader.T0), quirks).Dial(), modem.Options{}))
				defer conn.Close()
				err := gp.OnSpareChannel(t.Context(), conn, func(channel apdu.Transmitter) error {
					_, err := open(t, channel, gp.Config{KeyVersion: version}).Install(t.Context(), installation(captest.Sample()))
					return err
				})
				if err != nil {
					t.Fatal(err)
				}
				s := open(t, conn, gp.Config{KeyVersion: version})
				must(s.Delete(t.Context(), h(captest.PackageAID), agree))
				if !quirks.NoSelectName { // which would keep the USIM out of reach
					useFiles(t, s)
				}
			})
		}
	}
}

func TestFileSystemComesBack(t *testing.T) {
	for _, hasChannels := range []bool{true, false} {
		card := tappedCard()
		card.meddle = func(cmd apdu.Command, r apdu.Response) (apdu.Response, error) {
			if cmd.INS == apdu.InsManageChannel && !hasChannels {
				r = apdu.Response{SW: apdu.StatusChannelNotSupported}
			}
			return r, nil
		}
		err := gp.OnSpareChannel(t.Context(), card, func(channel apdu.Transmitter) error {
			_, err := open(t, channel, gp.Config{}).List(t.Context())
			return err
		})
		if _, readErr := usim.Read(t.Context(), usim.New(card), ef.ICCID); err != nil || readErr != nil || hasChannels && card.count(apdu.InsManageChannel) != 2 {
			t.Errorf("channels %v: %v, %v, after %v", hasChannels, err, readErr, card.sent)
		}
	}
}

func TestSpareChannelFromAWrappedChannel(t *testing.T) {
	card := usim.New(newTap(must(apdu.OpenChannel(t.Context(), tappedCard()))))
	err := gp.OnSpareChannel(t.Context(), card, func(channel apdu.Transmitter) error {
		_, err := gp.ReadInfo(t.Context(), channel, nil)
		return err
	})
	if _, readErr := usim.Read(t.Context(), card, ef.ICCID); err != nil || readErr != nil {
		t.Error(err, readErr)
	}
}

func TestFindingTheIssuerDomain(t *testing.T) {
	for aid, want := range map[string]error{"A000000003000000": nil, "A000000018434D00": gp.ErrNoDomain} {
		card := tappedCard()
		card.meddle = func(cmd apdu.Command, _ apdu.Response) (apdu.Response, error) {
			if slices.Equal(cmd.Data, h(aid)) {
				return apdu.Response{SW: 0x6283}, nil
			}
			return apdu.Response{SW: apdu.StatusFileNotFound}, nil
		}
		info, err := gp.ReadInfo(t.Context(), card, nil)
		if !errors.Is(err, want) || err == nil && (info.AID.String() != aid || !info.Locked) {
			t.Errorf("%s: %+v, %v", aid, info, err)
		}
	}
}

func TestParseKeys(t *testing.T) {
	const k = otherKey
	for text, ok := range map[string]bool{
		k: true, k + ":" + k + ":" + k: true, "0x" + k + " : " + k + ":" + k: true, k + k: true, strings.Repeat("4a:", 15) + "4a": true,
		"": false, k[2:]: false, k + ":" + k: false, k + " " + k: false, k + "," + k: false, k + ":" + k + ":": false,
		k + ":" + k + ":" + k + k: false, k[1:] + "G": false,
	} {
		if _, err := gp.ParseKeys(text); (err == nil) != ok || err != nil && strings.Contains(err.Error(), "2233") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestKeysDoNotPrint(t *testing.T) {
	config := gp.Config{Keys: testKeys()}
	s := open(t, tappedCard(), config)
	text := fmt.Sprintf("%v %+v %#v %x %s %#v", config, config, config, config.Keys, must(json.Marshal(config)), s)
	if strings.Contains(text, "4041") || strings.Contains(text, "64 65") || strings.Contains(text, "0x40") {
		t.Error(text)
	}
}
