package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/tlv"
	"github.com/uicc/uicc/usim/ef"
)

// A decoder explains bytes. The text may be empty, to have the value printed
// as a tree. It may return a value beside an error, if the fault is a small one.
type decoder func(data []byte) (value any, text string, err error)

func (a *app) decodeCommand() *cobra.Command {
	decode := &cobra.Command{
		Use:   "decode",
		Short: "Explain bytes, without a card",
		Long: `Explain bytes, without a card. Each argument is one item in hexadecimal, unless
they are all single bytes. With no arguments, each line of standard input is one.

With --json, each item gives one line. A bad item is reported on standard error,
and as {"error": ...} in JSON; the rest go on, and the exit status is 1.`,
		Example: "  uicc decode tlv 6203800100",
	}
	for _, d := range []struct {
		name, short, example string
		decoder              decoder
	}{
		{"tlv", "BER-TLV objects", "610A4F02A00050045553494D", decodeTLV},
		{"fcp", "a response to SELECT", "62168202412183026F078A01058B036F0603800200098800", decodeFCP},
		{"atr", "an answer to reset", "3B9796803FC7888031E073FE21171B", decodeATR},
		{"apdu", "a command APDU", "00A40004023F0000", decodeAPDU},
		{"sw", "a status word", "6A82", decodeStatus},
	} {
		decode.AddCommand(prepared(&cobra.Command{
			Use:     d.name + " [HEX...]",
			Short:   "Explain " + d.short,
			Example: "  uicc decode " + d.name + " " + d.example,
		}, func(args []string) (action, error) { return a.decodeAll(args, d.decoder) }))
	}
	decode.AddCommand(prepared(&cobra.Command{
		Use:               "ef PATH [HEX...]",
		Short:             "Explain the content of a file, or one of its records",
		Example:           "  uicc decode ef EF.IMSI 080910100000000010",
		Args:              argCount(1, math.MaxInt),
		ValidArgsFunction: completePath,
	}, func(args []string) (action, error) {
		path, err := a.parsePath(args[0])
		if err != nil {
			return nil, err
		}
		entry := entryOnSomeCard(path)
		if entry == nil {
			return nil, fmt.Errorf("%w %q", ef.ErrUnknownFile, args[0])
		}
		if !entry.Typed() {
			return nil, fmt.Errorf("%v: %w", entry, ef.ErrUntyped)
		}
		return a.decodeAll(args[1:], func(data []byte) (any, string, error) {
			if size := entry.Size(); size > 0 && len(data) == size+2 {
				data = bytes.TrimSuffix(data, []byte{0x90, 0x00}) // as "apdu" prints it
			}
			value, err := entry.Decode(data)
			if err != nil {
				return nil, "", err
			}
			return value, "", nil
		})
	}))
	decode.AddCommand(a.decodeTraceCommand())
	return decode
}

func (a *app) decodeAll(args []string, decode decoder) (action, error) {
	if len(args) == 0 && a.scripted {
		return nil, errors.New("give the bytes as arguments: standard input is not free here")
	}
	if len(args) > 1 && !slices.ContainsFunc(args, func(arg string) bool { return len(strings.TrimPrefix(arg, "0x")) > len("FF,") }) {
		args = []string{strings.Join(args, " ")}
	}
	return func(ctx context.Context) error {
		unit, items := "line", a.inputLines(ctx)
		if len(args) > 0 {
			unit, items = "argument", withoutErrors(args)
		}
		number, total, failed := 0, 0, 0
		for item, err := range items {
			number++
			if err != nil && err != errLongLine {
				return err
			}
			if item = strings.TrimSpace(item); err == nil && unit == "line" && (item == "" || item[0] == '#') {
				continue
			}
			if total++; total > 1 && !a.json {
				a.printf("\n")
			}
			if err = a.decodeItem(item, err, decode); err != nil {
				failed++
				a.notef("uicc: %s %d: %v", unit, number, err)
			}
		}
		if failed > 0 {
			return fmt.Errorf("%d of %d could not be decoded", failed, total)
		}
		return nil
	}, nil
}

