package conformance_test

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

const (
	manageSC = apdu.InsManageSecureChannel
	transact = apdu.InsTransactData

	// P1 of MANAGE SECURE CHANNEL.
	procEndpoints, procMaster, procConnection, procStart, procTerminate = 0, 1, 2, 3, 4

	tagMSA, tagCSA = 0x88, 0x8B
)

type cardFunc = func(apdu.Command) apdu.Response

// inAnswerTo is a fault in the response data of one procedure.
func inAnswerTo(procedure byte, edit func(data []byte)) fault {
	return editing(manageSC, func(cmd apdu.Command, r *apdu.Response) {
		if cmd.P1 == procedure && len(r.Data) > 0 {
			edit(r.Data)
		}
	})
}

// answering is the fault of a card that answers some commands without running them.
func answering(sw apdu.Status, when func(apdu.Command) bool) fault {
	return fault{command: func(cmd apdu.Command, card cardFunc) apdu.Response {
		if when(cmd) {
			return apdu.Response{SW: sw}
		}
		return card(cmd)
	}}
}

func terminates(tag byte) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool {
		return cmd.INS == manageSC && cmd.P1 == procTerminate && cmd.Data[2] == tag
	}
}

func begins(procedure byte) func(apdu.Command) bool {
	return func(cmd apdu.Command) bool { return cmd.INS == manageSC && cmd.P1 == procedure && cmd.P2 == 0x80 }
}

// roomFor is the fault of a card that runs a procedure only n times.
func roomFor(n int, procedure byte) fault {
	return answering(0x6A84, func(cmd apdu.Command) bool {
		if !begins(procedure)(cmd) {
			return false
		}
		n--
		return n < 0
	})
}

// lacking is the fault of a card that names a cipher and cannot start it.
func lacking(cipher byte) fault {
	return answering(0x6A80, func(cmd apdu.Command) bool { return begins(procStart)(cmd) && cmd.Data[4] == cipher })
}

// surviving is the fault of a card whose SAs outlive a kind of reset. Logical
// channel 1 seems to close, and has them all when it is opened again.
func surviving(kind reader.ResetKind) fault {
	var used, kept bool
	return fault{
		reset: func(k reader.ResetKind, card func(reader.ResetKind)) {
			if kept = used && k == kind; !kept {
				card(k)
			}
		},
		command: func(cmd apdu.Command, card cardFunc) apdu.Response {
			if used = used || cmd.INS == apdu.InsManageSecureChannel; kept && cmd.INS == apdu.InsManageChannel && cmd.P1 == 0 {
				return apdu.Response{Data: []byte{1}, SW: 0x9000}
			}
			return card(cmd)
		},
	}
}

// inBlocks is a fault in the blocks of responses.
func inBlocks(edit func(cmd apdu.Command, r *apdu.Response)) fault {
	return editing(transact, func(cmd apdu.Command, r *apdu.Response) {
		if len(r.Data) > 0 {
			edit(cmd, r)
		}
	})
}

