package provision

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/internal/text/textfile"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/usim/ef"
)

const (
	profileFormat   = "uicc-profile/1"
	maxProfileBytes = 1 << 20
	maxRecordNumber = 254 // TS 102 221, 8.2.2.2
)

// ReadProfile reads a profile of at most 1 MiB in the format "uicc-profile/1",
// or a card image, which it takes as [ImageProfile] does. It checks every value
// as far as it can without a card. A fault in a profile is a [*ProfileError].
func ReadProfile(r io.Reader, opts ReadOptions) (*Profile, error) {
	text, err := textfile.Read(r, textfile.Options{Limit: cardimage.MaxSize, Encoding: opts.Encoding})
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(strings.TrimSpace(text.Content), "{") && strings.Contains(text.Content, `"uicc-image/`) {
		img, err := cardimage.Parse([]byte(text.Content))
		if err != nil {
			return nil, err
		}
		return ImageProfile(img), nil
	}
	if len(text.Content) > maxProfileBytes {
		return nil, fmt.Errorf("larger than the limit of %d bytes", maxProfileBytes)
	}
	root, err := parseYAML(text.Content)
	if err != nil {
		return nil, err
	}
	p := &Profile{warnings: encodingWarnings(text)}
	if err := p.readRoot(root); err != nil {
		return nil, err
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	return p, nil
}

// parseYAML parses the one document of text.
func parseYAML(text string) (*valuetree.Node, error) {
	var clean strings.Builder
	number := 0
	for line := range strings.Lines(text) {
		number++
		// Text pasted from a web page is indented with no-break spaces.
		body := strings.TrimLeft(line, " \u00A0")
		indent := len([]rune(line[:len(line)-len(body)]))
		if content := strings.TrimSpace(body); content == "" || content[0] == '#' {
			body = strings.TrimLeft(body, " \t")
		} else if body[0] == '\t' {
			return nil, errorAt(number, "indent with spaces, not tabs")
		}
		if strings.ContainsAny(body, variableStart+variableEnd) {
			return nil, errorAt(number, "the private characters U+E000 and U+E001 are not allowed")
		}
		clean.WriteString(strings.Repeat(" ", indent) + strings.ReplaceAll(body, ":\u00A0", ": "))
	}
	var root *valuetree.Node
	for decoder := yaml.NewDecoder(strings.NewReader(protectVariables(clean.String()))); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case err == io.EOF && root == nil:
			return nil, errorAt(1, "the profile is empty: start it with format: %s", profileFormat)
		case err == io.EOF:
			return root, nil
		case err != nil:
			return nil, syntaxError(err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
			continue
		case root != nil:
			return nil, errorAt(document.Line, "a second document: a profile has one")
		}
		if root, err = profileTree(document.Content[0]); err != nil {
			return nil, err
		}
	}
}

// syntaxError gives the parser's complaint its line.
func syntaxError(err error) error {
	var syntax *yaml.LoadError
	if !errors.As(err, &syntax) {
		return errorAt(1, "not valid YAML: %v", err)
	}
	message := syntax.Message
	if strings.HasPrefix(message, "unknown anchor") { // which it quotes, and which may be a key
		message = "no anchor has the name after *: put a value that starts with * in quotation marks"
	}
	return errorAt(max(syntax.Mark.Line, 1), "not valid YAML: %s", message)
}

// knownKeys refuses a mapping with a key that is not among names.
func knownKeys(v *valuetree.Node, names ...string) error {
	for _, key := range v.Keys {
		if name, _, joined := strings.Cut(strings.ToLower(key.Text), ":"); joined && slices.Contains(names, name) {
			return errorAt(key.Line, "put a space after the colon of %s", name)
		} else if joined || !slices.Contains(names, name) {
			hint := suggest.Hint(key.Text, slices.Values(names))
			if hint == "" {
				hint = "; the keys here are " + strings.Join(names, ", ")
			}
			return errorAt(key.Line, "unknown key %s%s", quoteName(key.Text), hint)
		}
	}
	return nil
}

