package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/usim"
)

func (a *app) infoCommand() *cobra.Command {
	return prepared(&cobra.Command{
		Use:   "info",
		Short: "Show the card's identities, applications and PINs",
		Long: `Show the card's identities, applications and PINs. What cannot be read is left
out, with the reason. If nothing that identifies the card can be read, the exit
status is 1. If the IMSI needs a PIN and UICC_PIN is set, it is presented; info
never asks for one. For an eUICC with no enabled profile, it shows the EID.`,
		Example: "  uicc info\n  uicc --json --reader virtual info",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) { return a.onCard(a.info), nil })
}

func (a *app) info(ctx context.Context, card *usim.Card) error {
	var info usim.Info
	var err error
	read := func() error { // returns a refusal that a PIN would lift
		info, err = card.Info(ctx)
		refusal, refused := errors.AsType[*usim.AccessError](errors.Join(info.Problems...))
		if !refused || slices.ContainsFunc(refusal.Need.Keys(), apdu.KeyRef.IsADM) {
			return nil
		}
		return refusal
	}
	pinErr := a.keyring(false).Do(ctx, read)
	if advice := a.accessAdvice(pinErr); advice != "" {
		defer a.notef("%s", advice)
	}
	if _, refused := errors.AsType[*usim.AccessError](pinErr); refused {
		pinErr = nil // it is among the problems
	} else if errors.Is(pinErr, apdu.ErrWrongPIN) {
		_ = read() // the counters have changed
	}
	if err != nil {
		return errors.Join(pinErr, err)
	}
	value := struct {
		ATR hexBytes `json:"atr,omitempty"`
		usim.Info
		EID       string `json:"eid,omitempty"`
		NoProfile bool   `json:"no_enabled_profile,omitempty"`
		Secured   bool   `json:"requires_platform_channel,omitempty"`
	}{ATR: a.connection.Info().ATR, Info: info, Secured: requiresPlatformChannel(a.connection)}
	lockedOut := value.Secured && info.Err() != nil && errors.Is(errors.Join(info.Problems...), apdu.StatusSecureChannelRequired)
	if chip := euicc.New(a.connection, euicc.Options{}); !lockedOut && mayLackProfile(info, value.ATR, chip.Announced()) {
		value.EID, value.NoProfile, _ = chip.Vacant(ctx) // for any other card, the problems say it all
	}
	rows := infoRows(value.ATR, value.EID, info)
	if value.Secured {
		rows = slices.Insert(rows, 1, []string{"Card", "requires a platform-to-platform secure channel"})
	}
	if err = a.result(value, func() { a.printTable(rows) }); lockedOut {
		return errors.Join(err, fmt.Errorf("%w: its ATR requires a platform-to-platform secure channel: %w", info.Err(), apdu.StatusSecureChannelRequired))
	}
	if value.NoProfile {
		a.notef("No profile is enabled, so the card has no subscription. See 'uicc esim list'.")
		return errors.Join(pinErr, err)
	}
	// Many cards lack an optional file, which is news only beside a missing identity.
	lacksIdentity := info.ICCID == "" || info.IMSI == ""
	for _, problem := range info.Problems {
		if lacksIdentity || !errors.Is(problem, apdu.ErrFileNotFound) {
			a.notef("uicc: %v", problem)
		}
	}
	return errors.Join(pinErr, err, info.Err())
}

// mayLackProfile reports whether a card looks so much like an eUICC with no enabled profile
// that it is worth asking. Some of those have a stand-in for an ICCID.
func mayLackProfile(info usim.Info, atr hexBytes, announced bool) bool {
	_, locked := errors.AsType[*usim.AccessError](errors.Join(info.Problems...))
	switch {
	case info.IMSI != "" || info.GSM || locked:
		return false
	case announced:
		return true
	}
	return len(info.Applications) == 0 && (info.ICCID == "" || len(atr) == 0)
}

func infoRows(atr hexBytes, vacantEID string, info usim.Info) (rows [][]string) {
	add := func(label, value string) {
		if value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	add("ATR", atr.String())
	if info.GSM {
		add("Card", "2G SIM")
	}
	if info.FromDFGSM {
		add("Card", "UICC without a usable USIM: the IMSI is from DF.GSM")
	}
	if vacantEID != "" {
		add("Card", "eUICC with no enabled profile")
		add("EID", vacantEID)
	}
	add("ICCID", info.ICCID)
	add("IMSI", info.IMSI)
	add("MCC", info.MCC)
	add("MNC", info.MNC)
	add("SPN", info.SPN)
	for _, application := range info.Applications {
		add("Application", strings.TrimSpace(application.AID.String()+" "+application.Label))
	}
	return append(rows, pinRows(info.PINs)...)
}
