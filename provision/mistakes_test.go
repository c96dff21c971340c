package provision_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
)

// generatedList returns the file of a new list with three rows.
func generatedList(t *testing.T) string {
	name := filepath.Join(t.TempDir(), "cards.csv")
	must(provision.Generate(name, provision.GenerateOptions{PLMN: testNetwork, Count: 3}))
	return name
}

func TestExportNeverReplacesAList(t *testing.T) {
	generated := string(must(os.ReadFile(generatedList(t))))
	likeUserDB := "#name,x,imsi,ki,opc,a,b,c,d,e\nphone,x,001010000000001," + testK + "," + testOPc + ",,,,,\n"
	for _, text := range []string{generated, likeUserDB} {
		for _, core := range []provision.Core{provision.Open5GS, provision.SRSRAN} {
			name := listIn(t, text)
			_, err := provision.Export(name, core, table(generated), provision.ExportOptions{Replace: true})
			if wantError(t, err, "no export"); errors.Is(err, fs.ErrExist) || string(must(os.ReadFile(name))) != text {
				t.Errorf("%s over a list: %v", core, err)
			}
		}
	}
}

func TestExportWarnsOfADroppedDataNetwork(t *testing.T) {
	list, name := tableAt(generatedList(t)), filepath.Join(t.TempDir(), "subscribers.json")
	for i, networks := range [][]string{{"internet", "ims"}, {"internet", "IMS"}, nil} {
		result := must(provision.Export(name, provision.Open5GS, list, provision.ExportOptions{DataNetworks: networks}))
		if got := strings.Join(result.Warnings, "\n"); (got != "") != (i == 2) || strings.Contains(got, "internet") {
			t.Errorf("%v: %q", networks, got)
		}
	}
}

func TestExportHasTheCardsOfEveryPass(t *testing.T) {
	name := generatedList(t)
	runList(t, name, newCard())
	second := provision.BatchFiles{Table: name, Journal: filepath.Join(filepath.Dir(name), "second.journal")}
	b := must(provision.OpenBatchFiles(must(provision.Ready5G.Profile()), tableAt(name), second, admin))
	defer b.Close()
	must(b.Provision(ctx, insert(newCard())))
	var results strings.Builder
	if b.WriteResults(&results); strings.Count(results.String(), "another journal") != 1 {
		t.Errorf("the results do not show the row of the first pass:\n%s", &results)
	}
	os.WriteFile(second.WithDefaults().Results, []byte(results.String()), 0o600)

	otherKeys := table(strings.Replace(string(must(os.ReadFile(name))), columnOf(tableAt(name), "ki")[1], testK, 1))
	result := must(provision.Export(listIn(t, ""), provision.SRSRAN, otherKeys, provision.ExportOptions{Batch: provision.BatchFiles{Table: name}}))
	if len(result.Warnings) > 0 {
		t.Errorf("a card of another list was taken for this one's: %q", result.Warnings)
	}
	for _, c := range []struct {
		list  *provision.Table
		files provision.BatchFiles
		want  string
	}{
		{tableAt(name), provision.BatchFiles{Table: name}, "ue2 ue3"},
		{otherKeys, provision.BatchFiles{Table: name}, "ue2"},
		{tableAt(name), second, "ue3"},
	} {
		text := must(exported(t, provision.SRSRAN, c.list, provision.ExportOptions{Batch: c.files, OnlyDone: true}))
		if got := strings.Join(regexp.MustCompile(`ue\d`).FindAllString(text, -1), " "); got != c.want {
			t.Errorf("exported %s, want %s", got, c.want)
		}
	}
}

func TestGenerateWarnsOfAnotherListWithItsIMSIs(t *testing.T) {
	dir := filepath.Dir(generatedList(t))
	for first, overlaps := range map[string]bool{"3": true, "5": false} {
		result := must(provision.Generate(filepath.Join(dir, first+".csv"), provision.GenerateOptions{PLMN: testNetwork, Count: 2, FirstMSIN: first}))
		if got := strings.Join(result.Warnings, "\n"); strings.Contains(got, "cards.csv has the IMSI 001010000000003") != overlaps || (got != "") != overlaps {
			t.Errorf("from %s: %q", first, got)
		}
	}
}

func TestTheWrongKindOfFileIsNamed(t *testing.T) {
	_, err := provision.ReadTable(strings.NewReader(must(provision.ReadyLTE.Text())), provision.ReadOptions{})
	wantError(t, err, "this is a profile")
	_, err = provision.ReadProfile(strings.NewReader(string(must(os.ReadFile(generatedList(t))))), provision.ReadOptions{})
	wantError(t, err, "this is a list")
	if _, warnings, _ := provision.ReadValues(strings.NewReader(""), provision.ReadOptions{}); len(warnings) != 1 {
		t.Errorf("an empty file of values: %q", warnings)
	}
}

func TestAMissingApplicationIsNamed(t *testing.T) {
	img := newCard().Image()
	img.Files = slices.DeleteFunc(img.Files, func(f cardimage.File) bool { return strings.HasPrefix(f.Path.String(), "A0000000871004") })
	_, err := provision.Plan(ctx, insert(load(img)), profile("files: {ADF.ISIM/EF.DOMAIN: example.org}"), admin)
	wantError(t, err, "as it has no ADF.ISIM")
}
