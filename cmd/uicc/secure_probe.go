package main

import (
	"context"
	"errors"
	"math"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
)

func (a *app) secureProbeCommand() *cobra.Command {
	var (
		flags  channelFlags
		maxSAs int
		dryRun bool
	)
	c := prepared(&cobra.Command{
		Use:   "probe",
		Short: "Find the dialect of a card's secure channel",
		Long: `Find how a card reads the points of the secure channel that had to be inferred,
and print the text for --dialect. The result holds no secret.

Each try takes a Connection SA and sends STATUS, which changes nothing. A key can
have a limit of SAs, and a card deletes a key that is past it. So the probe first
says how many it may use, and stops at the card's first sign of a limit.
With --dialect, that one is tried first. The key is that of 'secure send'.`,
		Example: "  uicc secure probe\n  uicc secure probe --cipher 3des3 --mac retail --max-sas 10",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		if err := flags.parse(securechannel.Application); err != nil {
			return nil, err
		}
		most := securechannel.MaxProbeSAs(flags.config.Suite)
		if maxSAs < 0 {
			return nil, errors.New("--max-sas cannot be negative")
		}
		if maxSAs != 0 && maxSAs < most {
			most = maxSAs
		}
		const announcement = "The probe uses 1 Master SA and at most %d Connection SAs."
		if dryRun {
			return func(context.Context) error {
				return a.result(map[string]int{"max_connection_sas": most}, func() { a.printf(announcement+"\n", most) })
			}, nil
		}
		return func(ctx context.Context) error {
			conn, err := a.conn(ctx)
			if err != nil {
				return err
			}
			config, err := a.configFor(ctx, conn, &flags)
			if err != nil {
				return err
			}
			defer config.Key.Wipe()
			a.notef(announcement, most)
			config.Key.MaxConnectionSAs = uint32(min(maxSAs, math.MaxInt32))
			return a.probe(ctx, conn, config)
		}, nil
	})
	flags.register(c.Flags())
	decimalVar(c.Flags(), &maxSAs, "max-sas", 0, "stop after `N` Connection SAs (default as many as it takes)")
	c.Flags().BoolVar(&dryRun, "dry-run", false, "only say how many SAs it may use; no card or key is needed")
	return c
}

func (a *app) probe(ctx context.Context, conn *reader.Conn, config securechannel.Config) error {
	found, err := securechannel.Probe(ctx, conn, config)
	if found.TerminateRefused {
		a.notef("warning: the card refuses our MAC for terminating an SA, so the Master SA is left in it. Reset the card.")
	}
	if errors.Is(err, securechannel.ErrNoDialect) {
		return withAdvice(err, "Another --cipher, --mac or --container may get further.")
	} else if err != nil {
		return adviseSecure(err)
	}
	return a.result(struct {
		Dialect          string   `json:"dialect"`
		Kind             string   `json:"kind"`
		Cipher           string   `json:"cipher"`
		MAC              string   `json:"mac"`
		Container        int      `json:"container"`
		Settled          []string `json:"settled"`
		Undecided        []string `json:"undecided"`
		ConnectionSAs    int      `json:"connection_sas"`
		TerminateRefused bool     `json:"terminate_refused"`
	}{
		found.Dialect.String(), found.Kind.String(), found.Suite.Cipher.String(), found.Suite.Integrity.String(), found.Container,
		found.Settled, append([]string{}, found.Undecided...), found.ConnectionSAs, found.TerminateRefused,
	}, func() { a.printf("%v\n", found) })
}
