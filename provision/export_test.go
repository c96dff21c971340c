package provision_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/metrics"
	"strconv"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func exported(t *testing.T, core provision.Core, list *provision.Table, opts provision.ExportOptions) (string, error) {
	name := filepath.Join(t.TempDir(), "out")
	if _, err := provision.Export(name, core, list, opts); err != nil {
		if _, statErr := os.Stat(name); statErr == nil {
			t.Error("a refused export has left a file")
		}
		return "", err
	}
	wantPrivate(t, name)
	return regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(string(must(os.ReadFile(name))), ""), nil
}

func TestExportForSRSRAN(t *testing.T) {
	const imsi = "001010000000001"
	keys := strings.ToLower("," + imsi + "," + testK + ",opc," + testOPc)
	op, opc := aka.Key(testkit.Hex(testOP)), aka.Key(testkit.Hex(testOPc))
	for _, c := range []struct {
		list string
		opts provision.ExportOptions
		want string
	}{
		{"imsi,ki,op\n" + imsi + "," + testK + "," + testOP, provision.ExportOptions{OPc: new(aka.Key)}, "ue2,mil" + keys + ",8000,000000000020,9,dynamic"},
		{"mcc,mnc,msin,ki\n001,01,0000000001," + testK, provision.ExportOptions{OP: &op, AMF: 0x9001, SQN: 4660}, "ue2,mil" + keys + ",9001,000000001234,9,dynamic"},
		{"name,imsi,ki\n\"a,b\"," + imsi + "," + testK, provision.ExportOptions{OPc: &opc}, "ue2,mil" + keys + ",8000,000000000020,9,dynamic"},
		{"Var_Out: IMSI/KI/OPC\n" + imsi + " " + testK + " " + testOPc, provision.ExportOptions{}, "ue2,mil" + keys + ",8000,000000000020,9,dynamic"},
		{"phone,mil," + imsi + "," + testK + ",op," + testOP + ",9001,000000001234,7,172.16.0.2", provision.ExportOptions{}, "phone,mil" + keys + ",9001,000000001234,7,172.16.0.2"},
	} {
		if got, err := exported(t, provision.SRSRAN, table(c.list), c.opts); got != c.want+"\n" {
			t.Errorf("got %s%v\nwant %s", got, err, c.want)
		}
	}
}

