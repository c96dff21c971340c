package trace_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/testrig/vpcdtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestDriver records the driver test over vpcd, and passes it again as a replay.
func TestDriver(t *testing.T) {
	recordings := map[string]*bytes.Buffer{}
	t.Run("record", func(t *testing.T) {
		readertest.Run(t, readertest.Link{NoConcurrency: true, Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
			conn, unplug := vpcdtest.Connect(t, card)
			recordings[path.Base(t.Name())] = new(bytes.Buffer)
			trace.Record(conn, recordings[path.Base(t.Name())])
			return conn, unplug
		}})
	})
	readertest.Run(t, readertest.Link{NoConcurrency: true, Connect: func(t *testing.T, _ *readertest.Card) (*reader.Conn, func()) {
		conn, err := trace.Replay(recordings[path.Base(t.Name())], trace.Options{})
		must(t, err)
		return conn, func() {}
	}})
}

// TestVersion1 reads and writes a sample that must never change.
func TestVersion1(t *testing.T) {
	ctx := t.Context()
	conn, err := trace.Open("testdata/v1.txt", trace.Options{})
	must(t, err)
	var again bytes.Buffer
	trace.Record(conn, &again)
	for _, step := range [][2]string{
		{"00A4080C022FE2", "9000"},
		{"00B000000A", "980001012143658709F49000"},
		{"002000010839393939FFFFFFFF", "63C2"},
		{"A0880000025A5A00", "01020304FFFFFFFFFFFFFFFF9000"},
	} {
		command, _ := apdu.ParseCommand(testkit.Hex(step[0]))
		r, err := conn.Transmit(ctx, command)
		if got := fmt.Sprintf("%X%04X", r.Data, r.SW); err != nil || got != step[1] {
			t.Errorf("%s gave %s, %v", step[0], got, err)
		}
	}
	must(t, conn.PowerCycle(ctx))
	if _, err := conn.Transmit(ctx, apdu.Command{CLA: 0x80, INS: 0xF2, P2: 0x0C}); !errors.Is(err, reader.ErrTimeout) {
		t.Errorf("got %v, want the recorded timeout", err)
	}
	if err := conn.Reset(ctx); !errors.Is(err, reader.ErrRemoved) {
		t.Errorf("got %v, want the recorded removal", err)
	}
	must(t, conn.Close())
	want, err := os.ReadFile("testdata/v1.txt")
	must(t, err)
	if again.String() != strings.ReplaceAll(string(want), "\r", "") {
		t.Errorf("recorded again, it is\n%s", &again)
	}
}

func TestMismatch(t *testing.T) {
	const text = "uicc-recording/1\ncard T=0\n> 00A4000C022FE2\n< 9000\n> 00D60000020102\n< 9000\n"
	const first = "00A4000C022FE2 "
	for commands, want := range map[string]string{
		"00A4000C022F00":         "line 3 of the recording has SELECT 00A4000C022FE2, but the program sent SELECT 00A4000C022F00 (they differ at byte 7)",
		"reset":                  "line 3 of the recording has SELECT 00A4000C022FE2, but the program sent reset warm",
		"00200001023132":         "but the program sent VERIFY PIN 0020000102**** (they differ at byte 2)",
		"80E20000023132":         "but the program sent INS E2 80E2000002****",
		first + "00D60000020103": "line 5 of the recording has UPDATE BINARY 00D60000020102, but the program sent UPDATE BINARY 00D60000020103",
		first:                    "the program has ended, but line 5 of the recording has UPDATE BINARY 00D60000020102",
		"":                       "line 3 of the recording has SELECT 00A4000C022FE2, and 1 more",

		first + "00D60000020102 00B0000001": "the recording has ended, but the program sent READ BINARY 00B0000001",
		"00B0000001 " + first:               "but the program sent READ BINARY", // a difference is for good
	} {
		conn, err := trace.Replay(strings.NewReader(text), trace.Options{})
		must(t, err)
		for command := range strings.FieldsSeq(commands) {
			if command == "reset" {
				err = conn.Reset(t.Context())
			} else {
				_, err = conn.Exchange(t.Context(), testkit.Hex(command))
			}
		}
		closing := conn.Close()
		if _, ok := errors.AsType[*trace.MismatchError](closing); !ok || !strings.Contains(closing.Error(), want) {
			t.Errorf("%s: Close returned %v, want %s", commands, closing, want)
		}
		if strings.Contains(want, "sent") && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: the last command returned %v, want %s", commands, err, want)
		}
	}
	conn, err := trace.Replay(strings.NewReader(text), trace.Options{Partial: true})
	must(t, err)
	must(t, conn.Close())
}

