package explain_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// describeImage lists the elementary files of an image with their content.
func describeImage(image *cardimage.Image) string {
	var files []string
	for _, f := range image.Files {
		if f.Path.Depth() == 0 {
			continue
		}
		text := fmt.Sprintf("%v=%X%X", f.Path, f.Data, bytes.Join(append(f.Records, f.Objects...), nil))
		if f.Gaps {
			text += ",gaps"
		}
		if f.Status != 0 {
			text += "," + f.Status.String()
		}
		files = append(files, text)
	}
	return strings.Join(files, " ")
}

// The selections of a transparent file of 4 bytes, of files of 3 records of 2 bytes, and of a BER-TLV file.
const (
	selectBinary  = "00A40804022F50 620F8202412183022F50800200048801509000;"
	selectRecords = "00A40804022F51 620F8205422100020383022F51800200069000;"
	selectCyclic  = "00A40804022F52 620F8205462100020383022F52800200069000;"
	selectObjects = "00A40804022F53 620C8202792183022F53800200009000;"
	readICCID     = "00A4080C022FE2 9000; 00B000000A 980001012143658709F49000;"
	readOtherCard = "00A4080C022FE2 9000; 00B000000A 980001012143658719F29000;"
	reset         = "reset T=0;"
)

func imageOf(script string) (*cardimage.Image, explain.Coverage, error) {
	text := strings.ReplaceAll(string(recorded(strings.TrimSuffix(script, ";"))), "> reset\n", "> reset warm\n")
	return explain.Image(strings.NewReader(text))
}

var imageCases = []struct{ name, script, want, counts, note string }{
	{"first content", selectBinary + "00B0000004 010203049000; 00D6000002AAAA 9000; 00B0000004 AAAA03049000", "3F00/2F50=01020304", "1 0 0", ""},
	{"written first", selectBinary + "00D6000002AAAA 9000; 00B0000004 AAAA03049000", "3F00/2F50=FFFF0304,gaps", "0 1 0", "offsets 0 to 1: written before"},
	{"write without answer", selectBinary + "00D6000004AAAAAAAA ! timeout;" + selectBinary + "00B0000004 AAAAAAAA9000", "3F00/2F50=", "0 0 1", "written before"},
	{"refused write", selectBinary + "00D6000002AAAA 6982; 00B0000004 010203049000", "3F00/2F50=01020304", "1 0 0", ""},
	{"only the start", selectBinary + "00B0000002 01029000", "3F00/2F50=0102", "0 1 0", "offsets 2 to 3: never read"},
	{"masked by hand", selectBinary + "00B0000004 01**03049000", "3F00/2F50=01FF0304,gaps", "0 1 0", "masked"},
	{"key file", selectUSIM + "00A4000C026F08 9000; 00B0000002 07119000", "A0000000871002/6F08=" + strings.Repeat("FF", 2) + ",gaps", "0 0 1", "masked"},
	{"changed alone", selectBinary + "00B0000004 010203049000; 00B0000004 090203049000", "3F00/2F50=01020304", "1 0 0", "changed without a write"},
	{"refused", selectBinary + "00B0000004 6982", "3F00/2F50=,6982", "0 0 1", "refused"},
	{"refused until a PIN", selectBinary + "00B0000004 6982; 002000010831323334FFFFFFFF 9000; 00B0000002 01029000", "3F00/2F50=0102", "0 1 0", "test values"},
	{"corrupted", selectBinary + "00B0000004 010203046281", "3F00/2F50=", "0 0 1", ""},
	{"no size", "00A4080C022F50 9000; 00B0000002 01029000", "3F00/2F50=0102", "0 1 0", "does not give its size"},
	{"size by 6CXX", "00A4080C022F50 9000; 00B0000000 6C02; 00B0000002 01029000", "3F00/2F50=0102", "1 0 0", ""},
	{"only selected", selectBinary + "00A4080C022F59 9000", "3F00/2F50=", "0 0 2", "neither its FCP nor its content"},
	{"SFI from a later FCP", "00B08A0004 010203049000;" + selectBinary, "3F00/2F50=01020304", "1 0 0", ""},
	{"SFI of the standard", "00B082000A 980001012143658709F49000", "3F00/2FE2=980001012143658709F4", "1 0 0", "as in the standard"},
	{"SFI that an FCP denies", "00A40804022FE2 620E8202412183022FE28002000A88009000; 00B0820001 019000", "3F00/2FE2=", "0 0 1", "does not tell which file"},
	{"lost selection", selectBinary + "80F2000C00 ! timeout; 00B0000004 010203049000", "3F00/2F50=", "0 0 1", "does not tell which file"},
	{"another file's FCP", selectBinary + "00A40804022F50 620C8202412183022F77800200049000; 00B0000004 010203049000", "3F00/2F50=", "0 0 1", "describes file 2F77"},
	{"past the end", selectBinary + "00B0000002 01029000; 00B0000005 01020304059000", "3F00/2F50=", "0 0 1", "in doubt"},
	{"wrong structure", selectBinary + "00B2010402 01029000", "3F00/2F50=", "0 0 1", "in doubt"},
	{"one record", selectRecords + "00B2020402 02029000", "3F00/2F51=FFFF0202,gaps", "0 1 0", "record 1, record 3"},
	{"record pointer", selectRecords + "00B2000202 01019000; 00B2030402 03039000; 00B2000202 02029000", "3F00/2F51=010102020303", "1 0 0", ""},
	{"pointer after a search", selectRecords + "00A201040102 029000; 00B2000202 03039000", "3F00/2F51=", "0 0 1", "which record"},
	{"search", selectRecords + "00A2010402FFFF 02039000; 00B2010402 01019000", "3F00/2F51=0101FFFFFFFF", "1 0 0", ""},
	{"search after a write", selectRecords + "00DC010402FFFF 9000; 00A2010402FFFF 019000", "3F00/2F51=", "0 0 1", "written before"},
	{"false search", selectRecords + "00A2010402FFFF 02039000; 00B2020402 FF019000", "3F00/2F51=FFFFFF01,gaps", "0 1 0", "contradict"},
	{"cyclic", selectCyclic + "00DC000302AAAA 9000; 00B2010402 AAAA9000; 00B2020402 01019000; 00B2030402 02029000", "3F00/2F52=01010202", "0 1 0", "record 3"},
	{"objects", selectObjects + "80CB0080015C 5C01819000; 80CB00800181 81030162F1; 80CB000000 02039000; 80DB0080038101AA 9000; 80CB00800181 8101AA9000", "3F00/2F53=8103010203", "1 0 0", ""},
	{"object written first", selectObjects + "80DB0080038101AA 9000; 80CB00800181 8101AA9000", "3F00/2F53=", "0 0 1", "written before"},
	{"created", selectBinary + "00E000000E620C8202412183022F5980020001 9000; 00B0000001 FF9000", "3F00/2F50=", "0 0 1", "creates it"},
	{"deleted", selectBinary + "00E40000022F50 9000;" + selectBinary + "00B0000004 010203049000", "3F00/2F50=", "0 0 1", ""},
	{"short AID", selectUSIM + "00A4000C026F50 9000; 00B0000001 019000; 00A4040C08A000000087100299 9000", "A000000087100299/6F50=01", "0 1 0", ""},
	{"AID of two applications", selectBinary + selectUSIM + "00A4000C026F50 9000; 00B0000001 019000; 00A4040C08A000000087100298 9000; 00A4040C08A000000087100299 9000", "3F00/2F50=", "0 0 1", "does not tell which file"},
	{"ICCID written", readICCID + "00D600000A980001012143658719F2 9000;" + reset + readOtherCard, "3F00/2FE2=980001012143658709F4", "1 0 0", ""},
}

