package provision

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/findings"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
)

// reportError adds a finding, and returns it for a remedy to be set.
func (c *cardCheck) reportError(rule string, file *ef.Entry, format string, args ...any) *findings.Finding {
	c.found = append(c.found, findings.Finding{Rule: rule, File: file, IsError: true, Text: fmt.Sprintf(format, args...)})
	return &c.found[len(c.found)-1]
}

// compareWithList finds the card's row, and how the card differs from it.
func (c *cardCheck) compareWithList(ctx context.Context, list *Table) error {
	var row Row
	err := c.ring.keys.WithoutADM().Do(ctx, func() (err error) {
		row, err = list.RowOf(ctx, c.ring.card)
		return err
	})
	if errors.Is(err, ErrNoRow) || isRefusal(err) {
		c.reportError("no_row", ef.IMSI.Entry, "The keys are not proved (%v). Check that this is the card's list.", err)
		return nil
	} else if err != nil {
		return err
	}
	if listed, _ := row.lookup(column.ICCID); listed != "" {
		iccid, err := readICCID(ctx, c.ring.card)
		if err != nil && !isRefusal(err) {
			return err
		}
		if !row.hasICCID(iccid) {
			c.reportError("no_row", ef.ICCID.Entry, "The keys are not proved, as row %d has the card's IMSI but the ICCID %s, and the card has %q. Check that no other card has this subscriber.",
				row.number, listed, iccid)
			return nil
		}
	}
	c.result.Row = row.number
	c.compareIdentity(ctx, row)
	return c.proveKeys(ctx, row)
}

func (c *cardCheck) compareIdentity(ctx context.Context, row Row) {
	imsi, mncLength := c.files.Subscriber(ctx)
	if listed, _ := row.lookup(column.IMSI); listed != "" && imsi != "" && listed != imsi {
		c.reportError("not_as_listed", ef.IMSI.Entry, "The card has the IMSI %s, and row %d has %s, which is the one that the core gets.", imsi, row.number, listed).
			Remedy = findings.WriteCommand(ef.IMSI.Entry, 0, listed)
	}
	cell, _ := row.lookup(column.MNCLength)
	if listed, err := strconv.Atoi(cell); err == nil && mncLength != 0 && listed != mncLength {
		c.reportError("not_as_listed", ef.AD.Entry, "The MNC has %d digits on the card and %d in row %d, and those are different networks.", mncLength, listed, row.number).
			Remedy = findings.WriteCommand(ef.AD.Entry, 0, fmt.Sprintf("{mnc_length: %d}", listed))
	}
}

// proveKeys challenges the USIM, and then the ISIM if there is one.
func (c *cardCheck) proveKeys(ctx context.Context, row Row) error {
	keys, err := row.Keys()
	if err != nil {
		c.reportError("keys_unproved", ef.USIM, "The keys are not proved, as the list lacks them: %v.", err)
		return nil
	}
	if !c.files.Has(ctx, ef.USIM) {
		c.reportError("keys_unproved", ef.USIM, "The keys of row %d are not proved, as that takes a USIM.", row.number)
		return nil
	}
	for _, app := range []*ef.Entry{ef.USIM, ef.ISIM} {
		if !c.files.Has(ctx, app) {
			continue
		}
		var proof attach.Proof
		refusal, failure := splitRefusal(c.ring.with(ctx, app.Path(), false, func() (err error) {
			proof, err = attach.ProveKeys(ctx, c.ring.card, app, keys.Milenage())
			return err
		}))
		switch {
		case failure != nil:
			return failure
		case refusal != nil:
			// An ISIM matters only to calls, and not every one can authenticate.
			c.reportError("keys_unproved", app, "The keys of row %d are not proved in %s: %v.", row.number, app.Name(), refusal).IsError = app == ef.USIM
		case !proof.HasKeys:
			c.reportOtherKeys(ctx, app, row)
		case app == ef.USIM:
			c.result.KeysProved, c.result.NextSQN = true, proof.NextSQN()
		}
		if !proof.HasKeys {
			break // the ISIM would repeat the finding
		}
	}
	return nil
}

func (c *cardCheck) reportOtherKeys(ctx context.Context, app *ef.Entry, row Row) {
	found := c.reportError("other_keys", app, "%s does not have the keys of row %d, or runs another algorithm than Milenage, so it refuses the network. "+
		"Check that OP is not taken for OPc, or put the row's keys in row.values, as the lines ki=... and opc=..., and write them.", app.Name(), row.number)
	if imsi, mncLength := c.files.Subscriber(ctx); imsi != "" && mncLength != 0 {
		found.Remedy = fmt.Sprintf("uicc apply %s --values row.values --set imsi=%s --set mnc_length=%d", ReadyLTE, imsi, mncLength)
	}
}
