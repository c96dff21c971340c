package provision_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

var testNetwork = ef.PLMN{MCC: "001", MNC: "01"}

func listIn(t testing.TB, content string) string {
	name := filepath.Join(t.TempDir(), "cards.csv")
	if content != "" {
		must(0, os.WriteFile(name, []byte(content), 0o600))
	}
	return name
}

func tableAt(name string) *provision.Table { return table(string(must(os.ReadFile(name)))) }

func columnOf(t *provision.Table, name string) (cells []string) {
	for row := range t.Rows() {
		cells = append(cells, row.Value(name))
	}
	return cells
}

func wantPrivate(t *testing.T, name string) {
	t.Helper()
	if mode := must(os.Stat(name)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("%s has mode %o", name, mode)
	}
}

// runList gives the cards their rows of a list, with the ready profile for LTE.
func runList(t *testing.T, name string, cards ...*virtual.Card) {
	t.Helper()
	b := must(provision.OpenBatchFiles(must(provision.ReadyLTE.Profile()), tableAt(name), provision.BatchFiles{Table: name}, admin))
	defer b.Close()
	for _, card := range cards {
		must(b.Provision(ctx, insert(card)))
	}
}

func TestGenerateAndExtend(t *testing.T) {
	name, op := listIn(t, ""), aka.Key(testkit.Hex(testOP))
	opts := provision.GenerateOptions{PLMN: ef.PLMN{MCC: "310", MNC: "010"}, Count: 2, FirstMSIN: "99", FirstICCID: "8988211000000465008", FirstMSISDN: "+1 555 0199", OP: &op}
	must(provision.Generate(name, opts))
	first := must(os.ReadFile(name))
	if _, err := provision.Generate(name, opts); !errors.Is(err, fs.ErrExist) || !bytes.Equal(must(os.ReadFile(name)), first) {
		t.Errorf("a second time: %v", err)
	}
	made := must(provision.Generate(name, provision.GenerateOptions{PLMN: opts.PLMN, Count: 1, Extend: true}))
	if made.FirstIMSI != "310010000000101" || made.Rows != 3 || !bytes.HasPrefix(must(os.ReadFile(name)), first) {
		t.Errorf("%+v", made)
	}
	list := tableAt(name)
	for column, want := range map[string]string{
		"imsi": "310010000000099 310010000000100 310010000000101", "mnc_length": "3 3 3", "msisdn": "15550199 15550200 15550201",
		"iccid": "8988211000000465008 8988211000000465016 8988211000000465024", "op": testOP + " " + testOP + " " + testOP,
	} {
		if got := strings.Join(columnOf(list, column), " "); got != want {
			t.Errorf("%s: got %s, want %s", column, got, want)
		}
	}
	for row := range list.Rows() {
		must(row.Keys()) // the OPc follows from the OP
	}
	if wantPrivate(t, name); len(list.Warnings()) > 0 || len(must(os.ReadDir(filepath.Dir(name)))) != 1 {
		t.Errorf("warnings %v, or other files are left", list.Warnings())
	}
}

func TestGenerateRefuses(t *testing.T) {
	keys := "," + testK + "," + testOPc + "\n"
	plain, full := "imsi,ki,opc\n001010000000005"+keys, "iccid,imsi,mnc_length,msisdn,ki,opc\n898821100000046501,001010000000005,2,+15550100"+keys
	for _, c := range []struct {
		list string
		opts provision.GenerateOptions
		want string
	}{
		{"", provision.GenerateOptions{FirstMSIN: "9999999998"}, "no room"},
		{"", provision.GenerateOptions{FirstMSIN: "001010000000001"}, "at most 10 digits"},
		{"", provision.GenerateOptions{PLMN: ef.PLMN{MCC: "001", MNC: "DD"}}, "MNC of 2 or 3"},
		{"", provision.GenerateOptions{PLMN: ef.PLMN{MCC: "020", MNC: "01"}}, "no network has"},
		{"", provision.GenerateOptions{Count: 1_000_001}, "count"},
		{"", provision.GenerateOptions{Count: 1_000_000, SharedOP: true, FirstMSISDN: "15550000000"}, "128 MiB"},
		{"", provision.GenerateOptions{FirstICCID: "8988211000000465001"}, "would be 8"},
		{"", provision.GenerateOptions{FirstMSISDN: "0171"}, "country code"},
		{"", provision.GenerateOptions{Extend: true}, "cards.csv"},
		{plain, provision.GenerateOptions{FirstMSIN: "3"}, "has the IMSI 001010000000005"},
		{plain, provision.GenerateOptions{PLMN: ef.PLMN{MCC: "999", MNC: "70"}}, "no IMSI of the list"},
		{plain, provision.GenerateOptions{FirstMSISDN: "1555"}, "no column msisdn"},
		{plain, provision.GenerateOptions{SharedOP: true}, "no OP"},
		{strings.Replace(plain, "opc", "op", 1), provision.GenerateOptions{OP: new(aka.Key)}, "another OP"},
		{strings.Replace(plain, "001010000000005", "00101000000005", 1), provision.GenerateOptions{}, "stays as it is"},
		{full, provision.GenerateOptions{}, "no check digit"},
		{full, provision.GenerateOptions{FirstICCID: "8988211000000465008"}, "has the ICCID"},
		{full, provision.GenerateOptions{FirstICCID: "8988211000000465024", FirstMSISDN: "15550099"}, "has the MSISDN"},
		{full, provision.GenerateOptions{PLMN: ef.PLMN{MCC: "001", MNC: "010"}}, "MNC of 2 digits"},
		{"Var_Out: IMSI/KI/OPC\n001010000000005 " + testK + " " + testOPc, provision.GenerateOptions{}, "delivery file"},
		{"imsi\n001010000000005", provision.GenerateOptions{}, "the columns"},
	} {
		name := listIn(t, c.list)
		if c.opts.PLMN == (ef.PLMN{}) {
			c.opts.PLMN = testNetwork
		}
		c.opts.Count, c.opts.Extend = max(c.opts.Count, 3), c.opts.Extend || c.list != ""
		_, err := provision.Generate(name, c.opts)
		after, _ := os.ReadFile(name)
		if wantError(t, err, c.want); string(after) != c.list {
			t.Errorf("%q: the file has changed", c.want)
		}
	}
	if err := (provision.GenerateOptions{}).Validate(); !errors.Is(err, apdu.ErrArgument) {
		t.Error(err)
	}
}

