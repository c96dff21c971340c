// Package modem reaches the card inside a cellular modem, with the AT commands of
// 3GPP TS 27.007. [Open] is for a serial port, and [New] for any byte stream.
//
// Modems differ in which commands they allow, so there are three modes, and by
// default the driver finds the first that works: [CSIM], [CGLA] or [CRSM]. Each
// is made to look like a card under T=0, so package usim works on all of them.
// What a mode cannot do is [reader.ErrUnsupported], or the status that a card
// would give. No modem gives the ATR, or resets the card.
//
// A modem may reset its card and not say so, and the connection's Info says
// SilentResets. A reset that the modem announces is [reader.ErrReset].
//
// A command is never sent twice. After a time-out or a cancellation the next
// command waits until the late reply is out of the way.
package modem