func TestSecureChannelFaults(t *testing.T) {
	cases := []struct {
		clause, step, what string
		fault              fault
	}{
		{"6.1.1.1", "2", "the ATR lacks b4", fault{atr: func(atr []byte) []byte {
			atr[bytes.IndexByte(atr, 0x88)] ^= 0x08
			atr[len(atr)-1] ^= 0x08
			return atr
		}}},
		{"6.2.1.1", "4", "UICC_ID is not the ICCID", inAnswerTo(procEndpoints, func(b []byte) { b[13] ^= 1 })},
		{"6.2.1.2", "4", "a port without TLS", inAnswerTo(procEndpoints, func(b []byte) { b[21] = 0x01 })},
		{"6.2.1.3", "2", "the list is not announced", replacing(manageSC, 0x62F3, 0x9000)},
		{"6.2.1.4", "4", "more data is not announced", replacing(manageSC, 0x62F1, 0x9000)},
		{"6.2.2.1", "4", "no key is said to exist", inAnswerTo(procMaster, func(b []byte) { b[4] &^= 0x80 })},
		{"6.2.2.2", "6", "any identifier starts a channel", answering(0x62F3, begins(procStart))},
		{"6.2.2.3", "4", "the key agreement is ignored", misreading(manageSC, func(cmd *apdu.Command) {
			if begins(procMaster)(*cmd) {
				cmd.Data[4] = 0x02
			}
		})},
		{"6.2.2.4", "6", "room for three Master SAs", roomFor(3, procMaster)},
		{"6.2.3.1", "4", "CSAMAC is wrong", inAnswerTo(procConnection, func(b []byte) { b[len(b)-1] ^= 1 })},
		{"6.2.3.2a", "3", "SAs outlive the power", surviving(reader.Cold)},
		{"6.2.3.2b", "3", "SAs outlive the power", surviving(reader.Cold)},
		{"6.2.3.3a", "3", "SAs outlive a reset", surviving(reader.Warm)},
		{"6.2.3.3b", "3", "SAs outlive a reset", surviving(reader.Warm)},
		{"6.2.3.4a", "4", "Connection SAs never end", answering(0x9000, terminates(tagCSA))},
		{"6.2.3.4b", "4", "Connection SAs never end", answering(0x9000, terminates(tagCSA))},
		{"6.2.3.5a", "4", "Master SAs never end", answering(0x9000, terminates(tagMSA))},
		{"6.2.3.5b", "6", "Master SAs never end", answering(0x9000, terminates(tagMSA))},
		{"6.2.3.6", "14", "room for three Connection SAs", roomFor(3, procConnection)},
		{"6.2.4.1", "2", "no two-key 3DES", lacking(0x01)},
		{"6.2.4.2", "4", "the session number is in the low bits", inAnswerTo(procStart, func(b []byte) { b[2] = 1 })},
		{"6.2.4.3", "2", "no AES", lacking(0x04)},
		{"6.2.4.4", "2", "another status for a wrong MAC", replacing(manageSC, 0x9862, 0x6985)},
		{"6.2.5.1", "2", "a Master SA cannot be ended", answering(0x6985, terminates(tagMSA))},
		{"6.2.5.2", "2", "a Connection SA cannot be ended", answering(0x6985, terminates(tagCSA))},
		{"6.2.5.3", "2", "one SA at a time", answering(0x6A80, func(cmd apdu.Command) bool { return terminates(tagCSA)(cmd) && len(cmd.Data) > 36 })},
		{"6.2.5.4", "7", "no second Master SA", roomFor(1, procMaster)},
		{"6.2.5.5", "6", "no second Connection SA", roomFor(1, procConnection)},
		{"6.2.5.6", "4", "only the first of a list ends", misreading(manageSC, func(cmd *apdu.Command) {
			if terminates(tagCSA)(*cmd) {
				cmd.Data = cmd.Data[:36]
				cmd.Data[1] = 34
			}
		})},
		{"6.2.5.7", "2", "a wrong MAC passes", replacing(manageSC, 0x9862, 0x9000)},
		{"6.2.5.8", "2", "a wrong MAC passes", replacing(manageSC, 0x9862, 0x9000)},
		{"6.2.5.9", "2", "an unknown SA is an error", unknownIsError()},
		{"6.2.5.10", "2", "an unknown SA is an error", unknownIsError()},
		{"6.4.1.1", "8", "the block is filled with FF", inBlocks(func(_ apdu.Command, r *apdu.Response) { r.Data[len(r.Data)-1] = 0xFF })},
		{"6.4.1.2", "6", "data is announced too early", replacing(transact, 0x9200, 0x9201)},
		{"6.4.1.3", "58", "further blocks are not announced", inBlocks(func(_ apdu.Command, r *apdu.Response) { r.SW &^= 1 })},
		{"6.4.1.4", "8", "no room for a blob over 255 bytes", answering(0x6A84, func(cmd apdu.Command) bool {
			return cmd.INS == transact && cmd.P2 == 0 && len(cmd.Data) > 0
		})},
		{"6.4.2.1", "7", "the resend bit is lost", replacing(transact, 0x9210, 0x9200)},
		{"6.4.2.2", "12", "the repeated block differs", inBlocks(func(cmd apdu.Command, r *apdu.Response) { r.Data[8] ^= cmd.P1 & 1 })},
		{"6.4.3.1", "8", "SW2 always names session 0", editing(transact, func(_ apdu.Command, r *apdu.Response) { r.SW &^= 0x06 })},
		{"6.4.4.1", "11", "the response outlives its Master SA", answering(0x9000, terminates(tagMSA))},
		{"6.4.4.2", "8", "an abort drops nothing", answering(0x9000, func(cmd apdu.Command) bool { return cmd.INS == transact && cmd.P1&0x02 != 0 })},
		{"6.4.4.3", "15", "the session number is used twice", inAnswerTo(procStart, func(b []byte) { b[2] = 0 })},
	}
	procedures := secureChannelProcedures(t)
	if len(procedures) != 43 || len(cases) != 43 {
		t.Fatalf("%d procedures and %d faults, not 43 of each", len(procedures), len(cases))
	}
	for i, c := range cases {
		t.Run(c.clause+" "+c.what, func(t *testing.T) {
			if !strings.HasSuffix(procedures[i].ID, "/"+c.clause) {
				t.Fatalf("%s has no fault", procedures[i].ID)
			}
			expectFailure(t, procedures[i].ID, c.step, c.fault)
		})
	}
}

// unknownIsError is the fault of a card that refuses to end an SA that it never issued.
func unknownIsError() fault {
	var issued []byte
	return fault{command: func(cmd apdu.Command, card cardFunc) apdu.Response {
		if begins(procTerminate)(cmd) && !bytes.Contains(issued, cmd.Data[4:20]) {
			return apdu.Response{SW: 0x6A88}
		}
		resp := card(cmd)
		issued = append(issued, resp.Data...)
		return resp
	}}
}

