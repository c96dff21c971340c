package main

import (
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
)

const cardTypeAdvice = "--card-type names a Grcard, or a card behind a link that gives no ATR."

func addCardTypeFlag(flags *pflag.FlagSet, cardType *provision.CardType) {
	const name = "card-type"
	var types []string
	for _, t := range provision.CardTypes() {
		types = append(types, string(t))
	}
	flags.Var(cardTypeFlag{cardType}, name, "what the card is, where no ATR tells: "+strings.Join(types, ", "))
	flags.SetAnnotation(name, choicesKey, types)
}

// A cardTypeFlag is a flag whose value is the name of a type of card.
type cardTypeFlag struct{ cardType *provision.CardType }

func (f cardTypeFlag) String() string { return string(*f.cardType) }
func (cardTypeFlag) Type() string     { return "NAME" }

func (f cardTypeFlag) Set(s string) (err error) {
	*f.cardType, err = provision.ParseCardType(s)
	return err
}

// warnOfUnsaved returns a function for Options.Unsaved that speaks once in a run.
func (a *app) warnOfUnsaved() func([]apdu.Path) {
	var once sync.Once
	return func(files []apdu.Path) {
		once.Do(func() {
			var names []string
			for _, path := range files {
				names = append(names, ef.Name(path))
			}
			a.notef("The old keys cannot be saved: the card does not read out %s.", strings.Join(names, ", "))
		})
	}
}
