package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// A tappedCard records commands, and lets a test replace replies.
type tappedCard struct {
	*virtual.Card
	commands [][]byte
	tamper   func(exchange int, reply []byte) ([]byte, error)
}

func (c *tappedCard) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	c.commands = append(c.commands, slices.Clone(command))
	reply, err := c.Card.Exchange(ctx, command)
	if err != nil || c.tamper == nil {
		return reply, err
	}
	return c.tamper(len(c.commands)-1, reply)
}

// sent counts the commands with data that have an instruction.
func (c *tappedCard) sent(ins apdu.Instruction) (n int) {
	for _, command := range c.commands {
		if apdu.Instruction(command[1]) == ins && len(command) > 5 {
			n++
		}
	}
	return n
}

func (c *tappedCard) run(ctx context.Context, stdin string, args ...string) (status int, output string) {
	var out bytes.Buffer
	a := newApp(strings.NewReader(stdin), &out, &out)
	a.connection = reader.New(c)
	defer a.connection.Close()
	return a.main(ctx, args), out.String()
}

func TestExchangesOnTheSJA2(t *testing.T) {
	image, err := cardimage.ReadFile(testkit.Data(t, "cards/sysmoisim-sja2.json"))
	if err != nil {
		t.Fatal(err)
	}
	fresh := func() *tappedCard {
		card, err := virtual.Load(image, virtual.Options{Protocol: reader.T0})
		if err != nil {
			t.Fatal(err)
		}
		return &tappedCard{Card: card}
	}

	card := fresh()
	status, output := card.run(t.Context(), "", "info")
	t.Logf("info: %d exchanges", len(card.commands))
	if status != exitDone || !strings.Contains(output, "Magic") || len(card.commands) > 30 {
		t.Errorf("status %d after %X:\n%s", status, card.commands, output)
	}

	card = fresh()
	terminal := usim.New(reader.New(card))
	iccid, _ := usim.Read(t.Context(), terminal, ef.ICCID)
	imsi, _ := usim.Read(t.Context(), terminal, ef.IMSI)
	ad, _ := usim.Read(t.Context(), terminal, ef.AD)
	t.Logf("ICCID, IMSI and MNC length: %d exchanges", len(card.commands))
	if iccid != "8988211000000467343" || imsi != "001010000000102" || ad.MNCLength != 2 || len(card.commands) > 10 {
		t.Errorf("%s, %s and %d after %X", iccid, imsi, ad.MNCLength, card.commands)
	}
}

func TestFaultAtEveryExchange(t *testing.T) {
	t.Setenv("UICC_PIN", virtual.TestPIN1)
	t.Setenv("UICC_ADM", virtual.TestADM1)
	random := rand.NewChaCha8([32]byte{})
	faults := map[string]func([]byte) ([]byte, error){
		"removal":    func([]byte) ([]byte, error) { return nil, reader.ErrRemoved },
		"reset":      func([]byte) ([]byte, error) { return nil, reader.ErrReset },
		"truncation": func(reply []byte) ([]byte, error) { return reply[(len(reply)-2)/2:], nil },
		"excess":     func(reply []byte) ([]byte, error) { return append(bytes.Repeat([]byte{0x1B}, 40), reply...), nil },
		"noise": func(reply []byte) ([]byte, error) {
			random.Read(reply[:len(reply)-2])
			return reply, nil
		},
	}
	for _, line := range []string{
		"info", "ls", "read EF.DIR", "read EF.IMSI", "read 3F00/7F10/5F3B/4F48", "select EF.SPN", "write EF.SPN Other",
		"write --hex --offset 1 -n 1 EF.PNN 00", "search EF.DIR A0", "increase EF.ACM 1", "deactivate EF.SPN", "pin status",
		"auth --rand 23553CBE9637A89D218AE64DAE47BF35",
	} {
		newCard := func() *tappedCard { return &tappedCard{Card: virtual.New(virtual.Options{EnablePIN1: true})} }
		healthy := newCard()
		if status, output := healthy.run(t.Context(), "", strings.Fields(line)...); status != exitDone {
			t.Fatalf("%s: %s", line, output)
		}
		for at := range healthy.commands {
			for name, fault := range faults {
				card := newCard()
				card.tamper = func(exchange int, reply []byte) ([]byte, error) {
					if exchange == at || exchange > at && name == "removal" {
						return fault(reply)
					}
					return reply, nil
				}
				status, output := card.run(t.Context(), "", strings.Fields(line)...)
				if name == "removal" && status != exitFailed || safetext.Block(output) != output {
					t.Errorf("%s with %s at exchange %d: status %d, %q", line, name, at, status, output)
				}
				for _, ins := range []apdu.Instruction{apdu.InsVerifyPIN, apdu.InsUpdateBinary, apdu.InsUpdateRecord, apdu.InsIncrease} {
					if card.sent(ins) > healthy.sent(ins) {
						t.Errorf("%s with %s at exchange %d: %v was sent again", line, name, at, ins)
					}
				}
			}
		}
	}
}

func TestWriteThatDoesNotStickFails(t *testing.T) {
	card := &tappedCard{Card: virtual.New(virtual.Options{})}
	card.tamper = func(exchange int, reply []byte) ([]byte, error) {
		if card.commands[exchange][1] == byte(apdu.InsUpdateBinary) {
			return []byte{0x90, 0x00}, nil // in place of the refusal
		}
		return reply, nil
	}
	if status, output := card.run(t.Context(), "", "write", "EF.SPN", "Other"); status != exitFailed || !strings.Contains(output, "reads differently") {
		t.Errorf("status %d: %s", status, output)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputFails(t *testing.T) {
	if status := newApp(nil, fullDisk{}, io.Discard).main(t.Context(), []string{"--reader", "virtual", "info"}); status != exitFailed {
		t.Errorf("status %d", status)
	}
}

func TestInterruptEndsAWaitForInput(t *testing.T) {
	for _, command := range []string{"shell", "run -", "decode tlv", "write --hex EF.AD -"} {
		ctx, cancel := context.WithCancel(t.Context())
		silent, w := io.Pipe()
		go func() {
			w.Write([]byte("#"))
			cancel()
		}()
		status, _, stderr := runUICC(ctx, silent, strings.Fields("--reader virtual "+command)...)
		if w.Close(); status != exitFailed || !strings.Contains(stderr, "interrupted") {
			t.Errorf("%s: status %d, %q", command, status, stderr)
		}
	}
}
