package main

import (
	"errors"
	"io"
	"os"
	"regexp"
	"slices"

	"github.com/uicc/uicc/provision"
)

// The kinds of file that may be the only copy of a card's keys or content.
const (
	aCardImage   = "a card image"
	aListOfKeys  = "a list of subscribers"
	aPrivateKey  = "a private key"
	aProfile     = "a profile"
	aJournal     = "the journal of a batch"
	aTestsBackup = "the backup of a conformance run"
)

// refuseLoss returns an error if f is a report, a trace or an image, and the file of that
// name is of another kind that cannot be made again. Nobody means that: the name is a slip.
func (f hostFile) refuseLoss() error {
	isImage := f.role == "dump FILE" || f.role == "--image"
	if !isImage && !slices.Contains([]string{"--record", "--pcap", "--junit", "--html"}, f.role) {
		return nil
	}
	if !f.written || f.info == nil || !f.info.Mode().IsRegular() {
		return nil
	}
	if kind := valuableKind(f.name); kind != "" && !(isImage && kind == aCardImage) {
		return usagef("%s would replace %s, which is %s: name another file, or remove that one first", f.role, f.name, kind)
	}
	return nil
}

// valuableKind returns which of the kinds above a file is, or "".
func valuableKind(name string) string {
	file, err := os.Open(name)
	if err != nil {
		return ""
	}
	defer file.Close()
	head := make([]byte, 4096)
	n, _ := file.ReadAt(head, 0)
	format := regexp.MustCompile(`format["']?\s*:\s*["']?uicc-(image|profile|journal|restore)/|-----BEGIN [A-Z ]*(PRIVATE KEY)`)
	if m := format.FindSubmatch(head[:n]); m != nil {
		return map[string]string{
			"image": aCardImage, "profile": aProfile, "journal": aJournal, "restore": aTestsBackup, "PRIVATE KEY": aPrivateKey,
		}[string(m[1])+string(m[2])]
	}
	if isListOfKeys(file) {
		return aListOfKeys
	}
	return ""
}

// isListOfKeys is also true of a list in which a cell is damaged.
func isListOfKeys(r io.Reader) bool {
	table, err := provision.ReadTable(r, provision.ReadOptions{})
	if err != nil {
		fault, ok := errors.AsType[*provision.TableError](err)
		return ok && fault.Column != ""
	}
	return slices.ContainsFunc(table.Columns(), func(name string) bool {
		return slices.Contains([]string{"ki", "opc", "op", "adm", "pin1", "puk1"}, name)
	})
}
