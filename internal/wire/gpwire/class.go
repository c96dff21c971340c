package gpwire

import "github.com/uicc/uicc/apdu"

// SecuredClass returns the class of a command with GlobalPlatform's secure messaging on a
// logical channel (tables 11-11 and 11-12).
func SecuredClass(class apdu.Class, ch apdu.Channel) apdu.Class {
	const (
		secured, securedExtended apdu.Class = 0x04, 0x60
		firstExtendedChannel                = 4
	)
	if class &= apdu.ClassUICC; ch >= firstExtendedChannel {
		return class | securedExtended | apdu.Class(ch-firstExtendedChannel)
	}
	return class | secured | apdu.Class(ch)
}

// OnChannel is [apdu.Class.OnChannel] for a link that moves commands to another channel. It
// also knows that '84' is 'E0' on channel 4, which TS 102 221 reads as '88'.
func OnChannel(class apdu.Class, ch apdu.Channel) (apdu.Class, error) {
	if class == SecuredClass(class, class.Channel()) && ch <= apdu.MaxChannel {
		return SecuredClass(class, ch), nil
	}
	return class.OnChannel(ch)
}
