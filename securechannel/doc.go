// Package securechannel is the terminal's end of the Secured APDU channel, application to
// application and platform to platform (TS 102 221, 8.9, 11.1.20 and 11.1.21; TS 103 484-2).
//
// [Open] does everything in one call, and gives a [Channel] that carries any
// APDU encrypted. Package usim runs on it as on a reader:
//
//	sc, err := securechannel.Open(ctx, conn, securechannel.Config{Key: key})
//	...
//	defer sc.Close(ctx)
//	imsi, err := usim.Read(ctx, usim.New(sc), ef.IMSI)
//
// # Single steps
//
// Test tools can take each step by itself, on the logical channel of their
// choice (apdu.OpenChannel, apdu.OnChannel) and in any order:
//
//	support in the ATR   reader.ATR.SecureChannel
//	endpoints            RetrieveEndpoints
//	Master SA            EstablishMaster
//	Connection SA        MasterSA.Connect
//	start                ConnectionSA.Start
//	data                 Session.Transmit, or block by block with Session.Begin
//	end                  Terminate
//
// A step takes a request whose fields may all be changed. Each request is an
// apdu.Request, so it can be sent without the steps before it, by apdu.Send or
// [Chain]. The values of the single steps are not safe for concurrent use.
//
// # What is inferred
//
// TS 102 484, which defines the channel, was not available. [Dialect] lists
// what had to be inferred. No physical card has confirmed it, and [Probe] finds
// what a card does.
package securechannel
