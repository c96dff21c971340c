// Package aka is both ends of authentication and key agreement (TS 33.102, 6.3)
// with Milenage (TS 35.206). It does no I/O.
//
// As the network, make a challenge with [Milenage.Challenge], give its RAND and AUTN
// to the card, and check the answer with [Vector.CheckRES]. A card that finds the
// sequence number stale answers with AUTS instead, from which [Milenage.ResolveAUTS]
// recovers the card's number. As the card, use [Milenage.Verify] and [Milenage.AUTS].
//
// No key is shown by fmt, log/slog or encoding/json. To write one out, slice it: key[:].
package aka
