// Package usim operates a card as a terminal does: applications, files, PINs,
// authentication, logical channels and proactive commands.
//
//	card := usim.New(conn)
//	imsi, err := usim.Read(ctx, card, ef.IMSI)
//
// Every call names its [File], and the [Card] selects the application and the
// file by itself, in as few exchanges as it can. [Read], [Write], [ReadRecord],
// [ReadRecords] and [WriteRecord] work with the typed files of package ef, and
// the methods of Card with bytes.
//
// A [Keyring] holds PINs and ADM keys, and presents those that a file needs.
//
// A 2G SIM is detected by its first answer, and takes the same calls: a file of
// the USIM then stands for its twin in DF.GSM or DF.TELECOM. On a UICC whose
// USIM cannot be selected, only reads go to the twin: see [TwinToRead].
//
// Errors say what was being done. They match the meanings of package apdu in
// errors.Is, and errors.As finds the apdu.Status, an [AccessError] or a
// [PINError]. No write and no PIN is ever sent twice.
package usim