func TestImage(t *testing.T) {
	for _, c := range imageCases {
		image, coverage, err := imageOf(c.script)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		counts := fmt.Sprint(coverage.Whole, coverage.Partial, coverage.WithoutContent)
		if got := describeImage(image); got != c.want || counts != c.counts || !strings.Contains(fmt.Sprint(coverage.Notes), c.note) {
			t.Errorf("%s: %s with counts %s and notes %v", c.name, got, counts, coverage.Notes)
		}
		loadImage(t, image)
	}
}

// loadImage runs an image as it comes back from its file.
func loadImage(t *testing.T, image *cardimage.Image) *virtual.Card {
	t.Helper()
	text, err := image.Encode()
	must(t, err)
	image, err = cardimage.Parse(text)
	must(t, err)
	card, err := virtual.Load(image, virtual.Options{})
	must(t, err)
	return card
}

// However its exchanges are shuffled, a trace gives an error or an image that loads.
func TestAnyImageLoads(t *testing.T) {
	pool := []string{"00A4080C042F502F51 9000", "00A40804022F50 62088202782183022F509000", "00A4080C022F51 6985", "reset T=0",
		"A0A40000022F50 9F0F", "A0C000000F 000000042F50040005FF55010200009000", "0020000100 63C1", "002C000100 63C2", "803200000101 0002019000"}
	for _, c := range imageCases {
		pool = append(pool, strings.Split(strings.TrimSuffix(c.script, ";"), ";")...)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var script string
		for range 8 {
			script += pool[random.IntN(len(pool))] + ";"
		}
		image, _, err := imageOf(script)
		if err == nil {
			_, err = virtual.Load(image, virtual.Options{})
		}
		if err != nil && !errors.Is(err, explain.ErrTwoCards) && !strings.Contains(err.Error(), "shows no file") {
			t.Fatalf("%s: %v", script, err)
		}
	}
}

