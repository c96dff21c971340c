package reader

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
)

// SW1 values that steer the transport (TS 102 221, 7.3.1.1.5; TS 51.011, 9.4.1).
const (
	sw1Waiting          = 0x61
	sw1WrongLe          = 0x6C
	sw1GSMWaiting       = 0x9F
	sw1GSMDownloadError = 0x9E
)

// maxFetches bounds the GET RESPONSE commands for one command. It is enough for
// MaxResponse in pieces of 128 bytes.
const maxFetches = 512

// SetGetResponseClass overrides the class byte of GET RESPONSE, for cards that
// depart from the standard. f gets the class of the command. By default, and with
// nil, GET RESPONSE has the interindustry class of the command's channel, and
// 'A0' after a 2G command.
func (c *Conn) SetGetResponseClass(f func(command apdu.Class) apdu.Class) {
	c.fetchClass.Store(&f)
}

func (c *Conn) getResponseClass(command apdu.Class) apdu.Class {
	if f := c.fetchClass.Load(); f != nil && *f != nil {
		return (*f)(command)
	}
	if command.IsGSM() {
		return command
	}
	class, _ := apdu.ClassISO.OnChannel(command.Channel()) // every channel has this class
	return class
}

// transmitT0 maps a command onto TPDUs (TS 102 221, 7.3.1.1).
func (c *Conn) transmitT0(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	tpdu, err := firstTPDU(cmd)
	if err != nil {
		return apdu.Response{}, err
	}
	resp, err := c.exchangeT0(ctx, tpdu, cmd.Secret)
	switch {
	case err != nil:
		return apdu.Response{}, err
	case waiting(resp.SW) && cmd.INS == apdu.InsReadBinary && cmd.Ne < apdu.MaxShortNe && len(resp.Data) <= cmd.Ne:
		// A card may offer the rest of the file (7.3.1.1.5.1), which the caller did not ask for.
		resp, err = c.fetch(ctx, cmd, resp.Data, resp.SW.SW2())
		if cmd.Ne > 0 && len(resp.Data) > cmd.Ne {
			resp.Data = resp.Data[:cmd.Ne]
		}
		return resp, err
	case waiting(resp.SW):
		return c.fetch(ctx, cmd, resp.Data, resp.SW.SW2())
	case cmd.CLA.IsGSM() && resp.SW.SW1() == sw1GSMDownloadError:
		return c.fetchAfterWarning(ctx, cmd, resp.SW, resp.SW.SW2())
	case len(resp.Data) == 0 && mayHoldData(cmd, resp.SW):
		return c.fetchAfterWarning(ctx, cmd, resp.SW, 0)
	}
	return resp, nil
}

// firstTPDU adds P3 to case 1, and takes Le from case 4.
func firstTPDU(cmd apdu.Command) ([]byte, error) {
	if len(cmd.Data) > apdu.MaxShortData {
		return nil, fmt.Errorf("%w: T=0 carries at most %d bytes of command data, not %d", ErrUnsupported, apdu.MaxShortData, len(cmd.Data))
	}
	switch {
	case cmd.Ne < 0 || cmd.Ne > apdu.MaxExtendedNe: // MarshalBinary says so
	case len(cmd.Data) > 0:
		cmd.Ne = 0
	case cmd.Ne == 0 || cmd.Ne > apdu.MaxShortNe:
		cmd.Ne = apdu.MaxShortNe
	}
	return cmd.MarshalBinary()
}

// exchangeT0 sends a TPDU. If it has no data and the card names another length, it
// is sent once more with that. But not a PIN command that asks for the tries left:
// its new P3 would announce a PIN, and the card would take the next bytes for one.
func (c *Conn) exchangeT0(ctx context.Context, tpdu []byte, secret bool) (apdu.Response, error) {
	const headerLen = 5
	resp, err := c.exchange(ctx, tpdu, secret)
	if err != nil || resp.SW.SW1() != sw1WrongLe || len(tpdu) > headerLen || apdu.Instruction(tpdu[1]).CarriesSecret() {
		return resp, err
	}
	return c.exchange(ctx, []byte{tpdu[0], tpdu[1], tpdu[2], tpdu[3], resp.SW.SW2()}, secret)
}

func waiting(sw apdu.Status) bool { return sw.SW1() == sw1Waiting || sw.SW1() == sw1GSMWaiting }

// mayHoldData applies step 4b of 7.3.1.1.4: after a warning or an application
// status, a case 4 command may still have data. A search that found nothing has
// none, and a 2G SIM's '9XXX' are plain errors.
func mayHoldData(cmd apdu.Command, sw apdu.Status) bool {
	if cmd.Case() != 4 || cmd.CLA.IsGSM() || cmd.INS == apdu.InsSearchRecord && sw == apdu.StatusEndReached {
		return false
	}
	return sw.Warning() || sw.SW1()&0xF0 == 0x90 && sw != apdu.StatusOK
}

// fetch appends to data all that GET RESPONSE brings.
func (c *Conn) fetch(ctx context.Context, cmd apdu.Command, data []byte, p3 byte) (apdu.Response, error) {
	class := c.getResponseClass(cmd.CLA)
	for range maxFetches {
		resp, err := c.exchangeT0(ctx, []byte{byte(class), byte(apdu.InsGetResponse), 0, 0, p3}, cmd.Secret)
		if err != nil {
			return apdu.Response{}, err
		}
		if len(data) == 0 {
			data = resp.Data
		} else {
			data = append(data, resp.Data...)
		}
		if len(data) > MaxResponse {
			c.disturbed()
			return apdu.Response{}, errTooLong
		}
		if !waiting(resp.SW) {
			return apdu.Response{Data: data, SW: resp.SW}, nil
		}
		p3 = resp.SW.SW2()
	}
	c.disturbed()
	return apdu.Response{}, fmt.Errorf("%w: the response did not end after %d GET RESPONSE commands", ErrProtocol, maxFetches)
}

// fetchAfterWarning returns the data, if there is any, with the status of the
// command itself (TS 102 221, C.1.7). Only a failure halfway replaces that status.
func (c *Conn) fetchAfterWarning(ctx context.Context, cmd apdu.Command, sw apdu.Status, p3 byte) (apdu.Response, error) {
	resp, err := c.fetch(ctx, cmd, nil, p3)
	if err == nil && (len(resp.Data) == 0 || resp.SW.OK()) {
		resp.SW = sw
	}
	return resp, err
}
