package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
)

// esim holds the flags that all commands under "uicc esim" share.
type esim struct {
	*app
	aid  string
	opts euicc.Options
}

func (a *app) esimCommand() *cobra.Command {
	e := &esim{app: a}
	c := &cobra.Command{
		Use:   "esim",
		Short: "List, switch, rename and delete the profiles on an eSIM",
		Long: `List, switch, rename and delete the profiles on an eUICC, the chip of an eSIM.

An ID is a profile's whole ICCID, AID, nickname or name, and must fit only one.
A change is reported only once the card shows it.

uicc downloads no profile and delivers no notification, so the operator does not
learn from it that a profile was switched or deleted.`,
		Example: "  uicc --reader virtual esim list\n  uicc esim enable 8900101098765432104",
	}
	flags := c.PersistentFlags()
	flags.StringVar(&e.aid, "aid", "", "the AID of the ISD-R in `HEX`, if it is not the standard's")
	decimalVar(flags, &e.opts.BlockSize, "block-size", 0, "send at most `N` bytes in one STORE DATA, for a modem that takes only short ones")
	c.AddCommand(e.infoCommand(), e.listCommand(), e.enableCommand(), e.disableCommand(),
		e.renameCommand(), e.deleteCommand(), e.notificationsCommand())
	return c
}

// onEUICC checks the flags, and makes an action of work that needs the eUICC.
func (e *esim) onEUICC(work func(context.Context, *euicc.Card) error) (_ action, err error) {
	opts := e.opts
	if e.aid != "" {
		if opts.AID, err = apdu.ParseAID(e.aid); err != nil {
			return nil, fmt.Errorf("--aid: %w", err)
		}
	}
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	opts.Reconnect = e.reconnect
	return func(ctx context.Context) error {
		conn, err := e.conn(ctx)
		if err != nil {
			return err
		}
		return adviseOnEUICC(work(ctx, euicc.New(conn, opts)))
	}, nil
}

// reconnect opens the reader anew, for this command and those after it.
func (e *esim) reconnect(ctx context.Context) (apdu.Transmitter, error) {
	if e.connection != nil {
		e.notef("The link to the card is gone. Connecting again, to read its state.")
		_ = e.connection.Close() // it has failed already
		e.connection, e.usimCard = nil, nil
	}
	return e.conn(ctx)
}

func adviseOnEUICC(err error) error {
	switch {
	case errors.Is(err, euicc.ErrUnconfirmed):
		return withAdvice(err, "Before you try again, see what 'uicc esim list' shows.")
	case errors.Is(err, euicc.ErrNotEUICC):
		return withAdvice(err, "If the card's maker gives another AID, add --aid.")
	case errors.Is(err, euicc.ErrAmbiguous):
		return withAdvice(err, "An ID must fit only one profile, as its ICCID or AID does.")
	case errors.Is(err, euicc.ErrNotFound):
		return withAdvice(err, "'uicc esim list' and 'uicc esim notifications' show what the card has.")
	case errors.Is(err, euicc.ErrEnabled):
		return withAdvice(err, "First disable it, or enable another.")
	case errors.Is(err, errors.ErrUnsupported):
		return withAdvice(err, "The link must pass any command, which mode=crsm and mode=files cannot. If the modem takes only short ones, add --block-size.")
	}
	return err
}

func (e *esim) infoCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:     "info",
		Short:   "Show the EID, the chip's properties and its servers' addresses",
		Example: "  uicc esim info",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			info, err := card.Info(ctx)
			if err != nil {
				return err
			}
			for _, problem := range info.Problems {
				e.notef("uicc: %v", problem)
			}
			return e.result(info, func() { e.printTable(euiccRows(info)) })
		})
	})
}

func euiccRows(info euicc.Info) (rows [][]string) {
	add := func(label string, values ...string) {
		if value := strings.Join(values, " "); value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	add("EID", info.EID)
	add("Default SM-DP+", info.DefaultSMDP)
	add("Root SM-DS", info.RootSMDS)
	add("SGP.22", info.SGP22Version)
	add("Profile format", info.ProfileVersion)
	add("Firmware", info.FirmwareVersion)
	add("Java Card", info.JavaCardVersion)
	add("GlobalPlatform", info.GlobalPlatformVersion)
	add("Protection profile", info.ProtectionVersion)
	if m := info.Memory; m != nil {
		add("Free memory", fmt.Sprintf("%d bytes, and %d volatile", m.FreeNonVolatile, m.FreeVolatile))
	}
	add("Category", info.Category)
	add("Capabilities", info.Capabilities...)
	add("RSP capabilities", info.RSPCapabilities...)
	add("Forbidden rules", info.ForbiddenRules...)
	add("Trusts issuers", info.VerificationKeys...)
	add("Certified by", info.SigningKeys...)
	add("Accreditation", info.Accreditation)
	add("Platform", info.Platform)
	return rows
}

func (e *esim) listCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:     "list",
		Short:   "List the profiles",
		Example: "  uicc esim list",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			profiles, err := card.Profiles(ctx)
			if err != nil {
				return err
			}
			rows := [][]string{{"ICCID", "State", "Class", "Provider", "Name", "Nickname"}}
			for _, p := range profiles {
				rows = append(rows, []string{p.ICCID, string(p.State), string(p.Class), p.Provider, p.Name, p.Nickname})
			}
			return e.result(map[string]any{"profiles": profiles}, func() { e.printList(rows, "The eUICC has no profiles.") })
		})
	})
}

// printList prints a table with a heading, or a note if that is all it has.
func (e *esim) printList(rows [][]string, ifEmpty string) {
	if len(rows) == 1 {
		e.notef("%s", ifEmpty)
		return
	}
	e.printTable(rows)
}

func (e *esim) notificationsCommand() *cobra.Command {
	var remove string
	c := &cobra.Command{
		Use:   "notifications",
		Short: "List the notifications that wait for operators, or remove one",
		Long: `List the notifications that wait on the card for operators' servers, or remove
one. uicc delivers none: the operator never gets one that is removed, unless
another program has delivered it.`,
		Example: "  uicc esim notifications\n  uicc esim notifications --remove 1",
		Args:    argCount(0, 0),
	}
	c.Flags().StringVar(&remove, "remove", "", "remove the notification with the number `N`, for good")
	e.waitFlag(c)
	return prepared(c, func([]string) (action, error) {
		if !c.Flags().Changed("remove") {
			return e.onEUICC(e.listNotifications)
		}
		sequence, err := strconv.Atoi(remove) // an int flag would read 010 as 8
		if err != nil || sequence < 0 {
			return nil, errors.New("--remove takes a notification's number, in decimal")
		}
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			n, err := card.RemoveNotification(ctx, sequence)
			if err != nil {
				return err
			}
			e.noteUnsaved()
			return e.result(map[string]any{"removed": n}, func() { e.printf("Removed notification %d.\n", n.Sequence) })
		})
	})
}

func (e *esim) listNotifications(ctx context.Context, card *euicc.Card) error {
	list, err := card.Notifications(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"Number", "Event", "ICCID", "Server"}}
	for _, n := range list {
		rows = append(rows, []string{strconv.Itoa(n.Sequence), string(n.Event), n.ICCID, n.Address})
	}
	return e.result(map[string]any{"notifications": list}, func() { e.printList(rows, "No notification is waiting.") })
}
