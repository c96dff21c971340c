package provision

import (
	"context"
	"errors"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision/internal/findings"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A Severity says how much a [Finding] matters.
type Severity string

const (
	// SeverityError keeps a phone off the network or its IMS, or leaves that open.
	SeverityError Severity = "error"
	// SeverityWarning costs a feature, or troubles only some phones.
	SeverityWarning Severity = "warning"
)

// A Finding is one fault of a card, or something that could not be checked.
type Finding struct {
	File     string   `json:"file"` // by a name that ef.ParsePath takes
	Severity Severity `json:"severity"`
	// Rule names the kind of fault, such as "home_forbidden". docs/check.md lists them.
	Rule string `json:"rule"`
	Text string `json:"text"`
	// Remedy is a command line of uicc that removes the finding. Where no command can, or a
	// value must be chosen first, it is empty and Text says what to do.
	Remedy string `json:"remedy,omitempty"`
}

// A CheckResult is what [CheckCard] has found.
type CheckResult struct {
	Findings []Finding `json:"findings"` // the errors first
	// Row is the card's row in the list, as a spreadsheet numbers it, or 0.
	Row int `json:"row,omitempty"`
	// KeysProved says that the USIM has authenticated with the keys of that row. NextSQN
	// is then the sequence number to give the network.
	KeysProved bool   `json:"keys_proved,omitempty"`
	NextSQN    uint64 `json:"next_sqn,omitempty"`
}

// ErrorCount returns how many of the findings are errors.
func (r *CheckResult) ErrorCount() (n int) {
	for _, f := range r.Findings {
		if f.Severity == SeverityError {
			n++
		}
	}
	return n
}

// CheckCard reads a card as a phone would, and finds what would keep it off a network.
// It writes nothing. Of opts it uses the PINs, and it presents no ADM key. A file that it
// cannot read is a finding too. The error is that of a link that fails, of a wrong PIN,
// or of a card that requires a secure channel.
//
// With a list, which may be nil, it also compares the card with its row, and proves the
// row's keys with attach.ProveKeys. That uses up no sequence number. A card that has no
// row, or two, gets a finding that is an error.
func CheckCard(ctx context.Context, t apdu.Transmitter, list *Table, opts Options) (*CheckResult, error) {
	c := &cardCheck{ring: newKeyring(usim.New(t), opts)}
	c.files = findings.NewCard(c.ring.card, func(path apdu.Path, op func() error) (refusal, failure error) {
		err := c.ring.with(ctx, path, false, op)
		if errors.Is(err, apdu.StatusSecureChannelRequired) {
			return nil, err // the next file would fare no better
		}
		return splitRefusal(err)
	})
	var err error
	if c.found, err = findings.All(ctx, c.files); err == nil && list != nil {
		err = c.compareWithList(ctx, list)
	}
	if err != nil {
		return nil, err
	}
	c.result.Findings = append([]Finding{}, exportFindings(c.found)...)
	return &c.result, nil
}

// A cardCheck is one run of CheckCard.
type cardCheck struct {
	ring   *keyring
	files  *findings.Card
	found  []findings.Finding
	result CheckResult
}

// splitRefusal returns err as one or the other.
func splitRefusal(err error) (refusal, failure error) {
	if isRefusal(err) {
		return err, nil
	}
	return nil, err
}

// exportFindings puts the errors first.
func exportFindings(found []findings.Finding) []Finding {
	var errs, warnings []Finding
	for _, f := range found {
		exported := Finding{ef.Name(f.File.Path()), SeverityWarning, f.Rule, f.Text, f.Remedy}
		if f.IsError {
			exported.Severity = SeverityError
			errs = append(errs, exported)
		} else {
			warnings = append(warnings, exported)
		}
	}
	return slices.Concat(errs, warnings)
}
