package usim_test

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func errOf[T any](_ T, err error) error { return err }

// operations has every call that reaches the card.
func operations(ctx context.Context, c *usim.Card) map[string]func() error {
	return map[string]func() error{
		"Info":         func() error { return errOf(c.Info(ctx)) },
		"Applications": func() error { return errOf(c.Applications(ctx)) },
		"Resolve":      func() error { return errOf(c.Resolve(ctx, ef.IMPI)) },
		"Select":       func() error { return errOf(c.Select(ctx, ef.IMSI)) },
		"SelectID":     func() error { return errOf(c.SelectID(ctx, 0x2FE2)) },
		"Stat":         func() error { return errOf(c.Stat(ctx, apdu.MF(apdu.CurrentADF, 0x6F07))) },
		"Status":       func() error { return errOf(c.Status(ctx, apdu.NoIndication)) },
		"Need":         func() error { return errOf(c.Need(ctx, ef.IMSI, fcp.Update)) },
		"Read":         func() error { return errOf(usim.Read(ctx, c, ef.UST)) },
		"Write":        func() error { return usim.Write(ctx, c, ef.FPLMN, []ef.PLMN{{MCC: "262", MNC: "01"}}) },
		"ReadRecords":  func() error { return errOf(usim.ReadRecords(ctx, c, ef.PNN)) },
		"WriteRecord":  func() error { return usim.WriteRecord(ctx, c, ef.IMPU, 3, "tel:1") },
		"ReadBinaryAt": func() error { return errOf(c.ReadBinaryAt(ctx, ef.SPN, 1, 4)) },
		"UpdateBinary": func() error { return c.UpdateBinary(ctx, ef.PL, 0, []byte("de")) },
		"ReadRecord":   func() error { return errOf(c.ReadRecord(ctx, adn, 2)) },
		"UpdateRecord": func() error { return c.UpdateRecord(ctx, adn, 1, make([]byte, 30)) },
		"Records": func() (err error) {
			for _, err = range c.Records(ctx, adn) {
			}
			return err
		},
		"Search":          func() error { return errOf(c.Search(ctx, adn, apdu.SearchRecord{From: 1, Pattern: h("FF")})) },
		"Increase":        func() error { return errOf(c.Increase(ctx, acm, h("01"))) },
		"IncreaseBy":      func() error { return errOf(c.IncreaseBy(ctx, acm, 1)) },
		"SearchAll":       func() error { return errOf(c.SearchAll(ctx, adn, h("FF"))) },
		"Deactivate":      func() error { return c.Deactivate(ctx, ef.SPN) },
		"Activate":        func() error { return c.Activate(ctx, ef.SPN) },
		"PINs":            func() error { return errOf(c.PINs(ctx)) },
		"PINStatus":       func() error { return errOf(c.PINStatus(ctx, apdu.ADM2)) },
		"VerifyPIN":       func() error { return c.VerifyPIN(ctx, apdu.PIN2, pin2) },
		"ChangePIN":       func() error { return c.ChangePIN(ctx, apdu.PIN2, pin2, pin1) },
		"EnablePIN":       func() error { return c.EnablePIN(ctx, apdu.PIN1, pin1) },
		"DisablePIN":      func() error { return c.DisablePIN(ctx, apdu.PIN2, pin2) },
		"UnblockPIN":      func() error { return c.UnblockPIN(ctx, apdu.PIN1, puk1, pin1) },
		"Authenticate":    func() error { return errOf(c.Authenticate(ctx, ef.USIM, testRAND, testAUTN)) },
		"AuthenticateGSM": func() error { return errOf(c.AuthenticateGSM(ctx, testRAND)) },
		"GetIdentity":     func() error { return errOf(c.GetIdentity(ctx, apdu.SUCI)) },
		"BootstrapGBA":    func() error { return errOf(c.BootstrapGBA(ctx, testRAND, testAUTN)) },
		"DeriveNAFKey":    func() error { return errOf(c.DeriveNAFKey(ctx, testNAF, testIMPI)) },
		"DeriveLocalKey":  func() error { return errOf(c.DeriveLocalKey(ctx, localKeyRequest)) },
		"HasLocalKey":     func() error { return errOf(c.HasLocalKey(ctx, localKeyRequest.Key)) },
		"RetrieveData":    func() error { return errOf(c.RetrieveData(ctx, mmdf, 0x81)) },
		"DataTags":        func() error { return errOf(c.DataTags(ctx, mmdf)) },
		"SetData":         func() error { return c.SetData(ctx, mmdf, 0x82, noise(600)) },
		"DeleteData":      func() error { return c.DeleteData(ctx, mmdf, 0x81) },
		"Contacts":        func() error { return errOf(c.Contacts(ctx, ef.PhoneBook)) },
		"SaveContact": func() error {
			return errOf(c.SaveContact(ctx, ef.PhoneBook, ef.Contact{Name: "A", Number: longNumber}))
		},
		"ReadNumber":         func() error { return errOf(c.ReadNumber(ctx, ef.MSISDN, 1)) },
		"WriteNumber":        func() error { return c.WriteNumber(ctx, ef.MSISDN, 2, ef.DialNumber{Number: longNumber}) },
		"OpenChannel":        func() error { return errOf(c.OpenChannel(ctx)) },
		"Suspend":            func() error { return errOf(c.Suspend(ctx, time.Second, time.Hour)) },
		"Resume":             func() error { return c.Resume(ctx, apdu.Suspension{Token: make([]byte, 8)}) },
		"TerminalProfile":    func() error { return c.TerminalProfile(ctx, h("FF")) },
		"TerminalCapability": func() error { return c.TerminalCapability(ctx, apdu.TerminalCapability{CLF: true}) },
		"Envelope":           func() error { return errOf(c.Envelope(ctx, h("D300"))) },
		"Poll":               func() error { return c.Poll(ctx) },
		"Fetch":              func() error { return errOf(c.Fetch(ctx)) },
	}
}

