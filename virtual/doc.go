// Package virtual is a UICC in software, for testing terminal code without a card.
//
// [New] makes the built-in test card, with a USIM and an ISIM of the test network
// 001-01. [Load] makes a card from an image, such as the dump of a physical UICC
// or 2G SIM. [Card.Connect] gives the same connection as a physical reader does.
//
// The card follows ETSI TS 102 221, 3GPP TS 31.102 and, as a 2G SIM, TS 51.011. It
// enforces access rules and PIN counters, keeps record pointers on each logical
// channel, runs Milenage with sequence numbers, and sends the proactive commands
// that a test queues. For a variant of a card, change its [Card.Image] and load that.
//
// A running card takes files ([Card.AddFile]), applets of your own ([Card.Install]) and
// faults, such as a pull at a chosen command ([Card.Inject]).
//
// The card is a test tool: it makes no attempt to protect its keys from the host.
package virtual