func (p *Profile) readRoot(root *valuetree.Node) error {
	format, files, keys := root.Get("format"), root.Get("files"), root.Get("keys")
	if format != nil && !strings.EqualFold(format.Text, profileFormat) {
		return errorAt(format.Line, "the format is %s, and this version reads %s", quoteName(format.Text), profileFormat)
	}
	if err := knownKeys(root, "format", "files", "keys"); err != nil {
		return err
	}
	if format == nil {
		return errorAt(root.Line, "a profile starts with format: %s", profileFormat)
	}
	if files != nil && files.Kind != valuetree.Null {
		if err := p.readFiles(files); err != nil {
			return err
		}
	}
	if keys != nil {
		var err error
		p.keys, err = readKeys(keys)
		return err
	}
	if len(p.files) == 0 {
		return errorAt(root.Line, "the profile has neither files nor keys")
	}
	return nil
}

func (p *Profile) readFiles(files *valuetree.Node) error {
	if files.Kind != valuetree.Map {
		return errorAt(files.Line, "files takes a line for each file, such as EF.IMSI: ${imsi}")
	}
	var faults []error
	lines := map[apdu.Path]int{}
	for i, key := range files.Keys {
		f, err := readFile(key, files.Items[i])
		if err == nil && lines[f.standardPath()] != 0 {
			err = errorAt(key.Line, "%s is given twice, first in line %d", f.name(), lines[f.standardPath()])
		}
		if err != nil {
			if faults = append(faults, err); len(faults) == maxFaults {
				break
			}
			continue
		}
		lines[f.standardPath()] = key.Line
		p.files = append(p.files, f)
	}
	return errors.Join(faults...)
}

func readFile(key, v *valuetree.Node) (*fileSpec, error) {
	path, err := ef.ParsePath(key.Text)
	if err != nil {
		return nil, &ProfileError{key.Line, err}
	}
	f := &fileSpec{path: path, entry: ef.ByPath(path), line: key.Line}
	numbered := len(v.Keys) > 0 && column.IsDigits(v.Keys[0].Text)
	hasRecords := numbered || v.Kind == valuetree.List
	if f.entry != nil {
		hasRecords = f.entry.Structure().HasRecords()
	}
	switch {
	case path.Depth() == 0 || f.entry != nil && f.entry.Structure() == fcp.Directory:
		return nil, errorAt(f.line, "%s is a directory: name a file in it, as in ADF.USIM/EF.IMSI", f.name())
	case f.entry != nil && f.entry.Structure() == fcp.BERTLV:
		return nil, errorAt(f.line, "%s is a BER-TLV file, which only an image can restore", f.name())
	case v.IsLeftOut():
		return nil, errorAt(f.line, "%s has no value; to empty the file, write null", f.name())
	case !hasRecords:
		f.whole = v
	case v.Kind == valuetree.List && len(v.Items) > 0 && len(v.Items) <= maxRecordNumber:
		f.records = map[int]*valuetree.Node{}
		for i, item := range v.Items {
			f.records[i+1] = item
		}
	case numbered:
		f.records = map[int]*valuetree.Node{}
		for i, key := range v.Keys {
			n, err := strconv.Atoi(key.Text)
			if err != nil || n < 1 || n > maxRecordNumber || f.records[n] != nil {
				return nil, errorAt(key.Line, "%s: records are numbered from 1 to %d, once each", f.name(), maxRecordNumber)
			}
			f.records[n] = v.Items[i]
		}
	default:
		return nil, errorAt(f.line, "%s has records: give a list of 1 to %d, as in [first, second], or their numbers, as in {2: second}",
			f.name(), maxRecordNumber)
	}
	for _, v := range f.values() {
		if err := f.checkForm(v); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// checkForm checks what is wrong with a value whatever its variables are.
func (f *fileSpec) checkForm(v *valuetree.Node) error {
	switch {
	case isRaw(v):
		return knownKeys(v, "hex", "fill")
	case f.entry == nil || !f.entry.Typed():
		return errorAt(v.Line, `no coding is known for %s: give its bytes, as in {hex: "0002"}`, f.name())
	}
	return noneMissing(v, f.name())
}

// noneMissing refuses a key or list item with nothing after it, which YAML takes
// for null. That would erase what somebody forgot to fill in.
func noneMissing(v *valuetree.Node, name string) error {
	if v.IsLeftOut() {
		return errorAt(v.Line, "%s: a value is missing; for an empty one, write null", name)
	}
	for _, item := range v.Items {
		if err := noneMissing(item, name); err != nil {
			return err
		}
	}
	return nil
}
