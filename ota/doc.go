// Package ota builds, delivers and opens secured packets (TS 102 225, also called SCP80),
// with which an operator manages a card over the air.
//
// A [Packet] holds data for one application of the card. For remote file management that
// data is a [Script] of commands. [Send] delivers a packet to a card in a reader, as a phone
// would, and returns its [Response]. For a card in the field, [Packet.UserData] and
// [Packet.Submit] give the messages for an SMS centre, and [Packet.OpenResponse] opens
// what comes back.
//
// A response is returned only if it has all the protection that its packet asked for, and
// no packet is sent twice. The package keeps no counter: the caller gives each packet its own.
package ota
