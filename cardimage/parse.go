package cardimage

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	pkgerrors "github.com/pkg/errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/backupname"
	"github.com/uicc/uicc/internal/text/widetext"
)

var (
	// ErrNewerFormat means that an image has a later version than [Format].
	ErrNewerFormat = errors.New("the image is in a newer format")
	// ErrTooLarge means that an image is larger than [MaxSize].
	ErrTooLarge = errors.New("the image is larger than 16 MiB")
)

// A FormatError says what is wrong with an image, and where.
type FormatError struct {
	Line, Column int    // from 1; 0 for an image that was not read from text
	Field        string // such as "files[3].fcp"; empty for the image as a whole
	Err          error
}

func (e *FormatError) Error() string {
	var b strings.Builder
	if e.Line > 0 {
		fmt.Fprintf(&b, "line %d, column %d: ", e.Line, e.Column)
	}
	if e.Field != "" {
		b.WriteString(e.Field + ": ")
	}
	return b.String() + e.Err.Error()
}

// Unwrap returns the cause.
func (e *FormatError) Unwrap() error { return e.Err }

// ReadFile reads the image in the named file. See [Parse]. If the image has no
// BackupOf and the file is named as backups are, the ICCID in the name stands in.
func ReadFile(name string) (*Image, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("read card image: %w", pkgerrors.WithStack(err))
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err != nil {
		return nil, fmt.Errorf("read card image: %w", pkgerrors.WithStack(err))
	}
	img, err := Parse(text)
	if err != nil {
		return nil, fmt.Errorf("read card image %s: %w", name, err)
	}
	if len(img.BackupOf) == 0 {
		img.BackupOf = backupname.ICCIDs(name)
	}
	return img, nil
}

// Parse reads an image from UTF-8 or UTF-16 text, with or without a byte order
// mark. The error is a [*FormatError].
func Parse(text []byte) (*Image, error) {
	if len(text) > MaxSize {
		return nil, &FormatError{Err: ErrTooLarge}
	}
	doc := &document{}
	if doc.load(text); doc.err != nil {
		return nil, doc.err
	}
	root := doc.next(0)
	checkFormat(root)
	img := &Image{}
	paths := map[apdu.Path]bool{}
	root.object(fields{
		"format":    func(value) {},
		"backup_of": func(v value) { img.BackupOf = list(v, maxICCIDs, value.text); v.check(validateBackupOf(img.BackupOf)) },
		"atr":       func(v value) { img.ATR = v.hex(); v.check(validateATR(img.ATR)) },
		"files": func(v value) {
			img.Files = list(v, maxFiles, func(v value) File {
				f := parseFile(v)
				v.check(f.validate(paths))
				return f
			})
		},
		"pins": func(v value) { img.PINs = list(v, maxSecrets, parsePIN); v.check(distinctPINs(img.PINs)) },
		"keys": func(v value) { img.Keys = list(v, maxSecrets, parseKey); v.check(distinctKeys(img.Keys)) },
		"secure_channel": func(v value) {
			img.SecureChannel = parseSecureChannel(v)
			if doc.err == nil {
				v.check(img.SecureChannel.validate())
			}
		},
		"applets": func(v value) { img.Applets = list(v, maxApplets, parseApplet); v.check(validateApplets(img.Applets)) },
	}, "files")
	if doc.err != nil {
		return nil, doc.err
	}
	return img, nil
}

func (v value) check(err error) {
	if err != nil {
		v.fail("%w", err)
	}
}

// load decodes text and checks its syntax.
func (d *document) load(text []byte) {
	d.text = widetext.ToUTF8(text)
	switch {
	case !utf8.Valid(d.text):
		at := 0
		for r, n := utf8.DecodeRune(d.text); r != utf8.RuneError || n > 1; r, n = utf8.DecodeRune(d.text[at:]) {
			at += n
		}
		d.err = d.errorAt(at, "", errors.New("not UTF-8 or UTF-16 text: save the file as UTF-8"))
	case len(bytes.TrimSpace(d.text)) == 0:
		d.err = &FormatError{Err: errors.New("the file is empty")}
	case !json.Valid(d.text):
		syntax := &json.SyntaxError{}
		errors.As(json.Unmarshal(d.text, new(struct{})), &syntax)
		d.err = d.errorAt(int(syntax.Offset)-1, "", fmt.Errorf("not JSON: %v", syntax))
	}
}

