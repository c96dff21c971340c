package virtual_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/virtual"
)

func openDomain(t testing.TB, card apdu.Transmitter, key string, version byte) (*gp.Session, error) {
	keys, err := gp.ParseKeys(key)
	if err != nil {
		t.Fatal(err)
	}
	return gp.Open(t.Context(), card, gp.Config{Keys: keys, KeyVersion: version})
}

func domainSession(t testing.TB, card apdu.Transmitter, version byte) *gp.Session {
	s, err := openDomain(t, card, virtual.TestGPKey, version)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// converseWithDomain sends each command of "COMMAND STATUS; ...", and checks its status.
func converseWithDomain(t *testing.T, card apdu.Transmitter, script string) {
	t.Helper()
	for step := range strings.SplitSeq(script, ";") {
		command, want, _ := strings.Cut(strings.TrimSpace(step), " ")
		cmd, _ := apdu.ParseCommand(testkit.Hex(command))
		if r, err := card.Transmit(t.Context(), cmd); err != nil || r.SW.String() != want {
			t.Errorf("%s: %v, %v; want %s", command, r, err, want)
		}
	}
}

func TestDomainNeedsAuthentication(t *testing.T) {
	conn := virtual.New(virtual.Options{}).Connect()
	converseWithDomain(t, conn, `00A4040000 9000; 80F28002024F0000 6982; 80E400000B4F09A00000015141434C00 6982;
		8482010010`+strings.Repeat("00", 16)+` 6985; 80507F00080102030405060708 6A88; 80500000080102030405060708 9000;
		8482010010`+strings.Repeat("00", 16)+` 6982; 80F28002024F0000 6982`)

	// The right MAC on a wrong cryptogram.
	challenge, key := make([]byte, 8), testkit.Hex(virtual.TestGPKey)
	r, _ := conn.Transmit(t.Context(), apdu.Command{CLA: 0x80, INS: apdu.InsInitializeUpdate, Data: challenge, Ne: 256})
	greeting, _ := scp.ParseGreeting(r.Data)
	host, _ := scp.New(greeting, key, key, challenge)
	auth := host.SealCommand(apdu.Command{CLA: 0x80, INS: apdu.InsExternalAuthenticate, P1: 1, Data: challenge}, 0)
	if r, err := conn.Transmit(t.Context(), auth); r.SW != 0x6300 {
		t.Error(r, err)
	}
}

func TestDomainRefusesChangedCommands(t *testing.T) {
	for _, version := range []byte{0x20, 0x30} {
		conn := virtual.New(virtual.Options{}).Connect()
		for name, change := range map[string]func(*apdu.Command){
			"P1":       func(c *apdu.Command) { c.P1 = 0x40 },
			"data":     func(c *apdu.Command) { c.Data[0] ^= 1 },
			"MAC":      func(c *apdu.Command) { c.Data[len(c.Data)-1] ^= 1 },
			"no MAC":   func(c *apdu.Command) { c.Data = []byte{0x4F, 0} },
			"in clear": func(c *apdu.Command) { c.CLA = 0x80 },
		} {
			changed := false
			s := domainSession(t, apdu.TransmitterFunc(func(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
				if cmd.INS == apdu.InsStatus && !changed {
					change(&cmd)
					changed = true
				}
				return conn.Transmit(ctx, cmd)
			}), version)
			t.Run(name, func(t *testing.T) { converseWithDomain(t, s, "80F28002024F0000 6982; 80F28002024F0000 6982") })
		}
	}
}

func TestDomainLocksForGood(t *testing.T) {
	card := virtual.New(virtual.Options{})
	fail := func(times int) {
		for range times {
			if _, err := openDomain(t, card.Connect(), virtual.TestK, 0); !errors.Is(err, gp.ErrWrongKeys) {
				t.Fatal(err)
			}
		}
	}
	fail(9)
	domainSession(t, card.Connect(), 0)
	fail(10)
	if _, err := openDomain(t, reloaded(card).Connect(), virtual.TestGPKey, 0); !errors.Is(err, apdu.ErrSecurity) {
		t.Error(err)
	}
}

func TestDomainKeepsItsOrder(t *testing.T) {
	const forLoad = "80E602000A05F00000000100000000"
	conn := virtual.New(virtual.Options{}).Connect()
	channel, _ := apdu.OpenChannel(t.Context(), conn)
	s := domainSession(t, conn, 0)
	converseWithDomain(t, s, `80E8800002C400 6985; `+forLoad+` 9000; 80E8800102C400 6A86; `+forLoad+` 9000; 80E8800002C400 6A80;
		80F24003024F00 6985; 80E602000D08A00000015141434C00000000 6985;
		80E400000A4F08A000000151000000 6985; 80E400000A4F08A00000015141434C 6985; 80E40000074F05F000000001 6A88; 80D8008101FF 6D00`)

	converseWithDomain(t, channel, "00A4040009A00000015141434C00 9000")
	converseWithDomain(t, s, "80E400800A4F08A00000015141434C 6985") // its application is in use
}

func TestDomainWithKeysOfItsImage(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	withKeys := func(keys string) *cardimage.Image {
		img.Applets = []cardimage.Applet{{AID: apdu.AID(gpwire.IssuerDomainAID), State: map[string]cardimage.Secret{"keys": cardimage.NewSecret(testkit.Hex(keys))}}}
		return img
	}
	conn := must(virtual.Load(withKeys("010210"+virtual.TestK+virtual.TestOPc+virtual.TestGPKey), virtual.Options{})).Connect()
	if s, err := openDomain(t, conn, virtual.TestK+":"+virtual.TestOPc+":"+virtual.TestGPKey, 0); err != nil || s.KeyVersion() != 1 || s.Protocol().ID != 2 {
		t.Error(s, err)
	}
	if _, err := virtual.Load(withKeys("010210"+virtual.TestK), virtual.Options{}); err == nil {
		t.Error("a key set with one key was loaded")
	}
}

func TestARAMSurvivesSavingUntilDeleted(t *testing.T) {
	ctx, card := t.Context(), virtual.New(virtual.Options{})
	rule := aram.CarrierPrivileges(make([]byte, 20))
	if _, err := aram.Add(ctx, card.Connect(), rule); err != nil {
		t.Fatal(err)
	}
	if rules, err := aram.List(ctx, reloaded(card).Connect()); err != nil || !slices.EqualFunc(rules, []aram.Rule{rule}, aram.Rule.Equal) {
		t.Error(rules, err)
	}
	if _, err := domainSession(t, card.Connect(), 0).Delete(ctx, testkit.Hex("A00000015141434C"), func([]gp.Entry) bool { return true }); err != nil {
		t.Fatal(err)
	}
	if _, err := aram.List(ctx, reloaded(card).Connect()); !errors.Is(err, aram.ErrNoARAM) {
		t.Error(err)
	}
}

// FuzzDomain sends commands, each after its length, through the secure channel and to the ARA-M.
func FuzzDomain(f *testing.F) {
	f.Add(testkit.Hex("0F80E602000A05F00000000100000000 0780E8800002C400 0780F21002024F00 0F80E400800A4F08A00000015141434C"))
	f.Add(testkit.Hex("2480E60C001F08A00000015141434C09A00000015141434C0005F000000001010002C90000"))
	f.Add(testkit.Hex("1180E290000CF00AE208E1044F00C100E300 0580CAFF4000 0980E2900004F1024F00"))
	f.Fuzz(func(t *testing.T, script []byte) {
		card := virtual.New(virtual.Options{})
		conn := card.Connect()
		channel, _ := apdu.OpenChannel(t.Context(), conn)
		s := domainSession(t, conn, 0)
		commands, _ := gpwire.Fields(script)
		for _, b := range commands {
			if cmd, err := apdu.ParseCommand(b); err == nil && cmd.INS == apdu.InsStoreData {
				channel.Transmit(t.Context(), gpwire.Select([]byte(gpwire.ARAMAID)))
				channel.Transmit(t.Context(), cmd)
			} else if _, err := s.Transmit(t.Context(), cmd); errors.Is(err, gp.ErrIntegrity) {
				t.Fatal(err)
			}
		}
		reloaded(card)
	})
}
