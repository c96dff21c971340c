package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/atomicfile"
)

// maxScriptErrors is how many faults of a script are listed.
const maxScriptErrors = 20

// A scriptCheck goes through the lines of a script without a card.
type scriptCheck struct {
	a     *app
	dir   workingDir            // where the line will run, as far as that can be told
	files map[string][]*fileUse // by atomicfile.Fingerprint
}

// A fileUse is the last use that the lines so far make of a file.
type fileUse struct {
	hostFile
	line int
	made bool // by the script
}

// checkScript lists the faults of a script, and fails if it has any.
func (a *app) checkScript(ctx context.Context, name, script string) error {
	check := scriptCheck{a: a, files: map[string][]*fileUse{}}
	number, commands, faults := 0, 0, 0
	for source := range strings.Lines(script) {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		number++
		line, err := parseLine(source)
		if err == nil && len(line.words) > 0 {
			commands++
			err = check.line(number, line)
		}
		if err != nil {
			a.notef("uicc: %s: line %d: %v", name, number, err)
			if faults++; faults == maxScriptErrors {
				break
			}
		}
	}
	switch {
	case faults > 0:
		return fmt.Errorf("%s has errors: nothing was sent to the card", name)
	case commands == 0:
		return fmt.Errorf("%s has no commands", name)
	}
	return nil
}

func (s *scriptCheck) line(number int, line commandLine) error {
	c, err := s.parse(line)
	if err != nil || wantsHelp(c) {
		return err
	}
	s.move(c, line.expect)
	for _, f := range s.a.filesOf(c) {
		if err := s.use(number, f); err != nil {
			return err
		}
	}
	return nil
}

// parse checks a line in its directory. Where only the card can tell which that
// is, the line passes if it is right in any; it is checked again when it runs.
func (s *scriptCheck) parse(line commandLine) (*cobra.Command, error) {
	defer func(dir workingDir) { s.a.dir = dir }(s.a.dir)
	s.a.dir = workingDir{path: s.dir.path}
	c, err := s.a.checkLine(line)
	if err != nil && s.dir.lost {
		for _, s.a.dir.path = range catalogueDirs() {
			if c, err := s.a.checkLine(line); err == nil {
				return c, nil
			}
		}
	}
	return c, err
}

// move foresees where a command leaves the working directory.
func (s *scriptCheck) move(c *cobra.Command, expect *expectation) {
	if c.Parent() != c.Root() {
		return
	}
	name := argumentOr(c.Flags().Args(), "/")
	switch c.Name() {
	case "cd", "select", "reset":
	case "..":
		name = ".."
	case "apdu":
		if commands, _ := parseCommands(c.Flags().Args()); slices.ContainsFunc(commands, selectsOnBasicChannel) {
			s.dir = workingDir{lost: true}
		}
		return
	default:
		return
	}
	path, err := s.dir.parse(name)
	dir, known := directoryOf(path)
	switch {
	case expect != nil && expect.check(apdu.StatusOK) != nil: // the line must fail
	case err != nil || !known || expect.allowsRefusal():
		s.dir = workingDir{lost: true}
	default:
		s.dir = workingDir{path: dir}
	}
}

// use refuses an output that would replace a file of an earlier line, unless the
// script has both made and read that file. A later line may read any output.
func (s *scriptCheck) use(number int, f hostFile) error {
	if f = f.onDisk(); f.name == "" || f.info != nil && !f.info.Mode().IsRegular() {
		return nil
	}
	f.written = f.written && !f.card // --save keeps a card, which any line may use again
	key := atomicfile.Fingerprint(f.name)
	i := slices.IndexFunc(s.files[key], func(u *fileUse) bool { return f.is(u.hostFile) })
	if i < 0 {
		s.files[key] = append(s.files[key], &fileUse{f, number, f.written})
		return nil
	}
	last := s.files[key][i]
	if f.written && (last.written || !last.made) {
		last.role += fmt.Sprintf(" in line %d", last.line)
		return collision(f, last.hostFile)
	}
	last.hostFile, last.line = f, number
	return nil
}
