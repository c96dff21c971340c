package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A Filter chooses steps. A step must fit each field that is set, and any one entry of a
// list. The zero Filter chooses all.
type Filter struct {
	// Files are paths as [ef.ParsePath] reads them. A directory stands also for all that is
	// in it. A name or an identifier alone, such as "EF.IMSI" or "6F07", stands for each
	// file that has it, in any directory.
	Files []string
	// Commands are names in any letter case, such as "READ BINARY" or "reset", or the first
	// words of names, such as "update". The name of a proactive command or an envelope, such
	// as "DISPLAY TEXT" or "event download", chooses the commands that carry it.
	Commands []string
	// Failed chooses the steps for which [Step.Failed] is true.
	Failed bool
}

// Matcher returns a function that reports whether the filter chooses a step. It refuses a
// name that no file or command has, which would choose nothing.
func (f Filter) Matcher() (func(Step) bool, error) {
	var files []func(Step) bool
	for _, typed := range f.Files {
		match, err := fileMatcher(typed)
		if err != nil {
			return nil, err
		}
		files = append(files, match)
	}
	var commands []string
	for _, typed := range f.Commands {
		names, err := commandsNamed(typed)
		if err != nil {
			return nil, err
		}
		commands = append(commands, names...)
	}
	return func(s Step) bool {
		return (len(files) == 0 || slices.ContainsFunc(files, func(match func(Step) bool) bool { return match(s) })) &&
			(len(commands) == 0 || slices.Contains(commands, s.Name) || slices.Contains(commands, s.toolkitKind())) &&
			(!f.Failed || s.Failed())
	}, nil
}

// Failed reports whether the step has a Problem, or the card refused the command or its
// PIN. Other warnings are no failure, and neither is the answer to how many tries are left.
func (s Step) Failed() bool {
	const verificationFailed = 0x6300
	switch _, hasTries := s.Status.Tries(); {
	case s.Problem != "", s.Status == verificationFailed:
		return true
	case hasTries:
		cmd, data := s.command()
		return cmd.INS.CarriesSecret() && data != ""
	}
	return s.Status != 0 && !succeeded(s.Status) && !s.Status.Warning()
}

// command returns the step's command, if it has a sound one, and its data as masked text.
func (s Step) command() (cmd apdu.Command, data string) {
	const shortHeader, extendedHeader = 5, 7
	sent, _ := follow.ParseMasked(s.Command)
	cmd, err := apdu.ParseCommand(sent.Bytes)
	if err != nil || len(cmd.Data) == 0 {
		return cmd, ""
	}
	from := shortHeader
	if sent.Bytes[shortHeader-1] == 0 {
		from = extendedHeader
	}
	return cmd, sent.Slice(from, from+len(cmd.Data)).String()
}

// toolkitKind returns the name of the proactive command or envelope that a step carries.
func (s Step) toolkitKind() string {
	if _, ok := s.Value.([]ToolkitObject); !ok {
		return ""
	}
	kind, _, _ := strings.Cut(s.Detail, ",")
	return kind
}

func fileMatcher(typed string) (func(Step) bool, error) {
	wanted, err := ef.ParsePath(typed)
	alone := !strings.Contains(typed, "/")
	if id, idErr := apdu.ParsePath("3F00/" + typed); alone && idErr == nil && id.Depth() == 1 {
		return func(s Step) bool {
			return strings.Contains(s.Path+"/", "/"+id.ID().String()+"/") || strings.HasSuffix(s.File, "/"+id.ID().String())
		}, nil
	}
	if err != nil {
		return nil, err
	}
	paths := []apdu.Path{wanted}
	if entry := ef.ByPath(wanted); entry != nil && alone && wanted.Depth() > 0 {
		for other := range ef.All() {
			if other.Name() == entry.Name() {
				paths = append(paths, other.Path())
			}
		}
	}
	return func(s Step) bool {
		path, err := apdu.ParsePath(s.Path)
		return s.Path != "" && err == nil && slices.ContainsFunc(paths, func(p apdu.Path) bool {
			if path.InApplication() && path.Root().Contains(p) { // the trace has less of the AID
				p = p.WithAID(path.AID())
			}
			return p.Contains(path)
		})
	}, nil
}

// commandsNamed returns the name that was typed, or else all that start with those words.
func commandsNamed(typed string) (found []string, _ error) {
	plain := func(name string) string {
		return strings.ToUpper(strings.Join(strings.Fields(strings.NewReplacer("-", " ", "_", " ").Replace(name)), " "))
	}
	names, wanted := commandNames(), plain(typed)
	for _, name := range names {
		if plain(name) == wanted {
			return []string{name}, nil
		}
		if strings.HasPrefix(plain(name), wanted+" ") {
			found = append(found, name)
		}
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("no command is named %q%s", typed, suggest.Hint(wanted, slices.Values(names)))
	}
	return found, nil
}

// commandNames returns each name that a step or its toolkit objects can have.
func commandNames() []string {
	names := []string{"reset", "secured command", "malformed command", "damaged packet"}
	for code := range 256 {
		ins := apdu.Instruction(code)
		names = append(names, ins.String(), usim.ProactiveType(code).String(), envelopeNames[byte(code)])
		for _, class := range []apdu.Class{0x80, 0x84} { // GlobalPlatform's, without and with a MAC
			names = append(names, apdu.Command{CLA: class, INS: ins}.Name(), apdu.Command{CLA: class, INS: ins, P1: 0x80}.Name())
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" })
}
