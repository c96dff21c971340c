// Package attach does with a card what happens when it attaches to a network.
// [ReadIdentity] is the terminal, which gets the concealed identity. [ProveKeys] and
// [Authenticate] are the network, which challenges the card.
//
// It joins package usim to usim/suci and usim/aka, so that a program which only reads
// files links no cryptography. Like the calls of usim, these present no PIN: run them
// in a usim.Keyring's Do for that.
package attach