func TestTwoCardsAreRefused(t *testing.T) {
	imsi := func(last string) string { return selectUSIM + "00B0870009 0809101010325476" + last + "9000;" }
	for script, sign := range map[string]string{
		readICCID + reset + readOtherCard:                                               "ICCID",
		"reset T=0 3B021122;" + readICCID + "reset T=0 3B021133":                        "ATR",
		imsi("98") + reset + imsi("99"):                                                 "IMSI",
		imsi("98") + reset + readICCID + imsi("99"):                                     "IMSI",
		selectBinary + reset + strings.Replace(selectBinary, "80020004", "80020005", 1): "size",
		// These are one card.
		"reset T=0 3B021122;" + readICCID + "reset T=0 3B12961122": "",
		readICCID + imsi("98") + reset + readICCID + imsi("99"):    "",
		readICCID + imsi("98") + reset + imsi("99") + readICCID:    "",
	} {
		if _, _, err := imageOf(script); sign == "" && err != nil || sign != "" && (!errors.Is(err, explain.ErrTwoCards) || !strings.Contains(err.Error(), sign)) {
			t.Errorf("%s: %v", script, err)
		}
	}
}

// imageOfRun records a program on a card, and makes an image from that.
func imageOfRun(t *testing.T, card *virtual.Card, program func(apdu.Transmitter)) (*cardimage.Image, explain.Coverage) {
	t.Helper()
	conn := card.Connect()
	defer conn.Close()
	var recording bytes.Buffer
	tap := trace.Record(conn, &recording)
	program(conn)
	must(t, tap.Close())
	image, coverage, err := explain.Image(&recording)
	must(t, err)
	return image, coverage
}

func TestRecordedProgramRunsOnItsImage(t *testing.T) {
	ctx := context.Background()
	var runs []string
	program := func(link apdu.Transmitter) {
		card := usim.New(link)
		wrong := send(t, link, "002000810830303030FFFFFFFF")
		pins, _ := card.PINs(ctx)
		before, _ := usim.Read(ctx, card, ef.FPLMN)
		must(t, usim.Write(ctx, card, ef.FPLMN, []ef.PLMN{{MCC: "262", MNC: "03"}}))
		after, _ := usim.Read(ctx, card, ef.FPLMN)
		bySFI, err := link.Transmit(ctx, apdu.Command{INS: apdu.InsReadBinary, P1: 0x87, Ne: 9})
		must(t, err)
		runs = append(runs, fmt.Sprintf("%v %v %v %v %X %v", wrong, pins, before, after, bySFI.Data, bySFI.SW))
	}
	original := virtual.New(virtual.Options{})
	conn := original.Connect()
	_, err := conn.Transmit(ctx, apdu.Command{INS: apdu.InsVerifyPIN, P2: byte(apdu.ADM1), Data: []byte("00000000")})
	must(t, errors.Join(err, conn.Close()))
	image, _ := imageOfRun(t, original, program)
	conn = loadImage(t, image).Connect()
	defer conn.Close()
	if program(conn); runs[0] != runs[1] || !strings.Contains(runs[0], "262-03") {
		t.Errorf("on the card:  %s\non its image: %s", runs[0], runs[1])
	}
	if sw := send(t, conn, "00D687000100"); sw != apdu.StatusSecurityNotSatisfied {
		t.Errorf("a file that the trace does not write is open to all: %v", sw)
	}
}

func send(t *testing.T, link apdu.Transmitter, command string) apdu.Status {
	t.Helper()
	cmd, err := apdu.ParseCommand(testkit.Hex(command))
	must(t, err)
	r, err := link.Transmit(context.Background(), cmd)
	must(t, err)
	return r.SW
}

func TestFileWhoseRuleIsInAGapCanBeRead(t *testing.T) {
	const selectARR = "00A40804022F06 620F8205422100050383022F068002000F9000;"
	for _, rule := range []string{"01", "03"} {
		image, _, err := imageOf(selectARR + "00B2020405 80010190009000; 00A40804022F50 62118202412183022F50800200018B032F06" + rule + "9000; 00B0000001 019000")
		must(t, err)
		conn := loadImage(t, image).Connect()
		if send(t, conn, "00A4080C022F50"); send(t, conn, "00B0000001") != apdu.StatusOK {
			t.Errorf("the file with rule %s cannot be read", rule)
		}
		conn.Close()
	}
}

func TestGapsAreNeverRestored(t *testing.T) {
	ctx := context.Background()
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	card, barred := usim.New(conn), ef.PLMN{MCC: "262", MNC: "03"}
	must(t, usim.Write(ctx, card, ef.FPLMN, []ef.PLMN{barred}))
	image, _, err := imageOf(selectUSIM + "00A4000C026F7B 9000; 00B0000903 00F1109000")
	must(t, err)
	_, err = provision.Apply(ctx, conn, provision.ImageProfile(image), provision.Options{})
	if list, _ := usim.Read(ctx, card, ef.FPLMN); len(list) == 0 || list[0] != barred {
		t.Errorf("EF.FPLMN has %v after apply, which gave %v", list, err)
	}
}
