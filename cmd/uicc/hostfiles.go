package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/internal/disk/atomicfile"
	"github.com/uicc/uicc/reader/readerspec"
)

// No output replaces an input or another output. A command does nothing for this:
// before it runs, its files are found from the placeholders of its help.
//
//   - A placeholder with FILE in it is an output, unless onlyReads or onlyReadsFlag
//     says otherwise.
//   - SPEC is a reader, which may name an image, a recording or a port.
//   - PATH, HEX and VALUE are no files of this computer.
//   - Any other word is an input, such as PROFILE, CSV or DIR.
//
// Only a file whose name the command makes up must be passed to [hostFiles.claim].

// A hostFile is a file of this computer, not of the card, that the program uses.
type hostFile struct {
	role     string // what the user knows it as: "--record", "CSV", "UICC_ADM_FILE"
	name     string
	written  bool
	numbered bool        // each connection has its own: see numbered
	card     bool        // an image in a reader, which --save writes
	port     bool        // a device that nothing else may use
	stream   bool        // standard input or output, which has no name
	info     fs.FileInfo // nil if there is no such file yet
}

// inputFile describes a file that is only read.
func inputFile(role, name string) hostFile { return hostFile{role: role, name: name} }

// outputFile describes a file that is written.
func outputFile(role, name string) hostFile { return hostFile{role: role, name: name, written: true} }

const onlyReadsKey = "only reads"

// onlyReads declares that a command does not write its FILE arguments.
func onlyReads(c *cobra.Command) *cobra.Command {
	c.Annotations = map[string]string{onlyReadsKey: "yes"}
	return c
}

// onlyReadsFlag declares that the FILE of a flag is not written.
func onlyReadsFlag(flags *pflag.FlagSet, name string) {
	flags.SetAnnotation(name, onlyReadsKey, []string{"yes"})
}

// filesOf returns the files that a parsed command line names.
func (a *app) filesOf(c *cobra.Command) (files []hostFile) {
	for _, w := range typedWords(c) {
		switch {
		case w.text == "-" && !w.isFlag() || w.isData() || w.placeholder == "PATH":
		case w.role == "--reader": // one of programFiles
		case w.placeholder == "SPEC":
			files = append(files, a.readerFiles(w.role, w.text)...)
		case strings.Contains(w.placeholder, "FILE") && w.placeholder != "PROFILE" && !w.onlyRead:
			f := outputFile(w.role, w.text)
			f.numbered = w.role == "--record" || w.role == "--pcap"
			files = append(files, f)
		default: // which may also be a reader, as for diff
			files = append(files, inputFile(w.role, w.text))
			if strings.Contains(w.text, ":") {
				files = append(files, a.readerFiles(w.role, w.text)...)
			}
		}
	}
	return files
}

// programFiles returns the files that any command may use.
func (a *app) programFiles() []hostFile {
	files := a.readerFiles("--reader", a.readerSpec())
	for _, variable := range os.Environ() {
		if name, value, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "UICC_") && strings.HasSuffix(name, "_FILE") {
			files = append(files, inputFile(name, value))
		}
	}
	return slices.Concat(files, streamFile("standard input", a.stdin), streamFile("standard output", a.stdout.w))
}

// readerFiles returns the file that a reader's spec names, if any.
func (a *app) readerFiles(role, spec string) []hostFile {
	switch parsed, err := readerspec.Parse(spec); {
	case err != nil || parsed.Kind() == readerspec.PCSC || parsed.Kind() == readerspec.VPCD:
		return nil
	case parsed.Kind() == readerspec.Virtual:
		return []hostFile{{role: role, name: parsed.File(), written: a.save, card: true}}
	case parsed.Kind() == readerspec.Replay:
		return []hostFile{{role: role, name: parsed.File(), numbered: true}}
	default:
		return []hostFile{{role: role, name: parsed.Place(), port: true}}
	}
}

// streamFile returns the file that a standard stream is redirected to, if any.
func streamFile(role string, stream any) []hostFile {
	if f, ok := stream.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return []hostFile{{role: role, stream: true, info: info}}
		}
	}
	return nil
}

// hostFiles are the files that are in use.
type hostFiles []hostFile

// claim adds files, and refuses one if it or a file in use would be lost. It opens
// nothing. Claiming the same name in the same role again is harmless.
func (s *hostFiles) claim(files ...hostFile) error {
	for _, f := range files {
		if f.name == "" && !f.stream {
			continue
		}
		if slices.ContainsFunc(*s, func(g hostFile) bool { return g.role == f.role && g.name == f.name }) {
			continue
		}
		for _, f := range f.withSiblings() {
			for _, g := range *s {
				if (f.written || g.written) && f.is(g) {
					return collision(f, g)
				}
			}
			if err := f.refuseLoss(); err != nil {
				return err
			}
			*s = append(*s, f)
		}
	}
	return nil
}

// collision names the output as it was typed, and the other file only by its role:
// the name in UICC_ADM_FILE may be the key itself.
func collision(f, g hostFile) error {
	if !f.written {
		f, g = g, f
	}
	if f.card && g.card {
		return usagef("the card %s is given twice, so --save would keep only one set of changes", f.name)
	}
	writer, lost := f.role, "the file of "+g.role
	if f.card {
		writer = "--save"
	}
	if g.card {
		lost = "the card of " + g.role
	}
	return usagef("%s would replace %s, %s: the two must each have a file of their own", writer, lost, f.name)
}

// connectionNumber matches what numbered puts into a name: the ".2" of "run.2.txt".
var connectionNumber = regexp.MustCompile(`\.(?:[2-9]|[1-9][0-9]+)(\.[^./\\]*)?$`)

// onDisk returns f with what the system says of it.
func (f hostFile) onDisk() hostFile {
	if !f.stream {
		f.info, _ = os.Stat(f.name)
	}
	return f
}

// withSiblings returns f as it is on disk, and its numbered files that exist.
func (f hostFile) withSiblings() []hostFile {
	all := []hostFile{f.onDisk()}
	if f.numbered {
		dir, base := filepath.Split(f.name)
		entries, _ := os.ReadDir(dir + ".")
		for _, entry := range entries {
			if name := entry.Name(); name != base && connectionNumber.ReplaceAllString(name, "$1") == base {
				all = append(all, hostFile{role: f.role, name: dir + name, written: f.written}.withSiblings()...)
			}
		}
	}
	return all
}

// is reports whether two files are one, or will be once they are written.
func (f hostFile) is(g hostFile) bool {
	switch {
	case f.stream && g.namesStream(), g.stream && f.namesStream():
		return false
	case f.info != nil && g.info != nil: // outputs may share a terminal or /dev/null
		return os.SameFile(f.info, g.info) && (f.info.Mode().IsRegular() || f.port || g.port)
	case f.stream || g.stream:
		return false
	}
	return atomicfile.Same(f.name, g.name) || f.numbers(g) || g.numbers(f)
}

// namesStream reports whether the user has asked for a stream by name, as in /dev/stdout.
func (f hostFile) namesStream() bool {
	return f.name == "/dev/stdout" || strings.HasPrefix(f.name, "/dev/fd/")
}

// numbers reports whether g has the name that f takes for a later connection.
func (f hostFile) numbers(g hostFile) bool {
	return f.numbered && f.role != g.role && atomicfile.Same(f.name, connectionNumber.ReplaceAllString(g.name, "$1"))
}

// sameFile reports whether two names lead to one file, which need not exist.
func sameFile(a, b string) bool { return a != "" && b != "" && atomicfile.Same(a, b) }
