package projecttest

import (
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/ota"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// garblings turn the data of an answer into nonsense.
var garblings = map[string]func([]byte) []byte{
	"empty":    func([]byte) []byte { return nil },
	"one byte": func([]byte) []byte { return []byte{0x5A} },
	"cut":      func(b []byte) []byte { return b[:len(b)-1] },
	"noise":    func(b []byte) []byte { return bytes.Repeat([]byte{0xBF}, len(b)) },
}

// A cardCall is some work with a card.
type cardCall func(context.Context, apdu.Transmitter) error

func onlyError[T any](_ T, err error) error { return err }

func callsToGarble(t *testing.T) map[string]cardCall {
	var k, opc aka.Key
	hex.Decode(k[:], []byte(virtual.TestK))
	hex.Decode(opc[:], []byte(virtual.TestOPc))
	gpKeys, gpErr := globalplatform.ParseKeys(virtual.TestGPKey)
	otaKeys, otaErr := ota.ParseKeys(virtual.TestOTAKeys)
	adm, admErr := apdu.ParseADM(virtual.TestADM1)
	if err := errors.Join(gpErr, otaErr, admErr); err != nil {
		t.Fatal(err)
	}
	esim := func(t apdu.Transmitter) *euicc.Card { return euicc.New(t, euicc.Options{}) }
	return map[string]cardCall{
		"EID":           func(ctx context.Context, t apdu.Transmitter) error { return onlyError(esim(t).EID(ctx)) },
		"eUICC info":    func(ctx context.Context, t apdu.Transmitter) error { return onlyError(esim(t).Info(ctx)) },
		"notifications": func(ctx context.Context, t apdu.Transmitter) error { return onlyError(esim(t).Notifications(ctx)) },
		"rename": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(esim(t).Rename(ctx, "Travel", "Trip"))
		},
		"enable": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(esim(t).Enable(ctx, "Travel", euicc.SwitchOptions{}))
		},
		"delete a profile": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(esim(t).Delete(ctx, "Travel", func(euicc.Profile) bool { return true }))
		},
		"security domain": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(globalplatform.ReadInfo(ctx, t, nil))
		},
		"applets": func(ctx context.Context, t apdu.Transmitter) error {
			// A MAC on responses would keep the nonsense from the parsers.
			session, err := globalplatform.Open(ctx, t, globalplatform.Config{Keys: gpKeys, Level: globalplatform.LevelMAC})
			if err != nil {
				return err
			}
			return onlyError(session.List(ctx))
		},
		"access rules": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(aram.Add(ctx, t, aram.CarrierPrivileges(make([]byte, sha1.Size))))
		},
		"OTA": func(ctx context.Context, t apdu.Transmitter) error {
			script, err := ota.NewScript(apdu.Select{IDs: []apdu.FileID{0x6F07}, NoData: true}, apdu.ReadBinary{Length: 9})
			if err != nil {
				return err
			}
			packet := ota.Packet{SPI: ota.FullProtection, TAR: ota.ApplicationFiles, Counter: 1, Data: script.Bytes()}
			if packet.KIc, packet.KID, err = otaKeys.Identify(ota.AES, 1); err != nil {
				return err
			}
			return onlyError(ota.Send(ctx, t, packet, otaKeys, ota.Options{}))
		},
		"identity": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(attach.ReadIdentity(ctx, usim.New(t)))
		},
		"proof of keys": func(ctx context.Context, t apdu.Transmitter) error {
			return onlyError(attach.ProveKeys(ctx, usim.New(t), ef.USIM, aka.New(k, opc)))
		},
		"GBA": func(ctx context.Context, t apdu.Transmitter) error {
			card := usim.New(t)
			vector, _ := aka.New(k, opc).Challenge(32, [2]byte{})
			challenge := vector.ForGBA(aka.GBASHA256)
			if _, err := card.BootstrapGBA(ctx, challenge.RAND[:], challenge.AUTN[:]); err != nil {
				return err
			}
			if err := usim.Write(ctx, card, ef.GBABP, ef.Bootstrapping{RAND: challenge.RAND[:], BTID: "a@example.org", Lifetime: "2030"}); err != nil {
				return err
			}
			return onlyError(card.DeriveNAFKey(ctx, []byte("naf.example.org\x01\x00\x00\x00\x02"), "a@example.org"))
		},
		"file management": func(ctx context.Context, t apdu.Transmitter) error {
			card, path := usim.New(t), apdu.MF(0x7F10, 0x6F99)
			var file usim.NewFile
			if err := errors.Join(file.Set("structure", "transparent"), file.Set("size", "4"), card.VerifyPIN(ctx, apdu.ADM1, adm)); err != nil {
				return err
			}
			plan, err := card.PlanFile(ctx, path, file)
			if err == nil {
				_, err = card.CreateFile(ctx, path, plan.FCP)
			}
			loss := usim.LossOptions{Force: true, Save: func(context.Context, []usim.SavedFile) error { return nil }}
			if err == nil {
				_, err = card.ResizeFile(ctx, path, 2, loss)
			}
			if err != nil {
				return err
			}
			return card.DeleteFile(ctx, path, loss)
		},
	}
}

// makesOtherSense reports whether a garbled answer was a valid one with another meaning:
// no proof of receipt, no rules, an unknown protocol or service, or other access rules.
// A card may also refuse to go on with an answer that it has given in full.
func makesOtherSense(err error) bool {
	return errors.Is(err, ota.ErrNoResponse) || errors.Is(err, aram.ErrNotStored) || errors.Is(err, errors.ErrUnsupported) ||
		errors.Is(err, apdu.ErrConditions) || strings.Contains(err.Error(), "has no record that says")
}

// Each answer with data is garbled in turn. A call may do without that answer. If it
// fails, it blames the answer.
func TestSenselessAnswersAreMalformed(t *testing.T) {
	for name, call := range callsToGarble(t) {
		// run garbles the answer with the number at, from 1, and counts the answers.
		run := func(at int, garble func([]byte) []byte) (answers int, garbled apdu.Command, err error) {
			conn := virtual.New(virtual.Options{GBA: true}).Connect()
			defer conn.Close()
			err = call(t.Context(), apdu.Wrap(conn, apdu.Wrapper{Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
				response, err := next.Transmit(ctx, cmd)
				if len(response.Data) > 0 {
					if answers++; answers == at {
						garbled, response.Data = cmd, garble(response.Data)
					}
				}
				return response, err
			}}))
			return answers, garbled, err
		}
		answers, _, err := run(0, nil)
		if err != nil || answers == 0 {
			t.Errorf("%s, undisturbed: %d answers, %v", name, answers, err)
			continue
		}
		for at := 1; at <= answers; at++ {
			for how, garble := range garblings {
				if _, cmd, err := run(at, garble); err != nil && !errors.Is(err, apdu.ErrMalformed) && !makesOtherSense(err) {
					t.Errorf("%s, answer %d (%v) %s: %v", name, at, cmd.INS, how, err)
				}
			}
		}
	}
}
