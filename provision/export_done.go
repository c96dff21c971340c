package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/uicc/uicc/provision/internal/journal"
)

// A finishedCard is what a journal knows of a card that has been given a row.
type finishedCard struct {
	iccid string // of its row; empty if that had none
	keys  journal.KeyChecks
	sqn   uint64
	done  bool
}

// highestSQN returns the highest sequence number that the card had accepted. A card that
// is not known is taken to be new.
func (c *finishedCard) highestSQN() uint64 {
	if c == nil {
		return 0
	}
	return c.sqn
}

// finishedCards has the cards by the IMSI of their row, or without one by its ICCID.
type finishedCards map[string]*finishedCard

// find returns the card that has the whole of a row, or nil.
func (cards finishedCards) find(imsi, iccid string) *finishedCard {
	card := cmp.Or(cards[imsi], cards[iccid])
	if card == nil || !card.done || card.iccid != "" && iccid != "" && card.iccid != iccid {
		return nil
	}
	return card
}

// readFinishedCards reads the journal of a batch, which may be running. Unlike the results,
// that is never out of date. If the journal is not required, a list may have none.
func readFinishedCards(files BatchFiles, required bool) (finishedCards, error) {
	if files.Table == "" && files.Journal == "" {
		return nil, nil
	}
	required = required || files.Journal != ""
	files = files.WithDefaults()
	cards := finishedCards{}
	err := journal.Read(files.Journal, func(e journal.Event) error {
		id := shownAs(e.Identity)
		if e.Kind != journal.Bind && e.Kind != journal.Done || id == "" {
			return nil
		}
		card := cmp.Or(cards[id], &finishedCard{})
		*card = finishedCard{e.ICCID, cmp.Or(e.KeyChecks, card.keys), max(e.SQN, card.sqn), card.done || e.Kind == journal.Done}
		cards[id] = card
		return nil
	})
	switch isMissing := errors.Is(err, fs.ErrNotExist); {
	case isMissing && !required:
		return nil, nil
	case isMissing:
		return nil, fmt.Errorf("there is no journal %s to tell which rows are done: run the batch, or name its journal", files.Journal)
	case err != nil || !required:
		return cards, err
	}
	given, err := readGivenOut(files.Results)
	for _, id := range given {
		if cards[shownAs(id)] == nil && cards[id.ICCID] == nil {
			return nil, fmt.Errorf("%s says that a card has %s, and the journal %s does not know it: name the right journal", files.Results, id.Describe(), files.Journal)
		}
	}
	return cards, err
}