func operationNames() []string { return slices.Sorted(maps.Keys(operations(context.TODO(), nil))) }

// hostile runs an operation on a card whose replies spoil changes, from one exchange on.
// It checks that the operation ends, and that no write or PIN goes out twice.
func hostile(t *testing.T, name string, from int, spoil func(honest []byte) ([]byte, error)) (*rig, *usim.Card, error) {
	r, card := builtin()
	check(t, card.VerifyPIN(t.Context(), apdu.ADM1, adm1))
	r.log = nil
	r.meddle = func(command []byte) ([]byte, error) {
		if len(r.log) > 20000 {
			t.Fatalf("%s does not end", name)
		}
		reply, err := r.Card.Exchange(t.Context(), command)
		if len(r.log) <= from {
			return reply, err
		}
		return spoil(reply)
	}
	err := operations(t.Context(), card)[name]()
	for _, command := range r.log {
		if len(command) > 10 && strings.Contains("D6 DC DB 32 20 24 26 28 2C 88", command[2:4]) && r.count(command) > 1 {
			t.Fatalf("%s sent %s twice", name, command)
		}
	}
	return r, card, err
}

func TestRemovalOrResetAtEveryExchange(t *testing.T) {
	for _, name := range operationNames() {
		honest, _, _ := hostile(t, name, 0, func(reply []byte) ([]byte, error) { return reply, nil })
		for at := range len(honest.log) {
			for _, fault := range []error{reader.ErrRemoved, reader.ErrReset} {
				r, card, err := hostile(t, name, at, func([]byte) ([]byte, error) { return nil, fault })
				// A refusal stays the error when the link fails while its reason is looked up.
				if _, refusal := errors.AsType[apdu.Status](err); !errors.Is(err, fault) && !refusal || len(r.log) != at+1 {
					t.Errorf("%s, %v at exchange %d: %v after %d", name, fault, at, err, len(r.log))
				}
				r.meddle = nil
				check(t, r.Card.Reset(t.Context(), reader.Cold))
				if iccid, err := usim.Read(t.Context(), card, ef.ICCID); iccid != "8900101012345678904" {
					t.Errorf("%s, %v at exchange %d: afterwards %q, %v", name, fault, at, iccid, err)
				}
			}
		}
	}
}

func TestHostileReplies(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	always := func(reply string) func([]byte) []byte { return func([]byte) []byte { return h(reply) } }
	spoilers := []func([]byte) []byte{
		always("9000"), always("6E00"), always("6982"), always("AA 6101"), always("8183FFFFFF 62F1"), always("63F1"), always("01 9000"),
		func(b []byte) []byte { return b[:len(b)/2] },
		func(b []byte) []byte { return append(b[:(len(b)-2)/2:(len(b)-2)/2], b[len(b)-2:]...) },
		func(b []byte) []byte { return append(bytes.Repeat([]byte{0x62}, 3000), b...) },
		func(b []byte) []byte { b[random.IntN(len(b))] ^= 1 << random.IntN(8); return b },
		func([]byte) []byte { return append(noise(random.IntN(300)), 0x90, 0) },
	}
	for _, name := range operationNames() {
		for from := range 10 {
			for _, spoil := range spoilers {
				hostile(t, name, from, func(reply []byte) ([]byte, error) { return spoil(reply), nil })
			}
		}
	}
}

// The input picks an operation, and patches the card's replies: an offset and a byte each.
func FuzzHostileCard(f *testing.F) {
	names := operationNames()
	for i := range names {
		f.Add(uint8(i), uint8(2), h("0302 0511 FF00 006E"))
	}
	f.Fuzz(func(t *testing.T, operation, from uint8, patches []byte) {
		hostile(t, names[int(operation)%len(names)], int(from), func(reply []byte) ([]byte, error) {
			for range 2 {
				if len(patches) >= 2 && int(patches[0]) < len(reply) {
					reply[patches[0]] = patches[1]
				}
				patches = patches[min(2, len(patches)):]
			}
			return reply, nil
		})
	})
}
