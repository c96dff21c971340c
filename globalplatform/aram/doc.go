// Package aram reads and changes the access rules in a card's ARA-M, the applet that tells
// a phone which of its apps may use the card (GlobalPlatform Secure Element Access
// Control 1.1). Android also gives carrier privileges by these rules, which an app needs to
// switch on VoLTE for a private network.
//
// Rules are sent straight to the ARA-M, without a key. Each change is read back.
//
// Every call leaves the ARA-M selected, and it then answers in place of the file system.
// See OnSpareChannel and Deselect in package globalplatform.
package aram
