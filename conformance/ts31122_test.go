package conformance_test

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/serial"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ts31122(t testing.TB) []conformance.Procedure {
	t.Helper()
	procedures, err := conformance.Select(conformance.All(), "31.122")
	if err != nil || len(procedures) != 27 {
		t.Fatalf("%d procedures, %v", len(procedures), err)
	}
	return procedures
}

// inFCP is a fault in the FCP of each file that SELECT and STATUS describe.
func inFCP(edit func(*fcp.FCP)) fault {
	return fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		resp := card(cmd)
		if f, err := fcp.Parse(resp.Data); err == nil && (cmd.INS == apdu.InsSelect || cmd.INS == apdu.InsStatus) {
			edit(f)
			resp.Data, _ = f.MarshalBinary()
		}
		return resp
	}}
}

// inTemplate is a fault in the list of objects that make an FCP.
func inTemplate(edit func(objects [][]byte) [][]byte) fault {
	return editing(apdu.InsSelect, func(_ apdu.Command, r *apdu.Response) {
		template, err := tlv.Find(r.Data, 0x62)
		if err != nil {
			return
		}
		var objects [][]byte
		for o := tlv.NewReader(template); o.Next(); {
			objects = append(objects, o.Raw())
		}
		r.Data = tlv.Append(nil, 0x62, slices.Concat(edit(objects)...))
	})
}

// followedBy is the fault of a card that does one thing more after a command that
// succeeded.
func followedBy(when func(apdu.Command) bool, more apdu.Command) fault {
	return fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		resp := card(cmd)
		if when(cmd) && resp.SW.OK() {
			card(more)
		}
		return resp
	}}
}

// forgiving is the fault of a card that refuses a wrong value and does not count it.
func forgiving(ins apdu.Instruction, right string, sw apdu.Status) fault {
	return fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		if cmd.INS == ins && len(cmd.Data) > 0 && !bytes.HasPrefix(cmd.Data, []byte(right)) {
			return apdu.Response{SW: sw}
		}
		return card(cmd)
	}}
}

