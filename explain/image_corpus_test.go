package explain_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

func corpusImage(t *testing.T, name string) *cardimage.Image {
	image, err := cardimage.ReadFile(testkit.CardImage(t, name))
	must(t, err)
	return image
}

func TestImagesOfRecordingsGiveTheSameResults(t *testing.T) {
	ctx := context.Background()
	programs := map[string]func(apdu.Transmitter) string{
		"info": func(link apdu.Transmitter) string {
			info, err := usim.New(link).Info(ctx)
			must(t, err)
			return fmt.Sprintf("%X %+v", apdu.LinkOf(link).ATR, info)
		},
		"dump": func(link apdu.Transmitter) string {
			image, err := provision.Dump(ctx, link, provision.Options{})
			must(t, err)
			text, err := image.Encode()
			must(t, err)
			return string(text)
		},
	}
	for _, name := range testkit.Cards() {
		var want string
		for kind, program := range programs {
			image, coverage := imageOfRun(t, loadImage(t, corpusImage(t, name)), func(link apdu.Transmitter) { want = program(link) })
			conn := loadImage(t, image).Connect()
			if got := program(conn); got != want || coverage.Partial != 0 {
				t.Errorf("%s of %s differs on its image, with %v", kind, name, coverage)
			}
			conn.Close()
		}
	}
}

func imageOfCapture(t *testing.T) (*cardimage.Image, explain.Coverage) {
	capture, err := os.ReadFile(testkit.Data(t, "trace-sja2.pcapng"))
	must(t, err)
	image, coverage, err := explain.Image(bytes.NewReader(capture))
	must(t, err)
	return image, coverage
}

// Each FCP, transparent file and record of the image must be one that the card sent or
// matched for that file, and each first read must be in the image.
func TestImageOfTheRealTraceAgreesWithIt(t *testing.T) {
	image, coverage := imageOfCapture(t)
	shown := map[string]string{}
	show := func(key, hex string) {
		if _, seen := shown[key]; !seen {
			shown[key] = hex
		}
	}
	for _, s := range explainFile(t, testkit.Data(t, "trace-sja2.pcapng")) {
		path, _ := apdu.ParsePath(s.Path)
		switch {
		case s.Status != apdu.StatusOK || s.Response == "" || s.Name != "SELECT" && ef.IsSecret(path):
		case s.Name == "SELECT":
			show(s.Path+" FCP", s.Response)
		case s.Name == "READ BINARY" && s.Command[4:8] == "0000":
			show(s.Path+" data", s.Response)
		case s.Name == "READ RECORD":
			show(s.Path+" "+s.Command[4:6], s.Response)
		case s.Name == "SEARCH RECORD":
			for _, record := range testkit.Hex(s.Response) {
				show(fmt.Sprintf("%s %02X", s.Path, record), s.Command[10:])
			}
		}
	}
	agreed := 0
	for _, f := range image.Files {
		parts := map[string][]byte{"FCP": f.FCP, "data": f.Data}
		for i, record := range f.Records {
			parts[fmt.Sprintf("%02X", i+1)] = record
		}
		for name, part := range parts {
			key := f.Path.String() + " " + name
			want, seen := shown[key]
			if isGap := !seen && f.Gaps && len(bytes.Trim(part, "\xFF")) == 0; !isGap && want != fmt.Sprintf("%X", part) {
				t.Errorf("%s is %X, and in the capture %s", key, part, want)
			}
			agreed += len(want) / 2
			delete(shown, key)
		}
	}
	if len(shown) > 0 || coverage.String() != "62 files whole, 5 in part and 13 without content" {
		t.Errorf("%v; not in the image: %v", coverage, shown)
	}
	t.Logf("%d bytes agree", agreed)

	conn := loadImage(t, image).Connect()
	defer conn.Close()
	info, err := usim.New(conn).Info(context.Background())
	if err != nil || len(info.Problems) > 0 || info.ICCID != "8988211000000465008" || info.IMSI != "901700000046734" || info.MNC != "70" {
		t.Errorf("%+v, %v", info, err)
	}
}

// The corpus image is of another card of that model, with another subscriber.
func TestImageOfTheRealTraceAgreesWithItsModel(t *testing.T) {
	image, _ := imageOfCapture(t)
	model := corpusImage(t, "sysmoisim-sja2")
	same, different := 0, []string{}
	for _, f := range image.Files {
		twin := model.File(f.Path)
		if twin == nil || f.Data == nil && f.Records == nil || twin.Data == nil && twin.Records == nil {
			continue
		}
		equal := bytes.Equal(f.Data, twin.Data) && len(f.Records) <= len(twin.Records)
		for i, record := range f.Records {
			equal = equal && (bytes.Equal(record, twin.Records[i]) || f.Gaps && record[0] == 0xFF)
		}
		if equal {
			same++
		} else {
			different = append(different, ef.Name(f.Path))
		}
	}
	// These are the subscriber's own, or a terminal writes them.
	const personal = "[EF.ACC EF.EPSLOCI EF.FPLMN EF.ICCID EF.IMSI EF.LOCI EF.MSISDN EF.PSLOCI EF.START-HFN]"
	if slices.Sort(different); same != 47 || fmt.Sprint(different) != personal {
		t.Errorf("%d files are the same, and these differ: %v", same, different)
	}
}