func TestReplayWithRandomBytes(t *testing.T) {
	key, err := securechannel.ParseKey(virtual.TestPSK)
	must(t, err)
	run := func(conn *reader.Conn, seed [32]byte) error {
		config := securechannel.Config{Key: key, Rand: rand.NewChaCha8(seed)} // for test keys only
		channel, err := securechannel.Open(t.Context(), conn, config)
		if err != nil {
			return err
		}
		if imsi, err := usim.Read(t.Context(), usim.New(channel), ef.IMSI); imsi != "001010123456789" {
			t.Errorf("IMSI %q, %v", imsi, err)
		}
		return errors.Join(channel.Close(t.Context()), conn.Close())
	}
	conn := virtual.New(virtual.Options{}).Connect()
	var recording strings.Builder
	trace.Record(conn, &recording)
	must(t, run(conn, [32]byte{1}))

	conn, err = trace.Replay(strings.NewReader(recording.String()), trace.Options{})
	must(t, err)
	must(t, run(conn, [32]byte{1}))
	conn, err = trace.Replay(strings.NewReader(recording.String()), trace.Options{})
	must(t, err)
	if err := run(conn, [32]byte{2}); err == nil || !strings.Contains(err.Error(), "the same random bytes") {
		t.Errorf("with other random bytes: %v", err)
	}
}

// Reading every file of a real card replays, key files and all.
func TestReplayOfWholeCards(t *testing.T) {
	for _, name := range testkit.Cards() {
		text, err := os.ReadFile(testkit.CardImage(t, name))
		must(t, err)
		image, err := cardimage.Parse(text)
		must(t, err)
		for i, f := range image.Files { // the corpus has no keys, so make some up
			info, err := fcp.Parse(f.FCP)
			if err == nil && info.Structure.HasRecords() && f.Records == nil && f.Status == 0 {
				for n := range info.Records {
					image.Files[i].Records = append(image.Files[i].Records, bytes.Repeat([]byte{byte(n)}, info.RecordLength))
				}
			}
		}
		readAll := func(conn *reader.Conn) (sizes []string) {
			card := usim.New(conn)
			card.VerifyPIN(t.Context(), apdu.PIN1, pin(t, virtual.TestPIN1))
			for _, f := range image.Files {
				data, err1 := card.ReadBinary(t.Context(), f.Path)
				records, err2 := card.ReadRecords(t.Context(), f.Path)
				sizes = append(sizes, fmt.Sprint(f.Path, len(data), len(records), err1, err2))
			}
			must(t, conn.Close())
			return sizes
		}
		card, err := virtual.Load(image, virtual.Options{})
		must(t, err)
		conn := card.Connect()
		var recording bytes.Buffer
		trace.Record(conn, &recording)
		want := readAll(conn)
		if !strings.Contains(recording.String(), "\n< ****") {
			t.Errorf("%s: no key file was read", name)
		}
		conn, err = trace.Replay(&recording, trace.Options{})
		must(t, err)
		for i, got := range readAll(conn) {
			if got != want[i] {
				t.Fatalf("%s: replayed %s, want %s", name, got, want[i])
			}
		}
	}
}
