package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestNoFlagReadsALeadingZeroAsOctal(t *testing.T) {
	numbers := 0
	visit(newApp(nil, nil, nil).rootCommand(), func(c *cobra.Command) {
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if !strings.Contains(f.Value.Type(), "int") {
				return
			}
			numbers++
			for text, want := range map[string]string{"010": "10", "0x10": "16"} {
				if err := f.Value.Set(text); err != nil || f.Value.String() != want {
					t.Errorf("%s --%s %s is %v: %v", c.CommandPath(), f.Name, text, f.Value, err)
				}
			}
		})
	})
	if numbers < 10 {
		t.Errorf("only %d flags take a number", numbers)
	}
}
