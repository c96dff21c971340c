// Package modemcard makes what a modem offers look like a card under T=0, for the
// drivers of all modem protocols. [Sessions] plays a card on channels that the modem
// opens to an application, and [Files] on the modem's own file commands.
//
// A driver supplies the few operations of a [SessionModem] or a [FileModem], and
// errors that match [ErrRefused] and [ErrDeclined].
package modemcard
