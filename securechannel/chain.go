package securechannel

import (
	"context"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// maxChain bounds the blocks of one response, however short they are.
const maxChain = 256

// Chain runs one procedure of MANAGE SECURE CHANNEL (TS 102 221, 11.1.20.1). It
// sends the data of r in as many blocks as it needs, and returns the joined
// blocks of the response, at most 8192 bytes. A refusal is an apdu.Status.
func Chain(ctx context.Context, t apdu.Transmitter, r apdu.Request) ([]byte, error) {
	cmd, err := r.Command()
	if err != nil {
		return nil, err
	}
	link := apdu.LinkOf(t)
	size, ne := min(link.MaxData, scwire.MaxField), min(link.MaxNe, apdu.MaxShortNe)
	cmd.Ne = min(cmd.Ne, ne)

	// A card need not keep a chain while other commands come between.
	lease, err := apdu.Share(t).Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer lease.Release()

	for len(cmd.Data) > size {
		rest := cmd.Data[size:]
		cmd.Data = cmd.Data[:size]
		resp, err := lease.Transmit(ctx, cmd)
		if err != nil {
			return nil, err
		}
		if resp.SW != apdu.StatusMoreExpected && resp.SW != apdu.StatusMoreExpectedProactive {
			return nil, unexpected(resp.SW)
		}
		cmd.P2, cmd.Data = scwire.NextCommand, rest
	}

	var data []byte
	for range maxChain {
		resp, err := lease.Transmit(ctx, cmd)
		if err != nil {
			return nil, err
		}
		if data = append(data, resp.Data...); len(data) > scwire.MaxMessage {
			return nil, because(ErrProtocol, "the response has more than %d bytes", scwire.MaxMessage)
		}
		switch {
		case resp.SW.OK():
			return data, nil
		case resp.SW == apdu.StatusResponseAvailable && cmd.Ne == 0:
			cmd.P2 = scwire.FirstResponse
		case (resp.SW == apdu.StatusMoreData || resp.SW == apdu.StatusMoreDataProactive) && len(resp.Data) > 0:
			cmd.P2 = scwire.NextResponse
		default:
			return nil, unexpected(resp.SW)
		}
		cmd.Data, cmd.Ne = nil, ne
	}
	return nil, because(ErrProtocol, "the response did not end after %d blocks", maxChain)
}

// unexpected returns the error for a status that does not continue a chain.
func unexpected(sw apdu.Status) error {
	switch {
	case sw == apdu.StatusAuthenticationError:
		return fmt.Errorf("%w: %w", ErrWrongKey, sw)
	case sw.OK() || sw.Warning():
		return because(ErrProtocol, "status %04X is out of place", uint16(sw))
	}
	return sw
}

// manage runs a procedure whose response is a template, and gives it to read.
func manage(ctx context.Context, t apdu.Transmitter, r apdu.Request, read func(*scwire.Template)) error {
	data, err := Chain(ctx, t, r)
	if err != nil {
		return err
	}
	template := scwire.Parse(data)
	if read(template); template.Err() != nil {
		return because(ErrProtocol, "%v", template.Err())
	}
	return nil
}
