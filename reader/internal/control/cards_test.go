package control_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var modems = map[string]quirks{
	"plain":             {},
	"chatty":            {Chatty: true, GetResponse: true},
	"bare":              {Bare: true, SilentWhileClosed: true},
	"strict":            {WholeAID: true, NoSelectName: true},
	"short of channels": {NoSelectName: true, OwnChannels: 1},
}

func TestDriver(t *testing.T) {
	run := func(t *testing.T, p protocol, q quirks, filesOnly bool) {
		readertest.Run(t, readertest.Link{NoReset: true, NoChannels: filesOnly, NoPINs: filesOnly,
			Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
				device, unplug := ptytest.Serve(t, p.simulate(card, q).Serve)
				conn, err := p.open(t.Context(), device, wwan.ProxyOff, card.Timeout)
				check(t, err)
				return conn, unplug
			}})
	}
	eachProtocol(t, func(t *testing.T, p protocol) { run(t, p, quirks{}, false) })
	t.Run("qmi files", func(t *testing.T) { run(t, protocols[0], quirks{RefuseUSIM: 82}, true) })
}

func testPINs(t *testing.T) provision.Options {
	pin, err := apdu.ParsePIN(virtual.TestPIN1)
	check(t, err)
	adm, err := apdu.ParseADM(virtual.TestADM1)
	check(t, err)
	return provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.PIN1: pin, apdu.ADM1: adm}}
}

func TestDumpEqualsTheImage(t *testing.T) {
	for _, name := range testkit.Cards() {
		t.Run(name, func(t *testing.T) {
			image, err := cardimage.ReadFile(testkit.CardImage(t, name))
			check(t, err)
			load := func() *virtual.Card {
				card, err := virtual.Load(image, virtual.Options{})
				check(t, err)
				return card
			}
			opts, is2G := testPINs(t), name == "sysmosim-gr1"
			if is2G { // it has no channels, and file access has no PINs
				opts = provision.Options{}
			}
			if name == "fairwaves" { // it takes its ADM key in class A0, which has no channels
				delete(opts.PINs, apdu.ADM1)
			}
			want, err := provision.Dump(t.Context(), load().Connect(), opts)
			check(t, err)
			eachProtocol(t, func(t *testing.T, p protocol) {
				if is2G && p.name == "mbim" {
					m := p.simulate(load(), quirks{})
					if _, err := p.connect(t.Context(), m.Dial()); err == nil || !strings.Contains(err.Error(), "no logical channel") {
						t.Errorf("a 2G SIM: %v", err)
					}
					expectNothingHeld(t, m)
					return
				}
				conn, _ := p.start(t, load(), quirks{})
				got, err := provision.Dump(t.Context(), conn, opts)
				check(t, err)
				if diffs := provision.Diff(want, got); diffs != nil || len(got.Files) != len(want.Files) || !bytes.Equal(got.ATR, image.ATR) {
					t.Errorf("%d files of %d, ATR %X; unlike a dump in a reader: %v", len(got.Files), len(want.Files), got.ATR, diffs)
				}
				compareWithImage(t, got, image, len(opts.PINs) == 2)
			})
		})
	}
}

// compareWithImage checks each file of the image that the catalogue knows.
func compareWithImage(t *testing.T, dump, image *cardimage.Image, hadPINs bool) {
	for _, want := range image.Files {
		switch got := dump.File(want.Path); {
		case ef.ByPath(want.Path) == nil:
		case got == nil || !bytes.Equal(got.FCP, want.FCP):
			t.Errorf("%v is missing, or has another FCP", want.Path)
		case got.Status != 0 && !hadPINs:
		case want.Data != nil && !bytes.Equal(got.Data, want.Data), want.Records != nil && !reflect.DeepEqual(got.Records, want.Records):
			t.Errorf("%v has another content (status %v)", want.Path, got.Status)
		}
	}
}

func eachModem(t *testing.T, test func(*testing.T, *reader.Conn, *virtual.Card)) {
	for name, q := range modems {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, p protocol) {
				card := newCard()
				conn, _ := p.start(t, card, q)
				test(t, conn, card)
			})
		})
	}
}

func TestInfo(t *testing.T) {
	want, err := usim.New(newCard().Connect()).Info(t.Context())
	check(t, err)
	eachModem(t, func(t *testing.T, conn *reader.Conn, _ *virtual.Card) {
		if got, err := usim.New(conn).Info(t.Context()); err != nil || got.IMSI != imsi || !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
		}
	})
}

func TestSecureChannel(t *testing.T) {
	eachModem(t, func(t *testing.T, conn *reader.Conn, _ *virtual.Card) {
		key, err := securechannel.ParseKey(virtual.TestPSK)
		check(t, err)
		channel, err := securechannel.Open(t.Context(), conn, securechannel.Config{Key: key})
		check(t, err)
		check(t, readIMSI(t.Context(), channel))
		if data := expectStatus(t, channel, "00EE015AFF", apdu.StatusOK); !bytes.Equal(data, bytes.Repeat([]byte{0x5A}, 255)) {
			t.Errorf("test data %X", data)
		}
		check(t, channel.Close(t.Context()))
	})
}