func TestEachProcedureFindsAFault(t *testing.T) {
	const modeBits, next, previous, absolute = 0x07, 0x02, 0x03, 0x04
	readNext := apdu.Command{INS: apdu.InsReadRecord, P2: next, Ne: 256}
	faults := []struct {
		id, step, what string
		fault          fault
	}{
		{"6.5.2.2.2", "g", "the record pointer wraps in a linear file", replacing(apdu.InsReadRecord, 0x6A83, 0x9000)},
		{"6.5.2.2.2", "d", "the size is not that of the records", inTemplate(func(objects [][]byte) [][]byte {
			if i := slices.IndexFunc(objects, func(o []byte) bool { return o[0] == 0x80 }); i >= 0 {
				objects[i] = []byte{0x80, 2, 0x7F, 0xFF}
			}
			return objects
		})},
		{"6.5.2.2.3", "f", "PREVIOUS goes forward", misreading(apdu.InsReadRecord, func(c *apdu.Command) {
			if c.P2 == previous {
				c.P2 = next
			}
		})},
		{"6.5.4.3", "e", "an SFI is accepted in a path", misreading(apdu.InsSelect, func(c *apdu.Command) {
			c.Data = bytes.Replace(c.Data, []byte{0x7F, 0xFF, 0x00, 0x07}, []byte{0x7F, 0xFF, 0x6F, 0x07}, 1)
		})},
		{"6.5.4.3", "c", "EF.IMSI has no SFI", inFCP(func(f *fcp.FCP) { f.SFI = 0 })},
		{"6.6.3", "cc", "the replacement of a disabled PIN is ignored", misreading(apdu.InsDisablePIN, func(c *apdu.Command) { c.P1 = 0 })},
		{"6.6.3", "l", "the universal PIN opens SE01", followedBy(func(c apdu.Command) bool { return c.INS == apdu.InsVerifyPIN && c.P2 == 0x11 },
			apdu.Command{INS: apdu.InsVerifyPIN, P2: 1, Data: testkit.Hex("31323334FFFFFFFF")})},
		{"6.7.2.1", "j", "the wrong structure has a vague status", replacing(apdu.InsReadBinary, 0x6981, 0x6985)},
		{"6.8.1.1", "b", "the objects of an FCP are out of order", inTemplate(func(objects [][]byte) [][]byte {
			objects[0], objects[1] = objects[1], objects[0]
			return objects
		})},
		{"6.8.1.1", "b", "there are two kinds of security attributes", inTemplate(func(objects [][]byte) [][]byte {
			return slices.Insert(objects, len(objects)-1, []byte{0x8C, 1, 0})
		})},
		{"6.8.1.1", "c", "the MF has no UICC characteristics", inTemplate(func(objects [][]byte) [][]byte {
			return slices.DeleteFunc(objects, func(o []byte) bool { return o[0] == 0xA5 })
		})},
		{"6.8.1.1", "f", "P2=0C gives an FCP", misreading(apdu.InsSelect, func(c *apdu.Command) { c.P2, c.Ne = 0x04, 256 })},
		{"6.8.1.2", "e", "P2=01 gives the FCP", misreading(apdu.InsStatus, func(c *apdu.Command) { c.P2 &^= 0x01 })},
		{"6.8.1.6-1", "n", "an absolute update moves the pointer", followedBy(func(c apdu.Command) bool {
			return c.INS == apdu.InsUpdateRecord && c.P1 == 2 && c.P2 == absolute
		}, readNext)},
		{"6.8.1.6-2", "p", "NEXT goes past the last record", replacing(apdu.InsUpdateRecord, 0x6A83, 0x9000)},
		{"6.8.1.6-3", "e", "an update by SFI sets the pointer", followedBy(func(c apdu.Command) bool {
			return c.INS == apdu.InsUpdateRecord && c.P2&^modeBits != 0
		}, readNext)},
		{"6.8.1.7-1", "g", "matches are always listed upward", editing(apdu.InsSearchRecord, func(_ apdu.Command, r *apdu.Response) { slices.Sort(r.Data) })},
		{"6.8.1.7-2", "e", "the offset is ignored", misreading(apdu.InsSearchRecord, func(c *apdu.Command) { c.Data[1] = 0 })},
		{"6.8.1.7-2", "h", "P1 is ignored from the next record", misreading(apdu.InsSearchRecord, func(c *apdu.Command) {
			if c.Data[0]&0x06 == 0x06 {
				c.P1 = 0
			}
		})},
		{"6.8.1.7-3", "d", "the SFI is ignored", misreading(apdu.InsSearchRecord, func(c *apdu.Command) { c.P2 &= modeBits })},
		{"6.8.1.7-4", "e", "Le is ignored", misreading(apdu.InsSearchRecord, func(c *apdu.Command) { c.Ne = 256 })},
		{"6.8.1.8", "f", "the value that was added is not returned", editing(apdu.InsIncrease, func(_ apdu.Command, r *apdu.Response) { r.Data = r.Data[:len(r.Data)/2] })},
		{"6.8.1.8", "i", "an overflow is not reported", replacing(apdu.InsIncrease, 0x9850, 0x9000)},
		{"6.8.1.9", "k", "a wrong PIN costs no try", forgiving(apdu.InsVerifyPIN, virtual.TestPIN1, 0x63C2)},
		{"6.8.1.10", "m", "a blocked PIN seems to change", replacing(apdu.InsChangePIN, 0x6983, 0x9000)},
		{"6.8.1.11", "h", "a wrong PIN costs no try", forgiving(apdu.InsDisablePIN, virtual.TestPIN1, 0x63C2)},
		{"6.8.1.12", "j", "a wrong PIN costs no try", forgiving(apdu.InsEnablePIN, virtual.TestPIN1, 0x63C2)},
		{"6.8.1.13-1", "f", "a wrong PUK costs no try", forgiving(apdu.InsUnblockPIN, virtual.TestPUK1, 0x63C9)},
		{"6.8.1.13-2", "e", "a blocked PUK still works", replacing(apdu.InsUnblockPIN, 0x6983, 0x9000)},
		{"6.8.1.14", "m", "a deactivated file is selected without a warning", replacing(apdu.InsSelect, 0x6283, 0x9000)},
		{"6.8.1.14", "s", "a path is not understood", misreading(apdu.InsDeactivateFile, func(c *apdu.Command) { c.P1 = 0 })},
		{"7.2-1", "e", "one EF has the same rules in every SE", inFCP(func(f *fcp.FCP) {
			if f.ID == 0x6F7E {
				f.Security.Reference = fcp.Reference{File: 0x6F06, Record: 1}
			}
		})},
		{"7.2-2", "d", "no path leads into the ADF", misreading(apdu.InsSelect, func(c *apdu.Command) {
			c.Data = bytes.Replace(c.Data, []byte{0x7F, 0xFF}, []byte{0x7F, 0xFE}, 1)
		})},
		{"7.2-2", "c", "an EF of the phone book has rules of its own", inFCP(func(f *fcp.FCP) {
			if f.ID == 0x4F30 {
				f.Security = fcp.Security{Rules: fcp.Rules{{Operations: fcp.Read, Condition: fcp.Always()}}}
			}
		})},
	}
	covered := map[string]bool{}
	for _, f := range faults {
		covered["31.122/"+f.id] = true
		t.Run(f.id+"/"+f.what, func(t *testing.T) { expectFailure(t, "31.122/"+f.id, f.step, f.fault) })
	}
	for _, f := range lineFaults {
		covered["31.122/"+f.id] = true
		t.Run(f.id+"/"+f.what, func(t *testing.T) {
			expectFailedAt(t, resultOf(t, onLine(virtual.LineOptions{}, f.edit), procedure(t, "31.122/"+f.id)), f.step)
		})
	}
	for _, p := range ts31122(t) {
		if !covered[p.ID] {
			t.Errorf("%s has no fault", p.ID)
		}
	}
}