func TestExportForOpen5GS(t *testing.T) {
	list := table("imsi,msisdn,ki,opc,ipalloc\n001010000000001,+15550100," + testK + "," + testOPc + ",10.45.0.9")
	got := must(exported(t, provision.Open5GS, list, provision.ExportOptions{DataNetworks: []string{"lab", "ims"}, SST: 2, SD: "00000A"}))
	for _, want := range []string{
		`"imsi":"001010000000001","msisdn":["15550100"]`,
		`"security":{"k":"` + testK + `","op":null,"opc":"` + testOPc + `","amf":"8000","sqn":{"$numberLong":"32"}}`,
		`"slice":[{"sst":2,"sd":"00000a","default_indicator":true,"session":[{"name":"lab","type":3,"qos":{"index":9,`,
		`"ue":{"ipv4":"10.45.0.9"},"pcc_rule":[]},{"name":"ims","type":3,"qos":{"index":5,`,
	} {
		if !strings.Contains(got, want) || !json.Valid([]byte(got)) || strings.Count(got, "\n") != 1 {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestExportRefuses(t *testing.T) {
	with := func(column, cell string) string {
		return "imsi,ki,opc," + column + "\n001010000000001," + testK + "," + testOPc + "," + cell
	}
	for _, c := range []struct {
		list string
		opts provision.ExportOptions
		want string
	}{
		{"imsi,ki\n001010000000001," + testK, provision.ExportOptions{}, "no column opc or op"},
		{"iccid,ki\n8988211000000465008," + testK, provision.ExportOptions{}, "no column imsi"},
		{with("op", testK), provision.ExportOptions{}, "does not follow"},
		{with("x", "") + "\n001010000000002,," + testOPc + ",", provision.ExportOptions{}, "row 3, column ki"},
		{with("amf", "0x00:00"), provision.ExportOptions{}, "below 8000"},
		{with("amf", "0000"), provision.ExportOptions{}, "below 8000"},
		{with("sqn", "1234"), provision.ExportOptions{}, "12 hexadecimal"},
		{with("apn", `a"b`), provision.ExportOptions{}, "column apn"},
		{with("ipalloc", "10.0.0.1") + "\n001010000000002," + keyOf(2) + "," + testOPc + ",10.0.0.1", provision.ExportOptions{}, "duplicate of row 2"},
		{with("x", ""), provision.ExportOptions{SQN: 1<<33 + 1}, "2^33"},
		{with("x", ""), provision.ExportOptions{SQN: 31}, "at least 32"},
		{with("x", ""), provision.ExportOptions{AMF: 1}, "below 8000"},
		{with("x", ""), provision.ExportOptions{SD: `1"`}, "SD"},
		{with("x", ""), provision.ExportOptions{DataNetworks: []string{"a", "b", "c", "d", "e"}}, "at most 4"},
		{with("x", ""), provision.ExportOptions{OnlyDone: true, Batch: provision.BatchFiles{Table: listIn(t, "")}}, "there is no journal"},
	} {
		_, err := exported(t, provision.Open5GS, table(c.list), c.opts)
		wantError(t, err, c.want)
	}
}

func TestExportLosesNoKey(t *testing.T) {
	opts := provision.ExportOptions{OPc: new(aka.Key)}
	two, three := subscribers(2, "imsi", "ki"), subscribers(3, "imsi", "ki")
	for _, core := range []provision.Core{provision.Open5GS, provision.SRSRAN} {
		name := listIn(t, "")
		must(provision.Export(name, core, table(two), opts))
		must(provision.Export(name, core, table(three), opts))
		for name, list := range map[string]string{name: two, listIn(t, string(must(os.ReadFile(name)))): strings.Replace(three, keyOf(3), testK, 1)} {
			before := string(must(os.ReadFile(name)))
			if _, err := provision.Export(name, core, table(list), opts); !errors.Is(err, fs.ErrExist) || string(must(os.ReadFile(name))) != before {
				t.Errorf("%s: %v", core, err)
			}
			must(provision.Export(name, core, table(list), provision.ExportOptions{OPc: opts.OPc, Replace: true}))
		}
	}
}

func TestExportOnlyWhatIsDone(t *testing.T) {
	name := listIn(t, "")
	must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 5}))
	runList(t, name, newCard(), newCard(), newCard())
	b := must(provision.OpenBatchFiles(must(provision.ReadyLTE.Profile()), tableAt(name), provision.BatchFiles{Table: name}, admin))
	defer b.Close() // the batch is running
	s := &slot{Card: newCard()}
	s.tamper = func([]byte) []byte { // the fourth card is pulled once it is bound
		if s.writes == 3 {
			s.pullAt = s.exchanges
		}
		return nil
	}
	if _, err := b.Provision(ctx, s.conn()); err == nil {
		t.Fatal("the card was not pulled")
	}
	list := tableAt(name)
	changed := table(strings.NewReplacer(columnOf(list, "ki")[0], testK, columnOf(list, "opc")[2], testOPc).Replace(string(must(os.ReadFile(name)))))
	opts := provision.ExportOptions{Batch: provision.BatchFiles{Table: name}, OnlyDone: true}
	for list, want := range map[*provision.Table]string{list: "ue2 ue3 ue4", changed: "ue3"} {
		got := regexp.MustCompile(`ue\d`).FindAllString(must(exported(t, provision.SRSRAN, list, opts)), -1)
		if strings.Join(got, " ") != want {
			t.Errorf("exported %v, want %s", got, want)
		}
	}
	opts.Batch.Results = listIn(t, "iccid,imsi,status\n,001010000000005,done")
	_, err := exported(t, provision.SRSRAN, list, opts)
	wantError(t, err, "does not know it")
}

// usedCard has accepted sequence numbers up to 2^34, which is more than a new card would.
func usedCard() *virtual.Card {
	card := newCard()
	must(provision.Apply(ctx, insert(card), profile(keysProfile), admin))
	for _, sqn := range []uint64{1 << 33, 1 << 34} {
		v := must(aka.New(aka.Key(testkit.Hex(testK)), aka.Key(testkit.Hex(testOPc))).Challenge(sqn, [2]byte{0x80}))
		if answer := must(usim.New(insert(card)).Authenticate(ctx, ef.USIM, v.RAND[:], v.AUTN[:])); answer.Outcome != apdu.AuthSuccess {
			panic(answer.Outcome)
		}
	}
	return card
}

