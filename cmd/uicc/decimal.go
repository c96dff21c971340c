package main

import (
	"errors"
	"strconv"

	"github.com/spf13/pflag"
)

// decimalVar is IntVar for a number in which a leading zero does not mean octal.
func decimalVar(flags *pflag.FlagSet, n *int, name string, value int, usage string) {
	*n = value
	flags.Var((*decimalFlag)(n), name, usage)
}

type decimalFlag int

func (f *decimalFlag) String() string { return strconv.Itoa(int(*f)) }
func (*decimalFlag) Type() string     { return "int" }

func (f *decimalFlag) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil {
		return errors.New("it takes a whole number in decimal")
	}
	*f = decimalFlag(n)
	return nil
}
