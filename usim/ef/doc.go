// Package ef knows the files of a SIM card: where each is, and what its bytes
// mean. It does no I/O; package usim reads and writes the files.
//
// The catalogue has an [Entry] for every file and directory that has a fixed
// identifier in TS 102 221, TS 31.102 and TS 51.011, and for those of the ISIM.
// [Lookup], [ByPath] and [All] give entries, and [ParsePath] and [Name] convert
// between paths and what a person types.
//
// The files that programs commonly use are variables, such as [IMSI] and [SMSP],
// that decode to Go types. Every typed file also works through JSON, with
// [Entry.Decode] and [Entry.Patch], or [Entry.PatchObjects] for a BER-TLV file.
// [NewTransparent] and [NewRecords] define a file of your own.
//
// Contacts and long numbers are spread over several files. On a card, use the
// methods of usim.Card for them. Those rest on [ReadContacts], [PlanContact],
// [FullNumber] and [PlanNumber], which work on any [Source], such as an image.
//
// Encoding always starts from the bytes on the card. They give the size, and
// whatever the new value does not change stays as it is: reserved bits, unknown
// data objects, the form of a text, gaps in a list. A value that does not fit
// is an error, never cut short. Of content that does not decode, nothing stays.
// Content that is all FF decodes to the empty value, or to "no key", unless the
// file is a plain number or a set of bits, where FF has a meaning.
//
// A program links only the codings of the variables that it uses. One that is
// given entries at run time, by [Lookup], [ByPath], [All], [Entry.Children]
// or [Entry.Twin], or that calls a method of [Entry] that takes or gives any
// value, links them all.
package ef
