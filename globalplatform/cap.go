package globalplatform

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/capfile"
)

const (
	// maxCAPSize bounds a CAP file, with the classes and the debugging data that are not loaded.
	maxCAPSize = 8 << 20
	// maxBlocks is how many LOAD commands can be numbered (11.6.2.2).
	maxBlocks = 256
	// maxCode fills those blocks, after its tag and length, where they have only a MAC.
	maxCode = maxBlocks*247 - 4
)

// A CAP is the code of a Java Card package, whose structure has been checked.
type CAP struct{ file *capfile.File }

// ReadCAPFile is [ReadCAP] for a file.
func ReadCAPFile(name string) (*CAP, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	c, err := ReadCAP(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

// ReadCAP reads a CAP file of at most 8 MiB in the compact format, or its components one
// after another, as in an IJC file. It checks that all components are there, undamaged and
// of the sizes that the file's directory gives. It does not verify the bytecode.
func ReadCAP(r io.Reader) (*CAP, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxCAPSize+1))
	if err != nil {
		return nil, err
	}
	file, err := parseCAP(content)
	if err != nil {
		return nil, fmt.Errorf("not a CAP file that can be loaded: %w", err)
	}
	return &CAP{file}, nil
}

func parseCAP(code []byte) (_ *capfile.File, err error) {
	if len(code) > maxCAPSize {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", maxCAPSize>>20)
	}
	if !capfile.IsCode(code) {
		if code, err = capfile.Unpack(code); err != nil {
			return nil, err
		}
	}
	if len(code) > maxCode {
		return nil, fmt.Errorf("it has %d bytes of code, and %d LOAD commands carry at most %d", len(code), maxBlocks, maxCode)
	}
	return capfile.Parse(code)
}

// AID returns that of the package, which becomes that of the load file.
func (c *CAP) AID() apdu.AID { return slices.Clone(c.file.AID) }

// Version returns that of the package, such as "1.0".
func (c *CAP) Version() string { return dotted([]byte{c.file.Major, c.file.Minor}) }

// Size returns how many bytes go to the card.
func (c *CAP) Size() int { return len(c.file.Code) }

// The packages whose applets need toolkit parameters (TS 102 226, 8.2.1.3.2.1 and 8.2.1.3.2.2.1).
const (
	simToolkitAID  = "\xA0\x00\x00\x00\x09\x00\x03\xFF\xFF\xFF\xFF\x89\x10\x71\x00\x02"
	uiccToolkitAID = "\xA0\x00\x00\x00\x09\x00\x05\xFF\xFF\xFF\xFF\x89\x12\x00\x00\x00"
)

// Applications returns an application for each applet, under the applet's own AID. If the
// package imports sim.toolkit or uicc.toolkit, each has the [DefaultToolkit] for that API.
// A library has none.
func (c *CAP) Applications() []Application {
	var applications []Application
	for _, aid := range c.file.Applets {
		a := Application{Module: slices.Clone(aid)}
		if sim := c.imports(simToolkitAID); sim || c.imports(uiccToolkitAID) {
			a.Toolkit = DefaultToolkit()
			a.Toolkit.SIM = sim
		}
		applications = append(applications, a)
	}
	return applications
}

func (c *CAP) imports(aid string) bool {
	return slices.ContainsFunc(c.file.Imports, func(p capfile.Package) bool { return string(p.AID) == aid })
}
