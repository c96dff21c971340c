package conformance_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// runAndPull runs a procedure with backups, and pulls the card before exchange n. It
// reports whether the procedure came that far.
func runAndPull(t *testing.T, card *virtual.Card, p conformance.Procedure, dir string, n int) (conformance.Result, bool) {
	pull := card.Inject(virtual.Fault{At: n, Effect: virtual.Pull()})
	defer card.Insert()
	defer pull.Remove()
	report, _ := conformance.Run(t.Context(), conformance.OnReader(reader.New(card), testSecrets()),
		[]conformance.Procedure{p}, conformance.Options{Allow: conformance.Writes, BackupDir: dir})
	return report.Cases[0], pull.Strikes() > 0
}

func TestPulledCardIsRestoredFromItsBackup(t *testing.T) {
	card, dir, secrets := virtual.New(virtual.Options{}), t.TempDir(), testSecrets()
	before, restored := card.Image(), 0
	for _, id := range []string{"6.4.3.1.3", "6.5.2.2.3", "6.6.3", "6.8.1.10", "6.8.1.14"} {
		for at, pulled := 1, true; pulled; at += 5 {
			var result conformance.Result
			if result, pulled = runAndPull(t, card, procedure(t, "31.122/"+id), dir, at); result.Backup != "" {
				restored++
				if err := conformance.Restore(t.Context(), reader.New(card), secrets, result.Backup); err != nil {
					t.Fatalf("%s pulled at exchange %d: %v", id, at, err)
				}
			}
			if left, _ := os.ReadDir(dir); !sameCard(before, card.Image()) || len(left) > 0 {
				t.Fatalf("%s pulled at exchange %d: the card has changed, or a backup stays\n%v", id, at, result)
			}
		}
	}
	if restored < 50 {
		t.Errorf("only %d pulls needed a backup", restored)
	}
}

// leftChanged returns a card that was pulled with another PIN1 and EF.FPLMN, and its backup.
func leftChanged(t *testing.T) (*virtual.Card, string) {
	card := virtual.New(virtual.Options{})
	defer card.Insert()
	p := meddle(func(*conformance.T) { card.Pull() })
	change := p.Run
	p.Run = func(t *conformance.T) { t.PUK(apdu.PIN1); change(t) }
	report, _ := conformance.Run(t.Context(), conformance.OnReader(reader.New(card), testSecrets()),
		[]conformance.Procedure{p}, conformance.Options{Allow: conformance.Writes, BackupDir: t.TempDir()})
	expectText(t, report.Cases[0].String(), "NOT RESTORED.*is saved in .*conform-89")
	return card, report.Cases[0].Backup
}

func TestRunRefusesACardThatAwaitsRestoring(t *testing.T) {
	card, name := leftChanged(t)
	before, saved := card.Image(), readFile(t, name)
	report, err := conformance.Run(t.Context(), conformance.OnReader(reader.New(card), testSecrets()),
		ts31122(t), conformance.Options{Allow: conformance.Writes, BackupDir: filepath.Dir(name)})
	if !errors.Is(err, conformance.ErrNotRestored) || report.Cases[0].Backup != name || !sameCard(before, card.Image()) || readFile(t, name) != saved {
		t.Errorf("%v, or the card or its backup has changed", err)
	}
	if strings.Contains(saved, `"`+virtual.TestPIN1) || strings.Contains(saved, "31323334") {
		t.Errorf("the backup holds a PIN:\n%s", saved)
	}
}

func readFile(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestRestoreRefusesAndChangesNothing(t *testing.T) {
	card, name := leftChanged(t)
	saved := readFile(t, name)
	edited := func(old, new string) string {
		file := filepath.Join(t.TempDir(), "edited.json")
		if err := os.WriteFile(file, []byte(strings.Replace(saved, old, new, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		return file
	}
	img := card.Image()
	img.Files[slices.IndexFunc(img.Files, func(f cardimage.File) bool { return f.Path == ef.ICCID.Path() })].Data[5]++
	other, err := virtual.Load(img, virtual.Options{})
	if err != nil {
		t.Fatal(err)
	}
	noPUK := testSecrets()
	noPUK.PUKs = nil
	for _, c := range []struct {
		card    *virtual.Card
		secrets conformance.Secrets
		name    string
		want    string
	}{
		{other, testSecrets(), name, "it is the backup of card 89.*, and this is card 89"},
		{card, noPUK, name, "needs the PUK of PIN1"},
		{card, conformance.Secrets{}, name, "needs PIN1"},
		{card, testSecrets(), edited("uicc-restore/1", "uicc-image/1"), "not the backup of a conformance run"},
		{card, testSecrets(), edited("{", "{,"), "it is not JSON at byte 2"},
		{card, testSecrets(), edited(`"FFFFFF`, `"FFFF`), "EF.FPLMN: part 1 of the content has"},
		{card, testSecrets(), edited(`/6F7B"`, `/6F07"`), "EF.IMSI has another size"},
	} {
		before := c.card.Image()
		err := conformance.Restore(t.Context(), reader.New(c.card), c.secrets, c.name)
		if err == nil || !sameCard(before, c.card.Image()) || readFile(t, c.name) == "" {
			t.Fatalf("%s: %v, or the card has changed", c.want, err)
		}
		expectText(t, err.Error(), c.want)
	}
}

func TestNothingChangesWithoutItsBackup(t *testing.T) {
	card, notADirectory := virtual.New(virtual.Options{}), filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(notADirectory, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	link := watched{card, func(command []byte) error {
		if !slices.Contains([]byte{0xA4, 0xB0, 0xB2, 0xC0}, command[1]) {
			t.Errorf("%X was sent", command[:4])
		}
		return nil
	}}
	_, err := conformance.Run(t.Context(), conformance.OnReader(reader.New(link), testSecrets()),
		ts31122(t), conformance.Options{Allow: conformance.Writes, BackupDir: notADirectory})
	if err == nil || !strings.Contains(err.Error(), "save what 31.122/6.4.3.1.3 will change") {
		t.Error(err)
	}
}

func TestBackupThatAnEditorSavedOpens(t *testing.T) {
	card, name := leftChanged(t)
	if err := os.WriteFile(name, []byte("\uFEFF"+strings.ReplaceAll(readFile(t, name), "\n", "\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := conformance.Restore(t.Context(), reader.New(card), testSecrets(), name); err != nil {
		t.Error(err)
	}
}

// The sample is what the first release of the format wrote. It is never edited.
func TestBackupOfVersion1Opens(t *testing.T) {
	card, name := leftChanged(t)
	if err := os.WriteFile(name, []byte(readFile(t, "testdata/restore-1.json")), 0o600); err != nil {
		t.Fatal(err)
	}
	err := conformance.Restore(t.Context(), reader.New(card), testSecrets(), name)
	if err != nil || !sameCard(virtual.New(virtual.Options{}).Image(), card.Image()) {
		t.Errorf("%v, or the card is not as it was", err)
	}
}