func TestCardsAcceptOsmocomsChallengeWithTheExportedKeys(t *testing.T) {
	tool := testkit.Tool(t, "osmo-auc-gen")
	for _, model := range []string{"built-in", "sysmoisim-sja2", "sysmoisim-sja5", "sysmousim-sjs1"} {
		t.Run(model, func(t *testing.T) {
			name, cards := listIn(t, ""), []*virtual.Card{load(networkImage(t, model)), load(networkImage(t, model)), usedCard()}
			must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: len(cards), SharedOP: model == "built-in"}))
			runList(t, name, cards...)
			opts := provision.ExportOptions{Batch: provision.BatchFiles{Table: name}, OnlyDone: true}
			documents := strings.Split(must(exported(t, provision.Open5GS, tableAt(name), opts)), "\n")
			opts.SQN = 1 << 33
			rows := strings.Split(must(exported(t, provision.SRSRAN, tableAt(name), opts)), "\n")
			for i, card := range cards {
				var d struct {
					IMSI     string
					Security struct {
						K, OPc, AMF string
						SQN         map[string]string
					}
				}
				must(0, json.Unmarshal([]byte(documents[i]), &d))
				row := strings.Split(rows[i], ",")
				for _, s := range [][5]string{
					{d.IMSI, d.Security.K, d.Security.OPc, d.Security.AMF, d.Security.SQN["$numberLong"]},
					{row[2], row[3], row[5], row[6], fmt.Sprint(must(strconv.ParseUint(row[7], 16, 48)))},
				} {
					out := must(exec.Command(tool, "-3", "-a", "MILENAGE", "-k", s[1], "-o", s[2], "-f", s[3], "-s", s[4]).Output())
					field := func(name string) string {
						return regexp.MustCompile(`(?m)^` + name + `:\s*(\w+)`).FindStringSubmatch(string(out))[1]
					}
					c := usim.New(insert(load(card.Image())))
					answer := must(c.Authenticate(ctx, ef.USIM, testkit.Hex(field("RAND")), testkit.Hex(field("AUTN"))))
					if fmt.Sprintf("%x", answer.RES) != field("RES") || field("SQN") != s[4] || must(usim.Read(ctx, c, ef.IMSI)) != s[0] {
						t.Errorf("card %d, sequence number %s: %v", i, s[4], answer.Outcome)
					}
				}
			}
		})
	}
}

// BenchmarkExport reads and exports 100,000 rows. It reports the most memory that the
// process has had from the system, so run it alone.
func BenchmarkExport(b *testing.B) {
	name := listIn(b, "")
	must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 100_000}))
	for _, core := range []provision.Core{provision.Open5GS, provision.SRSRAN} {
		b.Run(string(core), func(b *testing.B) {
			for b.Loop() {
				file := must(os.Open(name))
				must(provision.Export(listIn(b, ""), core, must(provision.ReadTable(file, provision.ReadOptions{})), provision.ExportOptions{}))
				file.Close()
			}
			total := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
			metrics.Read(total)
			b.ReportMetric(float64(total[0].Value.Uint64())/1e6, "peak-MB")
		})
	}
}

func TestRowWithAnotherICCIDIsNotDone(t *testing.T) {
	row := func(n int) string {
		return "iccid,imsi,mnc,ki,opc\n" + iccidOf(n) + "," + imsiOf(1) + ",01," + testK + "," + testOPc
	}
	name := listIn(t, row(1))
	card := newCard().Image()
	fileOf(card, "EF.ICCID").Data = fileOf(listedCard(1).Image(), "EF.ICCID").Data
	runList(t, name, load(card))
	opts := provision.ExportOptions{Batch: provision.BatchFiles{Table: name}, OnlyDone: true}
	must(exported(t, provision.SRSRAN, table(row(1)), opts))
	_, err := exported(t, provision.SRSRAN, table(row(2)), opts)
	wantError(t, err, "no row is done")
}
