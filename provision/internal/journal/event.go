package journal

import (
	"strings"
	"time"

	"github.com/uicc/uicc/apdu"
)

// A Kind says what an event tells.
type Kind string

// The kinds of event.
const (
	Try     Kind = "try"     // a card is about to be sent a PIN, an ADM key or a mark
	Refused Kind = "refused" // the card refused the PIN or key
	Bind    Kind = "bind"    // the row belongs to this card, for good
	Done    Kind = "done"    // the card holds the whole row
	Failed  Kind = "failed"  // why the row's last attempt ended
)

// A Source says where a batch got a PIN or ADM key.
type Source string

// The sources of a key.
const (
	FromRow Source = "row"
	Shared  Source = "shared" // from the options, for every card
)

// An Identity names a row, so that rows may be sorted, added and corrected between
// runs. At least one field is set.
type Identity struct {
	ICCID string `json:"iccid,omitempty"`
	IMSI  string `json:"imsi,omitempty"`
}

// Describe names the identity in a sentence.
func (id Identity) Describe() string {
	var parts []string
	if id.ICCID != "" {
		parts = append(parts, "ICCID "+id.ICCID)
	}
	if id.IMSI != "" {
		parts = append(parts, "IMSI "+id.IMSI)
	}
	return strings.Join(parts, " with ")
}

// KeyChecks are short one-way digests by which a subscriber's keys are known again.
type KeyChecks struct {
	K   string `json:"k_check,omitempty"`
	OPc string `json:"opc_check,omitempty"` // of K and OPc together
}

// An Event is one line of a journal. No field holds a secret, and none derives from
// a PIN or ADM key, which are short enough to be found from any digest.
type Event struct {
	Kind Kind      `json:"event"`
	Time time.Time `json:"time"`
	Identity
	KeyChecks
	Card   string `json:"card,omitempty"`   // the ICCID that the card had
	Blank  string `json:"blank,omitempty"`  // what a new card had in the file of its mark
	Mark   string `json:"mark,omitempty"`   // the made-up identity of a card that is being written
	Backup string `json:"backup,omitempty"` // a file name
	SQN    uint64 `json:"sqn,omitempty"`    // the highest sequence number that a finished card had accepted

	Key      apdu.KeyRef `json:"key,omitempty"`
	Tries    int         `json:"tries,omitempty"`    // left before the try
	Source   Source      `json:"source,omitempty"`   // of a refused key, unless another card has accepted it
	Accepted bool        `json:"accepted,omitempty"` // a card that failed had accepted all its keys
	Error    string      `json:"error,omitempty"`
}
