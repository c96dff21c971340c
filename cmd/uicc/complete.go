package main

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/ef"
)

// completePath offers the catalogue's names for a command's first argument.
func completePath(c *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	return completeFile(c, args, typed, func(*ef.Entry) bool { return true })
}

// completeDirectory is completePath for directories alone.
func completeDirectory(c *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	return completeFile(c, args, typed, func(e *ef.Entry) bool { return e.Structure() == fcp.Directory })
}

// completeFile offers the files of the directory that has been typed. Without one,
// it offers those of the working directory, and if none of them fits, all others.
func completeFile(c *cobra.Command, args []string, typed string, wanted func(*ef.Entry) bool) ([]string, cobra.ShellCompDirective) {
	directive := cobra.ShellCompDirectiveNoFileComp
	if len(args) > 0 {
		return nil, directive
	}
	cut := strings.LastIndex(typed, "/") + 1
	directory, start := typed[:cut], strings.ToUpper(typed[cut:])
	var names []string
	offer := func(entries iter.Seq[*ef.Entry]) {
		for e := range entries {
			name := strings.ToUpper(e.Name())
			if _, bare, _ := strings.Cut(name, "."); !wanted(e) || !strings.HasPrefix(name, start) && !strings.HasPrefix(bare, start) {
				continue
			}
			if e.Structure() == fcp.Directory {
				names = append(names, directory+e.Name()+"/")
				directive |= cobra.ShellCompDirectiveNoSpace
			} else {
				names = append(names, directory+e.Name())
			}
		}
	}
	path, err := ef.ParsePathFrom(workingDirOf(c), cmp.Or(directory, "."))
	parent := ef.ByPath(path)
	if err == nil && parent != nil && (directory != "" || parent != ef.MF) {
		if offer(parent.Children()); parent == ef.MF {
			offer(slices.Values([]*ef.Entry{ef.USIM, ef.ISIM}))
		}
	}
	if directory == "" && names == nil {
		offer(ef.All())
	}
	slices.Sort(names)
	return slices.Compact(names), directive
}

const choicesKey = "choices"

// completeFlag has a flag's value completed from a list. Use it in place of
// RegisterFlagCompletionFunc, which keeps the command of each line in memory for good.
func completeFlag(c *cobra.Command, flag string, choices ...string) {
	c.Flags().SetAnnotation(flag, choicesKey, choices)
}

// registerFlagCompletions passes on to cobra what completeFlag has noted.
func registerFlagCompletions(c *cobra.Command) {
	c.Flags().VisitAll(func(f *pflag.Flag) {
		if choices := f.Annotations[choicesKey]; choices != nil {
			c.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
		}
	})
}

// completeLine offers what may stand at the cursor of a shell's line, which is
// counted in characters: a command, a flag or an argument.
func (a *app) completeLine(line string, cursor int) (head string, offers []string, tail string) {
	runes := []rune(line)
	before, tail := string(runes[:cursor]), string(runes[cursor:])
	head = before[:strings.LastIndex(before, " ")+1]
	typed := before[len(head):]

	c, rest, err := a.scriptTree().Find(strings.Fields(head))
	if err != nil {
		return head, nil, tail
	}
	offer := func(word string) {
		if strings.HasPrefix(word, typed) {
			offers = append(offers, word)
		}
	}
	var previous *pflag.Flag // whose value may be being typed
	if n := len(rest); n > 0 && strings.HasPrefix(rest[n-1], "--") {
		previous = c.Flag(rest[n-1][2:])
	}
	switch {
	case strings.HasPrefix(typed, "-"):
		c.InheritedFlags() // merges them into Flags
		c.Flags().VisitAll(func(f *pflag.Flag) { offer("--" + f.Name) })
	case previous != nil && previous.NoOptDefVal == "":
		for _, choice := range previous.Annotations[choicesKey] {
			offer(choice)
		}
	case c.HasSubCommands():
		for _, sub := range c.Commands() {
			offer(sub.Name())
		}
	case c.ValidArgsFunction != nil && c.ParseFlags(rest) == nil:
		offers, _ = c.ValidArgsFunction(c, c.Flags().Args(), typed)
	}
	if len(offers) == 1 && !strings.HasSuffix(offers[0], "/") {
		offers[0] += " "
	}
	return head, offers, tail
}
