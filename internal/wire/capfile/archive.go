package capfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"
)

// Unpack returns the load file data block of a CAP file, which is a ZIP archive with a
// file for each component. It leaves out the Debug component. [Parse] checks the result.
func Unpack(archive []byte) ([]byte, error) {
	z, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if z == nil { // a name that would be unsafe to extract does no harm here
		return nil, fmt.Errorf("it is no whole ZIP archive, as a CAP file is: %w", err)
	}
	byName := map[string][]*zip.File{}
	for _, f := range z.File {
		name := strings.ToLower(path.Base(strings.ReplaceAll(f.Name, `\`, "/")))
		if strings.HasSuffix(name, ".capx") {
			return nil, errors.New("it has the extended format or static resources, which are not supported")
		}
		byName[name] = append(byName[name], f)
	}
	var code []byte
	for _, c := range loadOrder {
		switch files := byName[strings.ToLower(c.name)+".cap"]; {
		case len(files) > 1:
			return nil, fmt.Errorf("it has %d files called %s.cap, so it holds more than one package", len(files), c.name)
		case len(files) == 1:
			content, err := readComponent(files[0], c)
			if err != nil {
				return nil, err
			}
			code = append(code, content...)
		case !c.optional:
			return nil, fmt.Errorf("it has no %s.cap", c.name)
		}
	}
	return code, nil
}

func readComponent(f *zip.File, c component) ([]byte, error) {
	if f.UncompressedSize64 > prefixSize+math.MaxUint16 {
		return nil, fmt.Errorf("its %s component has more than %d bytes", c.name, math.MaxUint16)
	}
	r, err := f.Open()
	var content []byte
	if err == nil {
		defer r.Close()
		content, err = io.ReadAll(r) // which stops at the stated size, and verifies the checksum
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", damaged(c.name), err)
	case len(content) < prefixSize || content[0] != c.tag || len(content) != statedSize(content):
		return nil, damaged(c.name)
	}
	return content, nil
}
