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
	n, err := strconv.ParseInt(text, 10, 0)
	if err != nil {
		n, err = strconv.ParseInt(text, 0, 0) // with a prefix, such as 0x
	}
	if err != nil {
		return errors.New("it takes a whole number")
	}
	*f = decimalFlag(n)
	return nil
}