func secureChannelProcedures(t *testing.T) []conformance.Procedure {
	procedures, err := conformance.Select(conformance.All(), "103484-2")
	if err != nil {
		t.Fatal(err)
	}
	return procedures
}

// Cards that differ from ours in ways that the text allows.
func TestSecureChannelOnOtherCards(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*cardimage.Image)
		passed int
	}{
		"built-in":          {func(*cardimage.Image) {}, 39},
		"no secure channel": {func(img *cardimage.Image) { img.ATR, img.SecureChannel = nil, nil }, 0},
		"no endpoint":       {func(img *cardimage.Image) { img.SecureChannel.Endpoints = nil }, 2},
		"only AES and CMAC": {eachEndpoint(func(e *cardimage.Endpoint) { e.Ciphers, e.Integrity = 0x04, 0x04 }), 7},
		"small containers":  {eachEndpoint(func(e *cardimage.Endpoint) { e.MaxContainer = 130 }), 32},
		"a bound key":       {eachEndpoint(func(e *cardimage.Endpoint) { e.Keys[0].Terminal = []byte("IMEI") }), 39},
	} {
		img := virtual.New(virtual.Options{}).Image()
		c.change(img)
		report, err := conformance.Run(t.Context(), virtualbench.New(virtualbench.Options{Image: img}), secureChannelProcedures(t), conformance.Options{})
		if err != nil || report.Count(conformance.Fail) != 0 || report.Count(conformance.Pass) != c.passed {
			var text strings.Builder
			report.WriteText(&text)
			t.Errorf("%s: want %d passed and none failed, got %v\n%s", name, c.passed, err, &text)
		}
	}
}

// TS 103 484-2, 4.4.2 has the application selected beforehand, so a card may rely on that.
func TestSecureChannelSelectsTheApplication(t *testing.T) {
	card := &explicitSelection{Card: virtual.New(virtual.Options{Protocol: reader.T1})}
	conn := reader.New(card)
	defer conn.Close()
	key, _ := securechannel.ParseKey(virtual.TestPSK)
	bench := conformance.OnReader(conn, conformance.Secrets{SecureChannel: securechannel.Config{Key: key}})
	report, err := conformance.Run(t.Context(), bench, secureChannelProcedures(t), conformance.Options{})
	if err != nil || report.Count(conformance.Pass) != 39 || card.unselected != 0 {
		t.Errorf("%d passed, %d steps without the application, %v", report.Count(conformance.Pass), card.unselected, err)
	}
}

// explicitSelection counts the starts on logical channels that have had no SELECT.
type explicitSelection struct {
	*virtual.Card
	selected   [apdu.MaxChannel + 1]bool
	unselected int
}

func (c *explicitSelection) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	reply, err := c.Card.Exchange(ctx, command)
	switch cmd, _ := apdu.ParseCommand(command); {
	case cmd.INS == apdu.InsManageChannel && len(reply) == 3:
		c.selected[reply[0]] = false
	case cmd.INS == apdu.InsSelect:
		c.selected[cmd.CLA.Channel()] = true
	case begins(procStart)(cmd) && !c.selected[cmd.CLA.Channel()]:
		c.unselected++
	}
	return reply, err
}

func eachEndpoint(change func(*cardimage.Endpoint)) func(*cardimage.Image) {
	return func(img *cardimage.Image) {
		for i := range img.SecureChannel.Endpoints {
			change(&img.SecureChannel.Endpoints[i])
		}
	}
}

// One card that is never replaced must be left with room for the next procedure,
// in any dialect; and a wrong key must end the run at once.
func TestSecureChannelOnOneCard(t *testing.T) {
	key, _ := securechannel.ParseKey(virtual.TestPSK)
	other, _ := securechannel.NewKey(make([]byte, 16))
	dialect := securechannel.Dialect{ContainerIsValue: true, WideCRC: true, CounterFromZero: true}
	card := virtual.New(virtual.Options{})
	card.SetDialect(dialect)
	conn := card.Connect()
	defer conn.Close()
	run := func(key securechannel.Key) (*conformance.Report, error) {
		secrets := conformance.Secrets{SecureChannel: securechannel.Config{Key: key, Dialect: dialect}}
		return conformance.Run(t.Context(), conformance.OnReader(conn, secrets), secureChannelProcedures(t), conformance.Options{})
	}
	if report, err := run(key); err != nil || report.Count(conformance.Pass) != 39 {
		t.Errorf("got %v\n%v", err, report.Cases)
	}
	if report, err := run(securechannel.Key{}); err != nil || report.Count(conformance.Skip) != 41 {
		t.Errorf("without a key: %v\n%v", err, report.Cases)
	}
	if report, err := run(other); err == nil || report.Count(conformance.Fail) != 1 {
		t.Errorf("with a wrong key: %v\n%v", err, report.Cases)
	}
}
