package conformance

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/internal/text/widetext"
	"github.com/uicc/uicc/usim/ef"
)

const (
	backupFormat  = "uicc-restore/1"
	maxBackupSize = 16 << 20
)

// A backup is what one procedure may change on one card, as it was found. It holds
// no PIN values.
type backup struct {
	Format    string       `json:"format"`
	ICCID     string       `json:"iccid"`
	Procedure string       `json:"procedure"`
	PINs      []backupPIN  `json:"pins"`
	Files     []backupFile `json:"files"`
}

type backupPIN struct {
	Key      apdu.KeyRef `json:"key"`
	Disabled bool        `json:"disabled,omitempty"`
	// UseUniversal says that the universal PIN stood in for the disabled key.
	UseUniversal bool `json:"use_universal,omitempty"`
	// NeedsPUK says that the procedure may have blocked the key or changed its value.
	NeedsPUK bool `json:"needs_puk,omitempty"`
}

type backupFile struct {
	Path apdu.Path `json:"path"`
	FCP  ef.Hex    `json:"fcp"`
	// Content is the records, or a transparent file in pieces of pieceLength.
	Content []ef.Hex `json:"content"`
}

// keepsBackup reports whether what the procedure saves also goes into a file.
func (t *T) keepsBackup() bool { return t.backupDir != "" && t.risk > ReadOnly && !t.card.Disposable }

func (t *T) backupName() string {
	return filepath.Join(t.backupDir, "conform-"+cmp.Or(t.iccid, "no-iccid")+".json")
}

// refuseUnrestoredCard ends the run if an earlier one has left a backup of this card.
// The procedure would take the changed card for the original, and replace the backup.
func (t *T) refuseUnrestoredCard() {
	if _, err := os.Stat(t.backupName()); err == nil {
		t.result.Backup = t.backupName()
		t.halt(fmt.Errorf("%w after an earlier run, which left %s", ErrNotRestored, t.backupName()))
		t.Skip("an earlier run has left the card changed")
	}
}

// writeBackup puts all that has been saved so far on disk. If it cannot, the run ends.
func (t *T) writeBackup() {
	if !t.keepsBackup() || t.restoring != "" {
		return
	}
	b := backup{Format: backupFormat, ICCID: t.iccid, Procedure: t.result.ID}
	for _, p := range t.pins {
		b.PINs = append(b.PINs, backupPIN{p.key, p.wasDisabled, p.replacement != 0, !p.puk.IsZero()})
	}
	for _, f := range t.files {
		file := backupFile{Path: f.path}
		file.FCP, _ = f.fcp.MarshalBinary() // it was parsed from such bytes
		for _, piece := range f.content {
			file.Content = append(file.Content, piece)
		}
		b.Files = append(b.Files, file)
	}
	if err := b.write(t.backupName()); err != nil {
		t.halt(fmt.Errorf("save what %s will change: %w", t.result.ID, err))
		t.Skip("what it will change could not be saved")
	}
	t.result.Backup = t.backupName()
	t.ownsBackup = true
}

// removeBackup removes the file if the card is as it was.
func (t *T) removeBackup() {
	if !t.ownsBackup || len(t.result.NotRestored) > 0 {
		return
	}
	if err := os.Remove(t.result.Backup); err != nil && !errors.Is(err, os.ErrNotExist) {
		t.halt(fmt.Errorf("the card was restored, but its backup stays: %w", err))
	}
	t.result.Backup = ""
}

func (b backup) write(name string) error {
	text, err := json.MarshalIndent(b, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(name, append(text, '\n'))
}

// readBackup returns a backup and its files, checked whole.
func readBackup(name string) (backup, []*savedFile, error) {
	var b backup
	text, err := widetext.ReadFile(name, maxBackupSize)
	if err != nil {
		return b, nil, err
	}
	err = json.Unmarshal(text, &b)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return b, nil, fmt.Errorf("%s is not the backup of a conformance run: it is not JSON at byte %d", name, syntax.Offset)
	}
	if b.Format != backupFormat {
		return b, nil, fmt.Errorf("%s is not the backup of a conformance run (%s)", name, backupFormat)
	}
	if err != nil {
		return b, nil, fmt.Errorf("%s: %w", name, err)
	}
	var files []*savedFile
	for _, f := range b.Files {
		saved, err := f.saved()
		if err != nil {
			return b, nil, fmt.Errorf("%s: %s: %w", name, ef.Name(f.Path), err)
		}
		files = append(files, saved)
	}
	return b, files, nil
}

func (f backupFile) saved() (*savedFile, error) {
	info, err := fcp.Parse(f.FCP)
	if err != nil {
		return nil, err
	}
	saved, lengths := &savedFile{path: f.Path, fcp: info}, pieceLengths(info)
	if !savable(info) || len(f.Content) != len(lengths) {
		return nil, errors.New("the content does not fit the FCP")
	}
	for i, piece := range f.Content {
		if len(piece) != lengths[i] {
			return nil, fmt.Errorf("part %d of the content has %d bytes, not %d", i+1, len(piece), lengths[i])
		}
		saved.content = append(saved.content, piece)
	}
	return saved, nil
}