// lineFaults change what the card says in one go, between two things that the
// terminal says.
var lineFaults = []struct {
	id, step, what string
	edit           func(said []byte) []byte
}{
	{"6.4.3.1.3", "e", "the header gets 9000 and no procedure byte", saying("D6", "9000")},
	{"6.4.3.1.3", "g", "a wrong offset is accepted", saying("6B00", "9000")},
	{"6.4.3.1.4", "h", "part of the response ends in 9000", func(said []byte) []byte {
		if n := len(said); n > 3 && said[0] == 0xC0 && said[n-2] == 0x61 {
			return append(said[:n-2], 0x90, 0x00)
		}
		return said
	}},
	{"6.4.3.1.5.1", "e", "the length is not told", saying("6C0B", "6700")},
}

func saying(right, wrong string) func([]byte) []byte {
	return func(said []byte) []byte {
		if bytes.Equal(said, testkit.Hex(right)) {
			return testkit.Hex(wrong)
		}
		return said
	}
}

type faultyLine struct {
	*virtual.Line
	edit    func([]byte) []byte
	pending bytes.Buffer
}

func (l *faultyLine) Read(p []byte) (int, error) {
	for l.pending.Len() == 0 {
		said := make([]byte, 4096)
		n, err := l.Line.Read(said)
		if err != nil {
			return 0, err
		}
		l.pending.Write(l.edit(said[:n]))
	}
	return l.pending.Read(p)
}

// onLine returns a bench of built-in cards at character level.
func onLine(opts virtual.LineOptions, edit func([]byte) []byte) conformance.Bench {
	return conformance.BenchFunc(func(ctx context.Context, _ conformance.Needs) (card conformance.Card, err error) {
		line, err := virtual.New(virtual.Options{}).Line(opts)
		if err != nil {
			return card, err
		}
		conn, err := serial.New(ctx, &faultyLine{Line: line, edit: edit}, serial.Options{})
		return conformance.Card{Conn: conn, Secrets: testSecrets(), Disposable: true, Release: func() { conn.Close() }}, err
	})
}

