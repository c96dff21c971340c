package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/usim"
)

func (a *app) readCommand() *cobra.Command {
	var raw bool
	var number int
	c := &cobra.Command{
		Use:   "read PATH",
		Short: "Read a file",
		Long: `Read a file and print its value, or its bytes if its coding is not known.
PATH is a name (EF.IMSI, ADF.USIM/EF.IMSI) or identifiers (3F00/2FE2).`,
		Example:           "  uicc read EF.IMSI\n  uicc read ADF.USIM/EF.UST\n  uicc read --hex --number 1 EF.DIR",
		Args:              argCount(1, 1),
		ValidArgsFunction: completePath,
	}
	c.Flags().BoolVar(&raw, "hex", false, "print the bytes, not the value")
	c.Flags().VarP(recordFlag{&number}, "number", "n", "read only this record, from 1")
	return prepared(c, func(args []string) (action, error) {
		if err := refuseRecordNumber(c); err != nil {
			return nil, err
		}
		return a.onFileOrTwin(args[0], func(ctx context.Context, card *usim.Card, file cardFile) error {
			c, err := withAccess(ctx, a, func() (content, error) { return readContent(ctx, card, file, number) })
			if err != nil {
				return err
			}
			if file.typed() && !raw && (c.Objects == nil || file.entry.Structure() == fcp.BERTLV) {
				c.decode(file)
			}
			if c.Error != "" {
				a.notef("uicc: %s", c.Error)
			}
			if a.json {
				return a.printJSON(c)
			}
			return a.printContent(c)
		})
	})
}

// A content is what was read from a file.
type content struct {
	Path    apdu.Path  `json:"path"`
	Name    string     `json:"name"`
	Number  int        `json:"number,omitempty"` // of the only record
	Data    hexBytes   `json:"data,omitzero"`
	Records []hexBytes `json:"records,omitzero"`
	Objects []hexBytes `json:"objects,omitzero"`
	Value   any        `json:"value,omitempty"` // for records, a list
	Error   string     `json:"error,omitempty"` // why there is no value

	undecoded map[int]bool // by index in Records
}

func readContent(ctx context.Context, card *usim.Card, file cardFile, number int) (c content, err error) {
	c = content{Path: file.path, Name: file.String(), Number: number}
	if file.Structure == fcp.Directory {
		return c, fmt.Errorf("%v is a directory: list it with ls", file)
	}
	if number > 0 {
		record, err := card.ReadRecord(ctx, file, number)
		c.Records = []hexBytes{record}
		return c, err
	}
	held, err := card.ReadContent(ctx, file)
	if err != nil {
		return c, err
	}
	items := make([]hexBytes, len(held))
	for i, item := range held {
		items[i] = append(hexBytes{}, item...)
	}
	switch {
	case file.Structure.HasRecords():
		c.Records = items
	case file.Structure == fcp.BERTLV:
		c.Objects = items
	case len(items) > 0:
		c.Data = items[0]
	}
	return c, nil
}

// decode sets the value. Bytes that break their coding are no failure to read.
func (c *content) decode(file cardFile) {
	if c.Records == nil {
		data := slices.Concat(c.Data, slices.Concat(c.Objects...)) // it has one of the two
		if value, err := file.entry.Decode(data); err != nil {
			c.Error = err.Error()
		} else {
			c.Value = value
		}
		return
	}
	values := make([]any, len(c.Records))
	c.Value, c.undecoded = values, map[int]bool{}
	for i, record := range c.Records {
		value, err := file.entry.Decode(record)
		if c.undecoded[i] = err != nil; err == nil {
			values[i] = value
		} else if c.Error == "" {
			c.Error = fmt.Sprintf("record %d: %v", max(i+1, c.Number), err)
		}
	}
}

func (a *app) printContent(c content) error {
	if c.Records == nil && c.Value != nil {
		return a.printTree(c.Value)
	}
	for _, object := range c.Objects {
		a.printf("%v\n", object)
	}
	switch {
	case c.Objects != nil && len(c.Objects) == 0:
		a.notef("%s has no objects.", c.Name)
	case c.Data != nil:
		a.printf("%v\n", c.Data)
	}
	values, _ := c.Value.([]any)
	erased := 0
	for i, record := range c.Records {
		lines := []string{record.String()}
		if values != nil && !c.undecoded[i] {
			if c.Number == 0 && bytes.Count(record, []byte{0xFF}) == len(record) {
				erased++
				continue
			}
			var err error
			if lines, err = treeLines(values[i]); err != nil {
				return err
			}
		}
		if c.Number == 0 {
			lines = indent(fmt.Sprintf("%d: ", i+1), lines)
		}
		for _, line := range lines {
			a.printf("%s\n", line)
		}
	}
	if erased > 0 {
		a.printf("(%s)\n", prose.Count(erased, "empty record"))
	}
	return nil
}

// refuseRecordNumber catches "--record 2", which would not choose record 2 but
// write a recording to a file named 2.
func refuseRecordNumber(c *cobra.Command) error {
	if flag := c.Flag("record"); flag != nil {
		if n, err := strconv.Atoi(flag.Value.String()); err == nil {
			return fmt.Errorf("--record names a file for the exchanges: for record %d, write --number %[1]d", n)
		}
	}
	return nil
}

// A recordFlag is a flag whose value is a record number, or 0 if it is not given.
type recordFlag struct{ number *int }

func (f recordFlag) String() string { return fmt.Sprint(*f.number) }
func (recordFlag) Type() string     { return "N" }

func (f recordFlag) Set(s string) error {
	n, err := strconv.Atoi(s)
	if err != nil || n < 1 || n > apdu.MaxRecord {
		return errors.New("records are numbered from 1 to 254")
	}
	*f.number = n
	return nil
}
