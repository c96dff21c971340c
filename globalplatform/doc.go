// Package globalplatform manages the applets of a card through a security domain, as the
// GlobalPlatform Card Specification 2.3.1 describes it.
//
// [ReadInfo] needs no key. [Open] authenticates with SCP02 or SCP03 and returns a [Session],
// which lists, installs and deletes. A Session is also an apdu.Transmitter that protects
// any command, so package usim runs on it.
//
// A security domain locks for good after a few failed authentications. So there is no
// default key, the card must prove the keys before the terminal does, and [Keys] that a
// card has refused are not tried again.
//
// Both calls leave the security domain selected, and it then answers in place of the file
// system. Run them inside [OnSpareChannel], or call [Deselect] afterwards.
//
// PUT KEY and SET STATUS are left out, as they cannot be undone.
package globalplatform
