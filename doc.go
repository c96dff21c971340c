// Package uicc is the map of an SDK for the terminal side of a SIM card. It has no
// code of its own.
//
// Most programs open a connection with a driver, and give it to package usim:
//
//	conn, err := pcsc.Open(ctx, "", pcsc.Options{})
//	card := usim.New(conn)
//	imsi, err := usim.Read(ctx, card, ef.IMSI)
//
// # Using a card
//
//   - usim: applications, files, PINs, authentication, channels and proactive commands.
//   - usim/ef: the catalogue of files, and their contents as Go types and JSON.
//   - usim/attach: a card's concealed identity, and the proof that it has certain keys.
//   - usim/aka and usim/suci: Milenage and the SUCI of 5G, calculated without a card.
//   - euicc: list, switch, rename and delete the profiles of an eSIM.
//   - securechannel: ETSI's Secured APDU channel, through which usim works unchanged.
//
// # Provisioning and testing cards
//
//   - provision: dump, compare, check and program cards, one at a time or in batches;
//     generate subscribers, and export them to a core network.
//   - globalplatform: list, install and delete applets, with SCP02 or SCP03.
//   - globalplatform/aram: the access rules that give a phone's app carrier privileges.
//   - ota: secured packets, with which an operator manages a card over the air.
//   - conformance: the test procedures of TS 31.122 and TS 103 484-2, and your own;
//     conformance/virtualbench runs them on virtual cards.
//
// # Reaching a card
//
//   - virtual: a UICC in software, built in or loaded from an image of package cardimage.
//   - reader/pcsc, reader/modem (AT commands), reader/qmi, reader/mbim, reader/serial and
//     reader/vpcd: one driver each.
//   - reader/readerspec: opens any of them by a name such as "qmi:/dev/cdc-wdm0".
//   - reader: the connection that they all return, T=0, the ATR, and drivers of your own;
//     reader/readertest tests such a driver.
//   - reader/trace: logs, recordings and captures, with secrets masked.
//   - explain: says what a recording or capture means, and makes a card image from it.
//
// # Bytes
//
//   - apdu: commands, responses and status words, and the Transmitter that joins the layers.
//   - fcp: file control parameters and access rules.
//   - tlv: BER-TLV and COMPREHENSION-TLV.
//
// The command cmd/uicc offers all this from a shell.
package uicc
