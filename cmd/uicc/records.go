package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/usim"
)

func (a *app) searchCommand() *cobra.Command {
	var search apdu.SearchRecord
	c := &cobra.Command{
		Use:   "search PATH HEX",
		Short: "Have the card find the records that hold some bytes",
		Long: `Have the card find the records that hold some bytes, and print their numbers, a
line each. Finding none is not a failure.`,
		Example:           "  uicc search EF.DIR A0000000871002",
		Args:              argCount(2, math.MaxInt),
		ValidArgsFunction: completePath,
	}
	flags := c.Flags()
	flags.Var(recordFlag{&search.From}, "from", "the record to start at (default the first, or backward the last)")
	flags.BoolVar(&search.Backward, "backward", false, "search towards the first record")
	flags.IntVar(&search.Offset, "offset", 0, "search each record from offset `N`, with the enhanced search")
	return prepared(c, func(args []string) (_ action, err error) {
		if search.Pattern, err = hextext.Decode(strings.Join(args[1:], " ")); err != nil {
			return nil, err
		}
		if flags.Changed("offset") {
			search.Match = apdu.MatchFromOffset
		}
		if _, err := search.Command(); err != nil {
			return nil, err
		}
		return a.onFile(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			if search.From == 0 && search.Backward {
				search.From = file.Records
			}
			search.From = max(search.From, 1)
			found, err := withAccess(ctx, a, func() ([]int, error) { return card.Search(ctx, file, search) })
			if err != nil {
				return err
			}
			return a.result(map[string]any{"path": file.path, "numbers": append([]int{}, found...)}, func() {
				for _, number := range found {
					a.printf("%d\n", number)
				}
				if len(found) == 0 {
					a.notef("No record of %v matches.", file)
				}
			})
		})
	})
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
