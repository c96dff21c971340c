package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/usim"
)

func (a *app) searchCommand() *cobra.Command {
	var search apdu.SearchRecord
	var from startFlag
	var after hexBytes
	var text bool
	c := &cobra.Command{
		Use:   "search PATH HEX",
		Short: "Have the card find the records that hold some bytes or text",
		Long: `Have the card find the records that hold some bytes or text, and print their
numbers, a line each. Finding none is not a failure.

With --text, the pattern is sent in UTF-8. That finds a name in the GSM alphabet
too, if it has only ASCII letters, digits, spaces and plain punctuation.

A search leaves the card's record pointer at its first match. In a shell or script,
--from current, next or previous goes on from there.`,
		Example:           "  uicc search EF.DIR A0000000871002\n  uicc search EF.DIR --text ISIM\n  uicc search EF.DIR --after 50 --text SIM",
		Args:              argCount(2, math.MaxInt),
		ValidArgsFunction: completePath,
	}
	flags := c.Flags()
	flags.Var(&from, "from", "the record to start at, or current, next or previous (default the first, or backward the last)")
	flags.BoolVar(&search.Backward, "backward", false, "search towards the first record")
	decimalVar(flags, &search.Offset, "offset", 0, "search each record from offset `N`, with the enhanced search")
	flags.Var(&after, "after", "search each record after the first byte with this value, with the enhanced search")
	flags.BoolVar(&text, "text", false, "the pattern is text, not hexadecimal")
	return prepared(c, func(args []string) (_ action, err error) {
		pattern := strings.Join(args[1:], " ")
		if text {
			search.Pattern = []byte(pattern)
		} else if search.Pattern, err = hextext.Decode(pattern); err != nil {
			return nil, fmt.Errorf("%w; to search for text, add --text", err)
		}
		switch {
		case flags.Changed("after") && flags.Changed("offset"):
			return nil, errors.New("give --after or --offset, not both")
		case flags.Changed("after") && len(after) != 1:
			return nil, fmt.Errorf("--after takes one byte, not %d", len(after))
		case from.word == "next" && search.Backward:
			return nil, errors.New("--from next searches forward: for backward, give --from previous")
		case flags.Changed("after"):
			search.Match, search.After = apdu.MatchAfterByte, after[0]
		case flags.Changed("offset"):
			search.Match = apdu.MatchFromOffset
		}
		search.From, search.SkipCurrent = from.number, from.word == "next" || from.word == "previous"
		search.Backward = search.Backward || from.word == "previous"
		if _, err := search.Command(); err != nil {
			return nil, err
		}
		return a.onFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			if !flags.Changed("from") {
				if search.From = 1; search.Backward {
					search.From = max(file.Records, 1)
				}
			}
			found, err := withAccess(ctx, a, func() ([]int, error) { return card.Search(ctx, file, search) })
			if errors.Is(err, usim.ErrRecordPointer) {
				return withAdvice(err, fmt.Sprintf("--from %s needs a select or search of the file just before it, in one shell or script.", from.word))
			}
			if err != nil {
				return err
			}
			if len(found) == 0 && text && strings.ContainsFunc(pattern, differsInGSMAlphabet) {
				defer a.notef("The text was sought in UTF-8. Names and messages code some of its characters otherwise.")
			}
			return a.printMatches(file, found)
		})
	})
}

func (a *app) printMatches(file cardFile, found []int) error {
	return a.result(map[string]any{"path": file.path, "numbers": append([]int{}, found...)}, func() {
		for _, number := range found {
			a.printf("%d\n", number)
		}
		if len(found) == 0 {
			a.notef("No record of %v matches.", file)
		}
	})
}

// differsInGSMAlphabet reports a character whose code in TS 23.038, 6.2.1 is not its UTF-8.
func differsInGSMAlphabet(r rune) bool { return r > 'z' || strings.ContainsRune("$@[\\]^_`", r) }

// A startFlag says where a search starts: at a record number, or by the record pointer.
type startFlag struct {
	number int
	word   string // "current", "next" or "previous", in place of a number
}

func (f *startFlag) String() string { return cmp.Or(f.word, strconv.Itoa(f.number)) }
func (*startFlag) Type() string     { return "N" }

func (f *startFlag) Set(s string) error {
	*f = startFlag{}
	if s == "current" || s == "next" || s == "previous" {
		f.word = s
		return nil
	}
	if err := (recordFlag{&f.number}).Set(s); err != nil {
		return fmt.Errorf("%w; or give current, next or previous", err)
	}
	return nil
}

func (a *app) increaseCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:               "increase PATH AMOUNT",
		Short:             "Add to the counter in a cyclic file",
		Long:              "Add a decimal amount to the newest record of a cyclic file, and print the sum.",
		Example:           "  uicc increase EF.ACM 10",
		Args:              argCount(2, 2),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		amount, ok := new(big.Int).SetString(args[1], 10)
		if !ok || amount.Sign() < 0 {
			return nil, errors.New("the amount is a decimal number, 0 or more")
		}
		return a.onFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			if file.Structure != fcp.Cyclic {
				return fmt.Errorf("%v is %v: only a cyclic file can be increased", file, file.Structure)
			}
			if len(amount.Bytes()) > file.RecordLength {
				return fmt.Errorf("%v does not fit the %d bytes of a record of %v", amount, file.RecordLength, file)
			}
			value := amount.FillBytes(make([]byte, file.RecordLength))
			record, err := withAccess(ctx, a, func() ([]byte, error) { return card.Increase(ctx, file, value) })
			if err != nil {
				return err
			}
			a.noteTwin(file.path)
			defer a.noteUnsaved()
			sum := new(big.Int).SetBytes(record)
			return a.result(map[string]any{"path": file.path, "data": hexBytes(record), "value": sum}, func() { a.printf("%v\n", sum) })
		})
	})
}
