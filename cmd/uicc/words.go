package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A typedWord is an argument of a command, or the text given to one of its flags.
type typedWord struct {
	text        string
	placeholder string // what the help has in its place: "FILE", "PATH"
	role        string // the flag, as in "--record", or else as in "batch CSV"
	onlyRead    bool   // see onlyReads
}

func (w typedWord) isFlag() bool { return strings.HasPrefix(w.role, "--") }

// isData reports whether the word is bytes, a number or a value for the card.
func (w typedWord) isData() bool {
	return w.placeholder == "HEX" || w.placeholder == "VALUE" || w.placeholder == "AMOUNT" || w.placeholder == "PHONE" ||
		w.placeholder == "AID" || w.placeholder == "HASH"
}

// typedWords returns the words of a command whose flags have been parsed.
func typedWords(c *cobra.Command) (words []typedWord) {
	placeholders := argumentPlaceholders(c)
	for i, arg := range c.Flags().Args() {
		placeholder := "ARGUMENT"
		if len(placeholders) > 0 {
			placeholder = placeholders[min(i, len(placeholders)-1)]
		}
		words = append(words, typedWord{arg, placeholder, c.Name() + " " + placeholder, c.Annotations[onlyReadsKey] != ""})
	}
	c.Flags().Visit(func(f *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(f)
		texts := []string{f.Value.String()}
		if list, ok := f.Value.(pflag.SliceValue); ok {
			texts = list.GetSlice()
		} else if kind := f.Value.Type(); kind == "bool" || kind == "int" || kind == "N" {
			return
		}
		for _, text := range texts {
			words = append(words, typedWord{text, placeholder, "--" + f.Name, f.Annotations[onlyReadsKey] != nil})
		}
	})
	return words
}

// argumentPlaceholders returns PROFILE and CSV for "batch --plmn MCC-MNC PROFILE [CSV...]".
func argumentPlaceholders(c *cobra.Command) (placeholders []string) {
	fields := strings.Fields(c.Use)
	for i := 1; i < len(fields); i++ {
		field := strings.Trim(fields[i], "[].")
		if name, isFlag := strings.CutPrefix(field, "--"); !isFlag {
			placeholders = append(placeholders, field)
		} else if f := c.Flags().Lookup(name); f != nil && f.NoOptDefVal == "" {
			i++ // the flag's value
		}
	}
	return placeholders
}
