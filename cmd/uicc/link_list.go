package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/reader/readerspec"
)

func (a *app) readersCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:     "readers",
		Short:   "List the PC/SC readers, and the QMI and MBIM modems",
		Long:    "List the PC/SC readers, and the QMI and MBIM modems. Nothing is sent to them, so\nwhether a modem has a card is unknown.",
		Example: "  uicc readers",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) { return a.listReaders, nil })
}

func (a *app) listReaders(ctx context.Context) error {
	readers, err := readerspec.List(ctx)
	if err != nil && len(readers) == 0 {
		return withAdvice(err, "No QMI or MBIM modem was found either. "+tryVirtual)
	} else if err != nil {
		a.notef("Some readers may be missing: %v", err)
	}
	type item struct {
		Spec  string   `json:"spec"`
		Name  string   `json:"name"`
		State string   `json:"state"`
		ATR   hexBytes `json:"atr,omitempty"`
	}
	items, rows := []item{}, [][]string{{"READER", "NAME", "STATE", "ATR"}}
	for _, r := range readers {
		it := item{r.Spec.String(), r.Name, string(r.State), r.ATR}
		items, rows = append(items, it), append(rows, []string{it.Spec, it.Name, it.State, it.ATR.String()})
	}
	return a.result(map[string][]item{"readers": items}, func() {
		if len(readers) == 0 {
			a.notef("No reader is connected. %s", tryVirtual)
			return
		}
		a.printTable(rows)
	})
}
