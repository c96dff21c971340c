package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/uicc/uicc/provision"
)

// setValues returns the values of --set. Its errors do not repeat what may be a key.
func (f *profileFlags) setValues() (map[string]string, error) {
	if _, err := os.Stat(f.valuesFile); strings.Contains(f.valuesFile, "=") && errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("--values takes a file of NAME=VALUE lines: put the line in a file, or if it is no secret use --set")
	}
	values := map[string]string{}
	for _, pair := range f.set {
		name, value, ok := strings.Cut(pair, "=")
		name = strings.TrimSpace(name)
		if _, twice := values[name]; !ok || name == "" || twice {
			return nil, errors.New("--set: write NAME=VALUE, once for each name")
		}
		values[name] = value
	}
	return values, nil
}

// readValues adds the lines of --values to those of --set.
func (f *profileFlags) readValues(a *app, values map[string]string) error {
	file, err := os.Open(f.valuesFile)
	if err != nil {
		return err
	}
	defer file.Close()
	read, warnings, err := provision.ReadValues(file, provision.ReadOptions{Encoding: f.encoding})
	if err != nil {
		return inFile(f.valuesFile, err)
	}
	for _, warning := range warnings {
		a.notef("%s: warning: %s", f.valuesFile, warning)
	}
	for name, value := range read {
		if _, twice := values[name]; twice {
			return fmt.Errorf("%s: %s has a value from --set too: give it once", f.valuesFile, name)
		}
		values[name] = value
	}
	return nil
}