// The text and TS 102 221 leave a card choices. None of them is a failure.
func TestAlternativesPass(t *testing.T) {
	everywhere := func(from, to apdu.Status) fault {
		return fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
			resp := card(cmd)
			if resp.SW == from {
				resp.SW = to
			}
			return resp
		}}
	}
	noMatch := func(sw apdu.Status) fault {
		return editing(apdu.InsSearchRecord, func(c apdu.Command, r *apdu.Response) {
			if c.Ne > 0 && len(r.Data) == 0 && (r.SW == 0x9000 || r.SW == 0x6282) {
				r.SW = sw
			}
		})
	}
	without := func(id ...byte) fault {
		return misreading(apdu.InsSelect, func(c *apdu.Command) {
			if bytes.HasSuffix(c.Data, id) {
				copy(c.Data[len(c.Data)-2:], []byte{0x6F, 0x00})
			}
		})
	}
	sound := virtualbench.New(virtualbench.Options{})
	same := func(said []byte) []byte { return said }
	for _, c := range []struct {
		what, pattern string
		bench         conformance.Bench
	}{
		{"6A86 for 6B00", "6.7.2.1", withFault(sound, everywhere(0x6B00, 0x6A86))},
		{"6B00 for 6A86", "6.7.2.1", withFault(sound, everywhere(0x6A86, 0x6B00))},
		{"6A87 for 6700", "6.7.2.1", withFault(sound, everywhere(0x6700, 0x6A87))},
		{"6700 for 6A87", "6.7.2.1", withFault(sound, everywhere(0x6A87, 0x6700))},
		{"6E00 for 6881", "6.7.2.1", withFault(sound, everywhere(0x6881, 0x6E00))},
		{"6985 for 6882", "6.7.2.1", withFault(sound, everywhere(0x6882, 0x6985))},
		{"another error", "6.5.2.2", withFault(sound, everywhere(0x6981, 0x6985))},
		{"9000 for no match", "6.8.1.7", withFault(sound, noMatch(0x9000))},
		{"6282 for no match", "6.8.1.7", withFault(sound, noMatch(0x6282))},
		{"no EF.ICI", "6.5.2.2.3", withFault(sound, without(0x6F, 0x80))},
		{"no EF.CCP2", "6.8.1.14", withFault(sound, without(0x6F, 0x4F))},
		{"no phone book in the USIM", "6.8.1.2", withFault(sound, without(0x7F, 0xFF, 0x5F, 0x3A))},
		{"one SE in the ADF", "7.2-1", withFault(sound, inFCP(func(f *fcp.FCP) {
			if ref := &f.Security.Reference; len(f.AID) > 0 {
				ref.BySE = ref.BySE[:1]
			}
		}))},
		{"INS 6F at character level", "6.7.2.1", onLine(virtual.LineOptions{}, same)},
		{"null bytes", "31.122/6.4", onLine(virtual.LineOptions{Nulls: 2}, same)},
		{"single bytes", "31.122/6.4", onLine(virtual.LineOptions{SingleBytes: true}, same)},
		{"blocking enables the PIN", "6.8.1.12", enabledWhenBlocked(sound)},
	} {
		procedures, _ := conformance.Select(ts31122(t), c.pattern)
		if len(procedures) == 0 {
			t.Errorf("%s: no procedure", c.what)
		}
		for _, p := range procedures {
			if result := resultOf(t, c.bench, p); result.Outcome != conformance.Pass {
				t.Errorf("%s:\n%v", c.what, result)
			}
		}
	}
}

func TestCardWithoutDFTelecom(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool { return apdu.MF(0x7F10).Contains(f.Path) })
	for _, id := range []string{"6.8.1.1", "6.8.1.2", "7.2-1"} {
		result := resultOf(t, virtualbench.New(virtualbench.Options{Image: img}), procedure(t, "31.122/"+id))
		expectText(t, result.String(), "^SKIP .* has no DF.TELECOM")
	}
}

// With another rule, the update of steps l and n is refused on an activated file too.
func TestDeactivationNeedsAFileThatPIN1Updates(t *testing.T) {
	var imsi fcp.Security
	sound := virtualbench.New(virtualbench.Options{})
	resultOf(t, sound, conformance.Procedure{Run: func(t *conformance.T) { imsi = t.Step("a").Select(ef.IMSI).Security }})
	likeIMSI := inFCP(func(f *fcp.FCP) {
		if f.ID == 0x6F4F || f.ID == 0x6F42 || f.ID == 0x6F3C {
			f.Security = imsi
		}
	})
	expectText(t, resultOf(t, withFault(sound, likeIMSI), procedure(t, "31.122/6.8.1.14")).String(), "^SKIP .* needs PIN1 to guard update")
}

// enabledWhenBlocked gives cards the option of TS 102 221, 11.1.12.1.
func enabledWhenBlocked(bench conformance.Bench) conformance.Bench {
	return withFault(bench, fault{command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
		tries := apdu.Command{INS: apdu.InsVerifyPIN, P2: 1}
		if cmd.INS != apdu.InsEnablePIN || card(tries).SW != 0x63C1 || bytes.HasPrefix(cmd.Data, []byte(virtual.TestPIN1)) {
			return card(cmd)
		}
		card(apdu.Command{INS: apdu.InsEnablePIN, P2: 1, Data: testkit.Hex("31323334FFFFFFFF")})
		tries.Data = cmd.Data
		card(tries)
		card(tries)
		return card(tries)
	}})
}

