package gpwire

import (
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// Exchange sends a command, and follows 61XX to the end of the response. A connection
// does that under T=0, but an applet chains its response under T=1 too (11.1.5.2).
func Exchange(ctx context.Context, t apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
	const sw1Waiting, maxPieces = 0x61, 512
	var data []byte
	for range maxPieces {
		r, err := t.Transmit(ctx, cmd)
		if err != nil {
			return apdu.Response{}, err
		}
		if data = append(data, r.Data...); r.SW.SW1() != sw1Waiting {
			return apdu.Response{Data: data, SW: r.SW}, nil
		}
		cmd = GetResponse(cmd, r.SW.SW2())
	}
	return apdu.Response{}, fmt.Errorf("%w response: it has more than %d pieces", apdu.ErrMalformed, maxPieces)
}

// GetResponse returns the command that fetches n bytes of the response to cmd, or for 0
// all of it.
func GetResponse(cmd apdu.Command, n byte) apdu.Command {
	class, _ := apdu.ClassISO.OnChannel(cmd.CLA.Channel()) // every channel has this class
	fetch := apdu.Command{CLA: class, INS: apdu.InsGetResponse, Ne: int(n), Secret: cmd.Secret}
	if n == 0 {
		fetch.Ne = apdu.MaxShortNe
	}
	return fetch
}

// Select returns the SELECT of an applet, which asks for an FCI (11.9). An empty AID
// means the issuer security domain.
func Select(aid []byte) apdu.Command {
	return apdu.Command{INS: apdu.InsSelect, P1: byte(apdu.ByAID), Data: aid, Ne: apdu.MaxShortNe}
}

// GetData returns the GET DATA for an object with a tag of one or two bytes (11.3).
func GetData(tag tlv.Tag) apdu.Command {
	return apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsGetData, P1: byte(tag >> 8), P2: byte(tag), Ne: apdu.MaxShortNe}
}

// DataTag returns the object that a GET DATA asks for.
func DataTag(cmd apdu.Command) tlv.Tag { return tlv.Tag(cmd.P1)<<8 | tlv.Tag(cmd.P2) }

// StoreData returns the STORE DATA commands that carry an object in BER-TLV, in blocks of a
// size (11.11). With answered, the last asks for response data.
func StoreData(object []byte, blockSize int, answered bool) (commands []apdu.Command) {
	const berTLV, responseExpected = 0x10, 0x01 // table 11-89
	for block := range slices.Chunk(object, blockSize) {
		cmd := apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsStoreData, P1: berTLV, P2: byte(len(commands)), Data: block}
		if answered {
			cmd.P1 |= responseExpected
		}
		commands = append(commands, cmd)
	}
	last := &commands[len(commands)-1]
	if last.P1 |= LastBlock; answered {
		last.Ne = apdu.MaxShortNe
	}
	return commands
}
