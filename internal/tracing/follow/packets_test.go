package follow

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/wire/sms"
)

const secret = "3132333435363738"

func packet(spi string, filler int) []byte {
	return testkit.Hex("0000 15" + spi + "1212 B00000 0000000001 00" + secret + strings.Repeat("00", filler) + "0020000108" + secret)
}

func receipt(filler int) []byte {
	return testkit.Hex("0000 12 B00000 0000000001 0000" + secret + "019000" + strings.Repeat("00", filler) + secret)
}

func messages(kind sms.Kind, packet []byte, reference byte) (all []sms.Message) {
	parts, _ := sms.Split(kind, packet, reference)
	for _, part := range parts {
		all = append(all, sms.Message{Address: testkit.Hex("04812143"), UserData: part})
	}
	return all
}

func envelope(tpdu []byte) []byte {
	data := sms.Download(tpdu, nil)
	return append([]byte{0x80, 0xC2, 0, 0, byte(len(data))}, data...)
}

// shown returns all that a trace shows of a packet with its response by both ways.
func shown(t *Tracker, commands []sms.Message) (sent, answered string) {
	for _, m := range commands {
		sent += t.Exchange(envelope(m.Submit()), testkit.Hex("6130"), false).Command.String()
	}
	answered = t.Exchange(testkit.Hex("00C0000030"), append(sms.Whole(sms.Response, receipt(0)), 0x91, 0x20), false).Reply.String()
	for _, m := range messages(sms.Response, receipt(200), 1) {
		answered += " " + t.Exchange(testkit.Hex("8012000000"), append(m.SendCommand(), 0x90, 0), false).Reply.String()
	}
	return sent, answered
}

func TestPacketsAreMaskedUnlessEnciphered(t *testing.T) {
	for _, c := range []struct {
		spi            string
		sent, answered int // how often the secret shows
	}{{"1619", 2, 4}, {"1609", 2, 0}, {"1209", 0, 0}, {"0001", 0, 0}} {
		for _, filler := range []int{0, 300} {
			sent, answered := shown(new(Tracker), messages(sms.Command, packet(c.spi, filler), 7))
			if strings.Count(sent, secret) != c.sent || strings.Count(answered, secret) != c.answered {
				t.Errorf("SPI %s shows\n%s\n%s", c.spi, sent, answered)
			}
			if !strings.Contains(sent, c.spi+"1212B000000000000001") || strings.Count(answered, "B000000000000001") != 2 {
				t.Errorf("SPI %s hides the headers:\n%s\n%s", c.spi, sent, answered)
			}
		}
	}
}

func TestWhatIsNotKnownToBeEncipheredIsMasked(t *testing.T) {
	var tracker Tracker
	shown(&tracker, messages(sms.Command, packet("1619", 300), 7))
	if sent, answered := shown(&tracker, messages(sms.Command, packet("1209", 300), 8)[1:]); strings.Contains(sent+answered, secret) {
		t.Errorf("a series without its first message shows\n%s\n%s", sent, answered)
	}

	wrongLength := messages(sms.Command, packet("1209", 0), 0)[0].Submit()
	wrongLength[8] = 3
	if sent := tracker.Exchange(envelope(wrongLength), testkit.Hex("9000"), false).Command.String(); strings.Contains(sent, secret) {
		t.Errorf("a message with a wrong length shows %s", sent)
	}

	command := messages(sms.Response, receipt(0), 0)[0].SendCommand()
	cut := len(command) - 1
	if got := tracker.Exchange(testkit.Hex("8012000000"), append(command[:cut:cut], 0x61, 1), false).Reply.String(); strings.Contains(got, secret) {
		t.Errorf("the first piece of a command shows %s", got)
	}
}

func TestManagingFilesIsFollowed(t *testing.T) {
	var tracker Tracker
	tracker.Reset()
	for _, c := range [][2]string{
		{"00A4080C022FE2", "3F00/2FE2"},
		{"80D400000A620883022FE880020021", "3F00/2FE8"},
		{"00B0000008", "3F00/2FE8"}, // RESIZE FILE has selected it
		{"00E40000022F05", "3F00/2F05"},
	} {
		if path, _ := tracker.Exchange(testkit.Hex(c[0]), testkit.Hex("9000"), false).File.Path(); fmt.Sprint(path) != c[1] {
			t.Errorf("%s is about %v, want %s", c[0], path, c[1])
		}
	}
}

func FuzzPackets(f *testing.F) {
	f.Add(envelope(messages(sms.Command, packet("1209", 0), 0)[0].Submit()), messages(sms.Response, receipt(0), 0)[0].SendCommand())
	f.Fuzz(func(t *testing.T, command, fetched []byte) {
		var tracker Tracker
		reply := append(fetched[:len(fetched):len(fetched)], 0x90, 0)
		for _, sent := range [][]byte{command, testkit.Hex("8012000000")} {
			if step := tracker.Exchange(sent, reply, false); step.Command.Differs(sent) >= 0 || step.Reply.Differs(reply) >= 0 {
				t.Fatalf("%X is shown as %v, and %X as %v", sent, step.Command, reply, step.Reply)
			}
		}
	})
}
