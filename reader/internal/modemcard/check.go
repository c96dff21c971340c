package modemcard

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// Check finds out whether the modem passes the commands that reading a card takes:
// SELECT, READ BINARY, STATUS and GET RESPONSE. It starts and ends at the MF.
func Check(ctx context.Context, send Sender) error {
	resp, err := send(ctx, SelectID(EFICCID, SelectNoData))
	if err != nil {
		return err
	}
	if resp.SW == apdu.StatusUnknownClass { // a 2G SIM
		return checkFetch(ctx, send, SelectID(apdu.MasterFile, 0).WithClass(apdu.ClassGSM))
	}
	if resp.SW.OK() { // an eUICC with no profile lacks the file
		if _, err := send(ctx, TPDU{0, byte(apdu.InsReadBinary), 0, 0, 1}); err != nil {
			return fmt.Errorf("READ BINARY: %w", err)
		}
	}
	resp, err = send(ctx, statusCommand(apdu.ReplyNothing))
	if sw1 := resp.SW.SW1(); err == nil && sw1 >= 0x68 && sw1 <= 0x6F && sw1 != 0x6C { // every UICC has STATUS
		err = refusedWithStatus(resp.SW)
	}
	if err != nil {
		return fmt.Errorf("STATUS: %w", err)
	}
	return checkFetch(ctx, send, SelectID(apdu.MasterFile, selectFCP))
}

// checkFetch fails unless the response data of a SELECT arrives.
func checkFetch(ctx context.Context, send Sender, t TPDU) error {
	resp, err := send.Query(ctx, t)
	if err == nil && len(resp.Data) == 0 {
		err = refusedWithStatus(resp.SW)
	}
	if err != nil {
		return fmt.Errorf("SELECT with GET RESPONSE: %w", err)
	}
	return nil
}

// CheckSelectByAID finds out whether the modem passes a SELECT of the USIM, whatever
// the card then says to it. It ends at the MF.
func CheckSelectByAID(ctx context.Context, send Sender) error {
	t := append(TPDU{0, byte(apdu.InsSelect), byte(apdu.ByAID), SelectNoData, byte(len(usimAID))}, usimAID...)
	if _, err := send(ctx, t); err != nil {
		return fmt.Errorf("SELECT by AID: %w", err)
	}
	_, err := send(ctx, SelectID(apdu.MasterFile, SelectNoData))
	return err
}

// refusedWithStatus is the error for a modem that answers in the card's place.
func refusedWithStatus(sw apdu.Status) error {
	return fmt.Errorf("%w: the answer was %04X", reader.ErrUnsupported, uint16(sw))
}