func TestProvisioning(t *testing.T) {
	const text = `
format: uicc-profile/1
files:
  ADF.USIM/EF.IMSI: "001010000000001"
  ADF.USIM/EF.SPN: {name: Example Mobile}
keys: {k: 0396EB317B6D1C36F19C1C84CD6FFD16, op: CDC202D5123E20F62B6D676AC72CB318}
`
	eachModem(t, func(t *testing.T, conn *reader.Conn, card *virtual.Card) {
		profile, err := provision.ReadProfile(strings.NewReader(text), provision.ReadOptions{})
		check(t, err)
		result, err := provision.Apply(t.Context(), conn, profile, testPINs(t))
		check(t, err)
		file, err := card.File(ef.IMSI.Path())
		if err != nil || !result.KeysProved || !bytes.Equal(file.Data, testkit.Hex("080910100000000010")) {
			t.Errorf("EF.IMSI is %X, %v; keys proved: %v", file.Data, err, result.KeysProved)
		}
	})
}

const (
	appletAID  = "A0000005591010FFFFFFFF8900000100" // that of an ISD-R
	selectISDR = "00A4040010" + appletAID + "00"
)

// withEcho installs an applet that answers with the class, and then the data, of each command.
func withEcho(t *testing.T, card *virtual.Card) *virtual.Card {
	_ = card.Uninstall(testkit.Hex(appletAID)) // if the card has one
	check(t, card.Install(virtual.Applet{AID: testkit.Hex(appletAID),
		Select: func(*virtual.Host, apdu.Command) (*virtual.Session, apdu.Response) {
			return &virtual.Session{Takes: virtual.Instruction(0xE2), Process: func(cmd apdu.Command) apdu.Response {
				return apdu.Response{Data: append([]byte{byte(cmd.CLA) & 0xF0}, cmd.Data...), SW: apdu.StatusOK}
			}}, apdu.Response{Data: testkit.Hex("6F00"), SW: apdu.StatusOK}
		}}))
	return card
}

// storeData does what a program does with an eUICC.
func storeData(t *testing.T, conn *reader.Conn) {
	t.Helper()
	channel, err := apdu.OpenChannel(t.Context(), conn)
	check(t, err)
	if fci := expectStatus(t, channel, selectISDR, apdu.StatusOK); !bytes.Equal(fci, testkit.Hex("6F00")) {
		t.Errorf("the FCI is %X", fci)
	}
	data := strings.Repeat("0A", 255)
	if got := expectStatus(t, channel, "80E29100FF"+data+"00", apdu.StatusOK); !bytes.Equal(got, testkit.Hex("80"+data)) {
		t.Errorf("the applet got %X", got)
	}
	check(t, channel.Close(t.Context()))
}

func TestAppletOnAChannel(t *testing.T) {
	eachModem(t, func(t *testing.T, conn *reader.Conn, card *virtual.Card) {
		withEcho(t, card)
		storeData(t, conn)
		expectStatus(t, conn, "00A4040005A00000009900", apdu.StatusFileNotFound)
		check(t, readIMSI(t.Context(), conn))
	})
}

func TestISDRWithoutTheUSIM(t *testing.T) {
	t.Run("the modem keeps the USIM", func(t *testing.T) {
		inBubble(t, func(t *testing.T, p protocol) {
			conn, _ := p.start(t, withEcho(t, newCard()), quirks{RefuseUSIM: p.denied, NoSelectName: true})
			storeData(t, conn)
			if err := readIMSI(t.Context(), conn); p.name == "qmi" {
				check(t, err)
			} else {
				expectError(t, err, reader.ErrUnsupported)
			}
		})
	})
	t.Run("the card has none", func(t *testing.T) {
		inBubble(t, func(t *testing.T, p protocol) {
			card := withEcho(t, newCard())
			check(t, card.RemoveFile(ef.DIR.Path()))
			card.Inject(virtual.Fault{Effect: virtual.Answer(apdu.StatusFileNotFound), Match: func(cmd apdu.Command) bool {
				return cmd.INS == apdu.InsSelect && bytes.HasPrefix(cmd.Data, testkit.Hex("A0000000871002"))
			}})
			conn, _ := p.start(t, card, quirks{})
			storeData(t, conn)
			expectStatus(t, conn, "00A4080C022FE2", apdu.StatusOK)
		})
	})
}

// The modem leaves one channel, and wants a new one for each application.
func TestLastChannel(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		channels := 0
		for probe := newCard().Connect(); ; channels++ {
			if _, err := apdu.OpenChannel(t.Context(), probe); err != nil {
				break
			}
		}
		conn, _ := p.start(t, withEcho(t, newCard()), quirks{NoSelectName: true, OwnChannels: channels - 1})
		expectStatus(t, conn, "0070000001", apdu.StatusFunctionNotSupported)
		expectStatus(t, conn, selectISDR, apdu.StatusOK)
		expectStatus(t, conn, "00A4040005A00000009900", apdu.StatusFileNotFound)
		check(t, readIMSI(t.Context(), conn))

		conn, _ = p.start(t, newCard(), quirks{NoSelectName: true, OwnChannels: channels - 2})
		channel, err := apdu.OpenChannel(t.Context(), conn)
		check(t, err)
		expectStatus(t, channel, "00A4040005A00000009900", apdu.StatusFileNotFound)
		check(t, readIMSI(t.Context(), channel))
	})
}
