package provision

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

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

// A journalCards has a journal's cards by the IMSI of their row, or without one by its ICCID.
type journalCards map[string]*finishedCard

// readJournalCards reads the journal of a batch, which may be running. With an error, it
// returns the cards up to there.
func readJournalCards(name string) (journalCards, error) {
	cards := journalCards{}
	return cards, journal.Read(name, func(e journal.Event) error {
		id := shownAs(e.Identity)
		if e.Kind != journal.Bind && e.Kind != journal.Done || id == "" {
			return nil
		}
		card := cmp.Or(cards[id], &finishedCard{})
		*card = finishedCard{e.ICCID, cmp.Or(e.KeyChecks, card.keys), max(e.SQN, card.sqn), card.done || e.Kind == journal.Done}
		cards[id] = card
		return nil
	})
}

// finishedCards are the cards of a list's own journal, and of those beside it. A list has
// several where its cards got a second profile.
type finishedCards struct {
	own       journalCards
	elsewhere []journalCards
}

// find returns the card of the list's own journal that has the whole of a row, or nil.
func (cards finishedCards) find(imsi, iccid string) *finishedCard {
	card := cmp.Or(cards.own[imsi], cards.own[iccid])
	if card == nil || !card.done || card.iccid != "" && iccid != "" && card.iccid != iccid {
		return nil
	}
	return card
}

// withOtherPasses returns card, which may be nil, unless another journal knows more of the
// row. That may be of another list, so only a card with the row's very keys counts.
func (cards finishedCards) withOtherPasses(card *finishedCard, imsi string, keys journal.KeyChecks) *finishedCard {
	for _, pass := range cards.elsewhere {
		if other := pass[imsi]; other != nil && other.done && other.keys == keys && (card == nil || card.keys != keys || other.sqn > card.sqn) {
			card = other
		}
	}
	return card
}

// knows reports whether any journal has given an identity to a card.
func (cards finishedCards) knows(id journal.Identity) bool {
	has := func(pass journalCards) bool { return pass[shownAs(id)] != nil || pass[id.ICCID] != nil }
	return has(cards.own) || slices.ContainsFunc(cards.elsewhere, has)
}

// readFinishedCards reads the journals of a list. Unlike the results, they are never out of
// date. If the list's own is not required, it may have none.
func readFinishedCards(files BatchFiles, required bool) (cards finishedCards, err error) {
	if files.Table == "" && files.Journal == "" {
		return cards, nil
	}
	files = files.WithDefaults()
	required = required || !files.defaultJournal
	switch cards.own, err = readJournalCards(files.Journal); {
	case errors.Is(err, fs.ErrNotExist) && required:
		return cards, fmt.Errorf("there is no journal %s to tell which rows are done: run the batch, or name its journal", files.Journal)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return cards, err
	}
	if files.defaultJournal {
		for _, name := range otherJournals(files) {
			if pass, _ := readJournalCards(name); len(pass) > 0 { // a file that is no journal tells nothing
				cards.elsewhere = append(cards.elsewhere, pass)
			}
		}
	}
	if !required {
		return cards, nil
	}
	given, err := readGivenOut(files.Results)
	for _, id := range given {
		if !cards.knows(id) {
			return cards, fmt.Errorf("%s says that a card has %s, and the journal %s does not know it: name the right journal", files.Results, id.Describe(), files.Journal)
		}
	}
	return cards, err
}