func withoutErrors(items []string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

// decodeItem prints what can be said of one item, unless reading it failed.
func (a *app) decodeItem(item string, readErr error, decode decoder) error {
	var value any
	var text string
	data, err := hextext.Decode(item)
	if err = cmp.Or(readErr, err); err == nil {
		value, text, err = decode(data)
	}
	switch {
	case a.json && err != nil && value == nil:
		return errors.Join(err, a.printJSON(map[string]string{"error": err.Error()}))
	case a.json:
		return errors.Join(err, a.printJSON(value))
	case text != "":
		a.printf("%s\n", strings.TrimSuffix(text, "\n"))
	case err == nil || value != nil:
		return errors.Join(err, a.printTree(value))
	}
	return err
}

type tlvObject struct {
	Tag      string      `json:"tag"`
	Length   int         `json:"length"`
	Value    hexBytes    `json:"value,omitzero"`
	Children []tlvObject `json:"children,omitzero"`
}

func decodeTLV(data []byte) (any, string, error) {
	text, err := tlv.Format(data)
	if err != nil {
		return nil, text, err
	}
	return tlvObjects(tlv.NewReader(data)), text, nil
}

func tlvObjects(r tlv.Reader) []tlvObject {
	objects := []tlvObject{}
	for r.Next() {
		o := tlvObject{Tag: r.Tag().String(), Length: len(r.Value())}
		if r.Tag().Constructed() {
			o.Children = tlvObjects(r.Enter())
		} else {
			o.Value = r.Value()
		}
		objects = append(objects, o)
	}
	return objects
}

func decodeFCP(data []byte) (any, string, error) {
	f, err := fcp.Parse(data)
	if err != nil {
		return nil, "", err
	}
	return f, f.String(), nil
}

func decodeATR(data []byte) (any, string, error) {
	atr, err := reader.ParseATR(data)
	if errors.Is(err, reader.ErrATRConvention) || len(data) < 2 {
		return nil, "", err
	}
	value := struct {
		reader.ATR
		Historical      hexBytes `json:"historical"`
		LogicalChannels int      `json:"logical_channels"`
		SecureChannel   bool     `json:"secure_channel"`
		Error           string   `json:"error,omitempty"`
	}{ATR: atr, Historical: atr.Historical, LogicalChannels: atr.LogicalChannels(), SecureChannel: atr.SecureChannel()}
	if err != nil {
		value.Error = err.Error()
	}
	return value, "", err
}

func decodeStatus(data []byte) (any, string, error) {
	if len(data) != 2 {
		return nil, "", fmt.Errorf("a status word is the last 2 bytes of a response, and this has %d", len(data))
	}
	sw, kind := apdu.Status(data[0])<<8|apdu.Status(data[1]), "error"
	switch {
	case sw.OK() || follow.Waiting(sw) && sw.SW1() != 0x9E:
		kind = "normal"
	case sw.Warning():
		kind = "warning"
	}
	return map[string]any{"status": sw, "kind": kind, "meaning": sw.Meaning()}, sw.String() + "  " + sw.Meaning(), nil
}

func decodeAPDU(data []byte) (any, string, error) {
	c, err := apdu.ParseCommand(data)
	if err != nil {
		return nil, "", err
	}
	shown := hexBytes(c.Data).String()
	if c.INS.CarriesSecret() {
		shown = strings.Repeat("*", len(shown))
	}
	return struct {
		Command  string       `json:"command"`
		CLA      hexBytes     `json:"cla"`
		INS      hexBytes     `json:"ins"`
		P1       hexBytes     `json:"p1"`
		P2       hexBytes     `json:"p2"`
		Channel  apdu.Channel `json:"channel"`
		Case     int          `json:"case"`
		Extended bool         `json:"extended,omitempty"`
		Data     string       `json:"data,omitempty"`
		Ne       int          `json:"ne,omitempty"`
	}{c.INS.String(), data[0:1], data[1:2], data[2:3], data[3:4], c.CLA.Channel(), c.Case(), c.Extended(), shown, c.Ne}, "", nil
}
