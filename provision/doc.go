// Package provision puts subscribers on cards, and never loses a card doing so.
//
// [Dump] reads a whole card into an image, and [Diff] compares two images by
// decoded field. A [Profile] says what a card should hold: [Plan] shows what would
// change, and [Apply] changes it. A [Batch] does that for a box of cards, each with
// a row of a [Table].
//
// For a private network, [Generate] writes the list of subscribers, a [ReadyProfile] puts
// them on cards, and [Export] gives them to the core. [CheckCard] says why one does not attach.
//
// A [Vendor] says where a kind of card keeps its keys, and how they are written.
//
// Everything is checked before the first write, and what is overwritten is saved in a
// backup that no other card takes.
// A wrong PIN or ADM key costs one try, and the last try needs
// [Options.AllowLastTry]. After a pulled card or a crash, running again finishes
// the job. No error, result or journal holds a secret, and commands that carry one
// are marked so that traces mask them.
//
// The formats are in docs/profiles.md, docs/lists.md and, for journals and results,
// docs/batches.md.
//
// A PIN that a profile has changed is never presented on a guess: see [ErrPINInDoubt].
package provision