// checkFormat comes before all else, since another version may have other keys.
func checkFormat(root value) {
	for _, v := range root.members() {
		if v.key != "format" {
			continue
		}
		name := v.text()
		version, ours := strings.CutPrefix(name, "uicc-image/")
		if n, err := strconv.ParseFloat(version, 64); ours && err == nil && n > 1 {
			v.fail("%w, %.40q: this version reads %q, so upgrade it", ErrNewerFormat, name, Format)
		} else if name != Format {
			v.fail("not a card image: the format is %.40q, not %q", name, Format)
		}
		return
	}
	root.fail(`not a card image: "format": %q is missing`, Format)
}

func parseFile(v value) (f File) {
	v.object(fields{
		"path":     func(v value) { f.Path = v.path() },
		"name":     func(v value) { f.Name = v.text() },
		"fcp":      func(v value) { f.FCP = v.hex() },
		"data":     func(v value) { f.Data = v.hex() },
		"records":  func(v value) { f.Records = list(v, maxRecords, value.hex) },
		"objects":  func(v value) { f.Objects = list(v, maxObjects, value.hex) },
		"secret":   func(v value) { f.Secret = v.boolean() },
		"recreate": func(v value) { f.Recreate = v.boolean() },
		"gaps":     func(v value) { f.Gaps = v.boolean() },
		"sfi":      func(v value) { f.SFI = apdu.SFI(v.sized(1)[0]) },
		"writable": func(v value) { f.Writable = v.boolean() },
		"status": func(v value) {
			if f.Status = apdu.Status(binary.BigEndian.Uint16(v.sized(2))); f.Status == 0 {
				v.fail("0000 is not a status word")
			}
		},
	}, "path")
	return f
}

func parsePIN(v value) (p PIN) {
	v.object(fields{
		"key":           func(v value) { p.Key = apdu.KeyRef(v.sized(1)[0]) },
		"directory":     func(v value) { p.Directory = v.path() },
		"value":         func(v value) { p.Value = v.code() },
		"disabled":      func(v value) { p.Disabled = v.boolean() },
		"use_universal": func(v value) { p.UseUniversal = v.boolean() },
		"max_tries":     func(v value) { p.MaxTries = int(v.number(maxTries)) },
		"failures":      func(v value) { p.Failures = int(v.number(maxTries)) },
		"puk":           func(v value) { p.PUK = v.code() },
		"puk_failures":  func(v value) { p.PUKFailures = int(v.number(pukTries)) },
	}, "key", "value")
	v.check(p.validate())
	return p
}

func parseKey(v value) (k Key) {
	v.object(fields{
		"application": func(v value) { k.Application = v.hex() },
		"k":           func(v value) { k.K = NewSecret(v.sized(keySize)) },
		"op":          func(v value) { k.OP = NewSecret(v.sized(keySize)) },
		"opc":         func(v value) { k.OPc = NewSecret(v.sized(keySize)) },
		"sqns":        func(v value) { k.SQNs = list(v, sqnSlots, func(v value) uint64 { return v.number(maxSQN) }) },
	})
	v.check(k.validate())
	return k
}

func (v value) path() apdu.Path {
	path, err := apdu.ParsePath(v.text())
	v.check(err)
	return path
}

// code reads a PIN, PUK or ADM key: up to 8 characters, or 16 hex digits.
func (v value) code() Secret {
	s := v.text()
	if b, err := apdu.ParseHex(s); err == nil && len(b) == codeSize {
		return NewSecret(b)
	}
	if s == "" || len(s) > codeSize || !printable([]byte(s)) {
		v.fail("want 1 to 8 ASCII characters without spaces, or 16 hex digits")
	}
	return NewSecret([]byte(s))
}

func printable(b []byte) bool {
	return !bytes.ContainsFunc(b, func(r rune) bool { return r <= ' ' || r > '~' })
}
