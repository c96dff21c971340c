package modemcard

import (
	"context"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// Disowned marks the logical channels that their callers may never close. A card has few,
// so a mode closes these before it opens another. A command on a channel clears its mark.
type Disowned [apdu.MaxChannel + 1]bool

// Note takes in a command that has failed with the error that the reader.Conn gets.
//
// After most errors the Conn tells its callers that a reset may have closed their channels,
// and an apdu.LogicalChannel then sends nothing, not even to close. Nor does one try twice
// to close.
func (d *Disowned) Note(t TPDU, err error) {
	switch target := apdu.Channel(t.P2()); {
	case !errors.Is(err, reader.ErrUnsupported) && !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded):
		for ch := range d {
			d[ch] = true
		}
	case t.INS() == apdu.InsManageChannel && t.P1() == CloseChannel && target <= apdu.MaxChannel:
		d[target] = true
	}
}

// Close calls closeIfOurs for each marked channel but the basic one. A mark stays if the
// link fails.
func (d *Disowned) Close(ctx context.Context, closeIfOurs func(context.Context, apdu.Channel) error) error {
	for ch := apdu.Channel(1); ch <= apdu.MaxChannel; ch++ {
		if !d[ch] {
			continue
		}
		if err := closeIfOurs(ctx, ch); err != nil && !Declined(err) {
			return err
		}
		d[ch] = false
	}
	return nil
}
