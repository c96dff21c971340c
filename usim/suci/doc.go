// Package suci conceals and reveals the identity of a 5G subscriber (TS 33.501, 6.12.2
// and annex C), where that is an IMSI. It talks to no card: for a card's SUCI, see
// package usim/attach.
//
// As the home network, make a key with [GenerateKey], put its public half on the
// cards, and open what they send with [SUCI.Reveal]. As the terminal, take the key from
// a card's EF.SUCI_Calc_Info with [ChooseKey], and call [Conceal].
package suci