func TestExtendKeepsTheFormOfAList(t *testing.T) {
	old := "Cards of the lab\r\nName;IMSI;MCC;MNC;Ki;OPc\r\nZo\xEB;001010000000005;001;01;" + testK + ";" + testOPc
	var wide []byte
	for _, b := range []byte(old) {
		wide = append(wide, b, 0)
	}
	for _, content := range []string{old, "\xFF\xFE" + string(wide)} {
		name := listIn(t, content)
		made := must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 1, Extend: true}))
		list := tableAt(name)
		got := slices.Concat(columnOf(list, "name"), columnOf(list, "imsi"), columnOf(list, "mnc"))
		if strings.Join(got, ",") != "Zoë,,001010000000005,001010000000006,01,01" || !strings.HasSuffix(made.Warnings[0], "columns name") {
			t.Errorf("%q with the warnings %q", got, made.Warnings)
		}
	}
}

func TestBatchCarriesOnAfterExtending(t *testing.T) {
	name, cards := listIn(t, ""), []*virtual.Card{newCard(), newCard(), newCard()}
	opts := provision.GenerateOptions{PLMN: testNetwork, Count: 2}
	must(provision.Generate(name, opts))
	runList(t, name, cards[:2]...)
	// The second row leaves the list, but its card keeps the IMSI.
	must(0, os.WriteFile(name, bytes.Join(bytes.SplitAfter(must(os.ReadFile(name)), []byte("\n"))[:2], nil), 0o600))
	opts.Extend, opts.FirstMSIN = true, "2"
	_, err := provision.Generate(name, opts)
	wantError(t, err, "cards.journal has the IMSI 001010000000002")
	opts.FirstMSIN = ""
	must(provision.Generate(name, opts))
	runList(t, name, cards[0], cards[2])
	if got := bytesOf(cards[0], "EF.IMSI") + " " + bytesOf(cards[2], "EF.IMSI"); got != "080910100000000010 080910100000000030" {
		t.Errorf("the cards have %s", got)
	}
}

func TestExtendingAtOnceLosesNoRow(t *testing.T) {
	name, opts := listIn(t, ""), provision.GenerateOptions{PLMN: testNetwork, Count: 100}
	must(0, os.WriteFile(name+".lock", nil, 0o600)) // as a crash leaves it
	must(provision.Generate(name, opts))
	opts.Extend = true
	var group sync.WaitGroup
	errs := make([]error, 8)
	for i := range errs {
		group.Go(func() { _, errs[i] = provision.Generate(name, opts) })
	}
	group.Wait()
	if done := len(slices.DeleteFunc(errs, func(err error) bool { return err != nil })); done == 0 || tableAt(name).Len() != 100*(1+done) {
		t.Errorf("%d calls succeeded, and the list has %d rows", done, tableAt(name).Len())
	}
}

// throughSpreadsheet opens and saves a list as a spreadsheet does, which keeps 15 digits of a number.
func throughSpreadsheet(text string) string {
	rows := must(csv.NewReader(strings.NewReader(text)).ReadAll())
	for _, row := range rows {
		for i, cell := range row {
			if n, err := strconv.ParseFloat(cell, 64); err == nil {
				row[i] = strconv.FormatFloat(n, 'G', 15, 64)
			} else {
				row[i] = regexp.MustCompile(`^="(.*)"$`).ReplaceAllString(cell, "$1")
			}
		}
	}
	var saved strings.Builder
	must(0, csv.NewWriter(&saved).WriteAll(rows))
	return saved.String()
}

func TestListSurvivesASpreadsheet(t *testing.T) {
	name, op := listIn(t, ""), aka.Key(testkit.Hex("01234567890123456789012345678901"))
	must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 3, FirstICCID: "8988211000000465008", FirstMSISDN: "15550100", OP: &op}))
	original, once := tableAt(name), throughSpreadsheet(string(must(os.ReadFile(name))))
	for _, column := range original.Columns() {
		if got := columnOf(table(once), column); !slices.Equal(got, columnOf(original, column)) {
			t.Errorf("%s has become %q", column, got)
		}
	}
	// What it has saved is plain numbers, which it damages the next time.
	_, err := provision.ReadTable(strings.NewReader(throughSpreadsheet(once)), provision.ReadOptions{})
	wantError(t, err, "column imsi", "column iccid", "column op")
}

func BenchmarkGenerate(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		must(provision.Generate(listIn(b, ""), provision.GenerateOptions{PLMN: testNetwork, Count: 100_000}))
	}
}