// Every response that a step receives is looked at: turning its status from good to
// bad, or from bad to good, fails that very step.
func TestEveryStatusIsChecked(t *testing.T) {
	unchecked := map[string]int{"31.122/6.8.1.7-3": 1, "31.122/6.8.1.7-4": 1} // the text gives no status
	sound := virtualbench.New(virtualbench.Options{})
	for _, p := range ts31122(t) {
		if p.Needs.Link == conformance.T0 || strings.HasPrefix(p.ID, "31.122/7.2") {
			continue
		}
		// The procedure's first reset is step a, and what follows the procedure is restoring.
		var resets, seen, target int
		var running bool
		bench := withFault(sound, fault{
			reset: func(kind reader.ResetKind, card func(reader.ResetKind)) { resets++; card(kind) },
			command: func(cmd apdu.Command, card func(apdu.Command) apdu.Response) apdu.Response {
				resp := card(cmd)
				if running && resets >= 1 {
					if seen++; seen == target && (resp.SW.OK() || resp.SW == apdu.StatusEndReached) {
						resp.SW = 0x6F01
					} else if seen == target {
						resp.SW = 0x9000
					}
				}
				return resp
			},
		})
		watched := p
		watched.Run = func(t *conformance.T) {
			running, resets = true, 0
			defer func() { running = false }()
			p.Run(t)
		}
		survivors := 0
		for target = 1; ; target++ {
			resets, seen = 0, 0
			result := resultOf(t, bench, watched)
			if seen < target {
				break
			}
			if result.Outcome == conformance.Pass {
				survivors++
			} else if seen != target || result.Failure == nil || len(result.NotRestored) > 0 {
				t.Errorf("response %d was changed, and %d were received:\n%v", target, seen, result)
			}
		}
		if survivors != unchecked[p.ID] || target < 5 {
			t.Errorf("%s: %d of %d changed responses went unnoticed", p.ID, survivors, target-1)
		}
	}
}

func TestProcedureBytesAreNotPassedUnseen(t *testing.T) {
	want := map[string]string{"31.122/6.4.3.1.3": "e", "31.122/6.4.3.1.4": "ce", "31.122/6.4.3.1.5.1": "f"}
	for id, steps := range want {
		report, err := run(t, virtual.New(virtual.Options{}), testSecrets(), conformance.Writes, procedure(t, id))
		result, got := report.Cases[0], ""
		for _, u := range result.NotObserved {
			got += u.Step
		}
		if err != nil || result.Outcome != conformance.Pass || got != steps || !strings.Contains(result.String(), "not observed: procedure byte") {
			t.Errorf("want steps %s not observed, got %v and\n%v", steps, err, result)
		}
	}
}

// helpfulReader follows 61XX and 6CXX by itself and refuses an invalid INS, as
// readers that work at APDU level do.
type helpfulReader struct{ *virtual.Card }

func (r helpfulReader) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	if command[1]&0xF0 == 0x60 {
		return nil, reader.ErrProtocol
	}
	reply, err := r.Card.Exchange(ctx, command)
	switch {
	case err == nil && len(reply) == 2 && reply[0] == 0x61:
		return r.Card.Exchange(ctx, []byte{0, 0xC0, 0, 0, reply[1]})
	case err == nil && len(reply) == 2 && reply[0] == 0x6C:
		return r.Card.Exchange(ctx, append(command[:4:4], reply[1]))
	}
	return reply, err
}

func TestReaderThatHidesTheTransport(t *testing.T) {
	for id, want := range map[string]string{
		"31.122/6.4.3.1.4":   "SKIP .* sends GET RESPONSE by itself",
		"31.122/6.4.3.1.5.1": `SKIP .* step e \[CR1\]: not observed: procedure bytes 6C0B`,
		"31.122/6.7.2.1":     `PASS .* step r \[CR4\]: not observed: 6D00`,
	} {
		report, _ := run(t, helpfulReader{virtual.New(virtual.Options{})}, testSecrets(), conformance.Writes, procedure(t, id))
		expectText(t, report.Cases[0].String(), want)
	}
}
