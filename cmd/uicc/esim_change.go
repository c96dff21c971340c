package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
)

func (e *esim) waitFlag(c *cobra.Command) {
	c.Flags().DurationVar(&e.opts.Wait, "wait", euicc.DefaultWait, "the `TIME` that the card may take to show a change")
}

func (e *esim) byAIDFlag(c *cobra.Command) {
	c.Flags().BoolVar(&e.opts.ByAID, "by-aid", false, "name the profile to the card by its AID, if the card refuses an ICCID")
}

func (e *esim) enableCommand() *cobra.Command {
	return e.switchCommand((*euicc.Card).Enable, &cobra.Command{
		Use:   "enable ID",
		Short: "Put a profile in use, in place of the enabled one",
		Long: `Put a profile in use, in place of the enabled one. The card restarts, and a
device that is online through it loses its connection.`,
		Example: "  uicc esim enable Travel\n  uicc esim enable 8900101098765432104 --refresh off",
	})
}

func (e *esim) disableCommand() *cobra.Command {
	return e.switchCommand((*euicc.Card).Disable, &cobra.Command{
		Use:   "disable ID",
		Short: "Take a profile out of use, and leave none enabled",
		Long: `Take a profile out of use. The card then has no subscription, and a device that
is online through it stays offline until a profile is enabled.`,
		Example: "  uicc esim disable Test",
	})
}

// A switchMethod is euicc.Card's Enable or Disable.
type switchMethod func(*euicc.Card, context.Context, string, euicc.SwitchOptions) (euicc.Switch, error)

func (e *esim) switchCommand(method switchMethod, c *cobra.Command) *cobra.Command {
	choices := map[string]euicc.Refresh{"auto": euicc.RefreshAuto, "on": euicc.RefreshOn, "off": euicc.RefreshOff}
	var refresh string
	c.Args = argCount(1, 1)
	c.Flags().StringVar(&refresh, "refresh", "auto", "whether the card asks the modem to restart it: `CHOICE` is on, off, or auto for on in a modem")
	e.byAIDFlag(c)
	e.waitFlag(c)
	return prepared(c, func(args []string) (action, error) {
		choice, ok := choices[refresh]
		if !ok {
			return nil, errors.New("--refresh takes auto, on or off")
		}
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			outcome, err := method(card, ctx, args[0], euicc.SwitchOptions{Refresh: choice, Before: func(p euicc.Profile) {
				e.notef("About to %s %v. The device may lose its connection.", c.Name(), p)
			}})
			if errors.Is(err, euicc.ErrRefused) && !errors.Is(err, euicc.ErrPolicy) {
				return withAdvice(err, "Some eUICCs need --by-aid, or --refresh on or off.")
			} else if err != nil {
				return err
			}
			return e.reportSwitch(outcome)
		})
	})
}

func (e *esim) reportSwitch(outcome euicc.Switch) error {
	p := outcome.Profile
	if !outcome.Changed {
		if e.connection.Info().SilentResets { // an earlier run may have left the modem behind
			defer e.notef("Nothing was sent. If the modem has not noticed an earlier switch, it needs a power cycle.")
		}
		return e.result(outcome, func() { e.printf("%v is %s already.\n", p, p.State) })
	}
	e.enter(apdu.MF())
	if outcome.NeedsPowerCycle {
		defer e.notef("The card was not seen to restart. The modem needs a power cycle to notice the change.")
	}
	e.noteUnsaved()
	return e.result(outcome, func() { e.printf("%v is %s.\n", p, p.State) })
}

func (e *esim) renameCommand() *cobra.Command {
	c := prepared(&cobra.Command{
		Use:     "rename ID NAME",
		Short:   "Set a profile's nickname, or with '' remove it",
		Example: "  uicc esim rename 8900101098765432104 Holiday",
		Args:    argCount(2, 2),
	}, func(args []string) (action, error) {
		if err := euicc.ValidateNickname(args[1]); err != nil {
			return nil, err
		}
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			p, err := card.Rename(ctx, args[0], args[1])
			if err != nil {
				return err
			}
			e.noteUnsaved()
			return e.result(map[string]any{"profile": p}, func() { e.printf("%s has the nickname %q.\n", p.ICCID, p.Nickname) })
		})
	})
	e.waitFlag(c)
	return c
}

func (e *esim) deleteCommand() *cobra.Command {
	var force bool
	c := prepared(&cobra.Command{
		Use:   "delete ID",
		Short: "Erase a disabled profile for good",
		Long: `Erase a disabled profile for good. Only its operator can issue it again, and
may refuse until it has had the card's notification, which uicc does not deliver.
The command asks first, or needs --force. It never deletes the enabled profile.`,
		Example: "  uicc esim delete Travel",
		Args:    argCount(1, 1),
	}, func(args []string) (action, error) {
		return e.onEUICC(func(ctx context.Context, card *euicc.Card) error {
			p, err := card.Delete(ctx, args[0], func(p euicc.Profile) bool {
				return force || e.agrees(ctx, fmt.Sprintf("About to delete %v. That cannot be undone.", p))
			})
			if errors.Is(err, euicc.ErrNoConsent) {
				return withAdvice(err, "To delete it without a question, add --force.")
			} else if err != nil {
				return err
			}
			e.noteUnsaved()
			return e.result(map[string]any{"deleted": p}, func() { e.printf("Deleted %v.\n", p) })
		})
	})
	c.Flags().BoolVar(&force, "force", false, "do not ask")
	e.byAIDFlag(c)
	e.waitFlag(c)
	return c
}
