package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/text/prose"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
)

const admFlagHelp = "also read the files that need the ADM key or PIN2"

func (a *app) dumpCommand() *cobra.Command {
	var withADM bool
	c := prepared(&cobra.Command{
		Use:   "dump [FILE]",
		Short: "Read the whole card into a card image",
		Long: `Read the whole card into a card image, in FILE or on standard output.

What the card will not read out is recorded with its status. The image loads
with --reader virtual:FILE, and "uicc apply FILE" restores it.`,
		Example: "  uicc dump card.json",
		Args:    argCount(0, 1),
	}, func(args []string) (action, error) {
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			image, err := a.dump(ctx, conn, withADM)
			if err != nil {
				return err
			}
			if len(args) == 1 && args[0] != "-" {
				if err := image.WriteFile(args[0]); err != nil || !a.json {
					return err
				}
			}
			text, err := image.Encode()
			a.stdout.Write(text)
			return err
		}, nil
	})
	c.Flags().BoolVar(&withADM, "with-adm", false, admFlagHelp)
	return c
}

// dump presents no key but the card's own PIN unless it is asked to: UICC_ADM may
// well be set for another card.
func (a *app) dump(ctx context.Context, conn *reader.Conn, withADM bool) (*cardimage.Image, error) {
	opts, err := a.provisionOptions(func(key apdu.KeyRef) bool {
		return withADM || key == apdu.PIN1 || key == apdu.UniversalPIN && key != a.admKey
	})
	if err != nil {
		return nil, err
	}
	show, done := a.showProgress(ctx, "Reading")
	opts.Progress, opts.MakersFiles = show, withADM
	image, err := provision.Dump(ctx, conn, opts)
	done()
	if err != nil {
		a.noteWrongKey(err)
		return nil, a.adviseProvision(err)
	}
	var unread, denied int
	for _, f := range image.Files {
		if f.Status != 0 || f.FCP == nil {
			unread++
		}
		if f.FCP == nil {
			a.notef("warning: %s could not be selected through this reader, so the image lacks all that is in it.", ef.Name(f.Path))
		}
		if errors.Is(f.Status, apdu.ErrSecurity) || f.Status == apdu.StatusNotAllowed {
			denied++
		}
	}
	a.notef("Found %s and directories; %d could not be read.", prose.Count(len(image.Files), "file"), unread)
	if denied > 0 {
		a.notef("The card wants a key for %s: set UICC_PIN, or UICC_ADM with --with-adm.", prose.Count(denied, "file"))
	}
	return image, nil
}

func (a *app) diffCommand() *cobra.Command {
	var withADM, exitCode bool
	c := prepared(&cobra.Command{
		Use:   "diff OLD [NEW]",
		Short: "Compare cards and card images by decoded field",
		Long: `Compare cards and card images by decoded field.

OLD and NEW are each a card image or a reader, such as pcsc:1. Without NEW, it
is the card in --reader.`,
		Example: "  uicc diff before.json\n  uicc diff before.json after.json\n  uicc diff pcsc:0 pcsc:1",
		Args:    argCount(1, 2),
	}, func(args []string) (action, error) {
		return func(ctx context.Context) error {
			var images [2]*cardimage.Image
			for i, side := range append(args[:len(args):len(args)], "")[:2] {
				var err error
				if images[i], err = a.imageOf(ctx, side, withADM); err != nil {
					return err
				}
			}
			diffs := append([]provision.Difference{}, provision.Diff(images[0], images[1])...)
			err := a.result(map[string]any{"differences": diffs}, func() {
				a.stdout.writeDifferences(diffs)
				if len(diffs) == 0 {
					a.notef("No differences.")
				}
			})
			if err == nil && exitCode && len(diffs) > 0 {
				err = fmt.Errorf("found %s", prose.Count(len(diffs), "difference"))
			}
			return err
		}, nil
	})
	c.Flags().BoolVar(&withADM, "with-adm", false, admFlagHelp)
	c.Flags().BoolVar(&exitCode, "exit-code", false, "fail if there are differences")
	return c
}

// imageOf reads an image file, or dumps the card in a reader. "" is --reader.
func (a *app) imageOf(ctx context.Context, side string, withADM bool) (*cardimage.Image, error) {
	kind, _ := splitSpec(side)
	_, statErr := os.Stat(side)
	if side != "" && (statErr == nil || kind == "") {
		return cardimage.ReadFile(side)
	}
	if side == "" || side == a.readerSpec() {
		conn, err := a.conn(ctx)
		if err != nil {
			return nil, err
		}
		return a.dump(ctx, conn, withADM)
	}
	conn, err := a.open(ctx, side)
	if err != nil {
		return nil, err
	}
	image, err := a.dump(ctx, conn, withADM)
	return image, errors.Join(err, conn.Close())
}
