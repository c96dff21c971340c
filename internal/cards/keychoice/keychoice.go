// Package keychoice decides which keys to present where an access rule leaves a choice.
package keychoice

import "slices"

// Drawbacks are the reasons to do without a key, the strongest first.
type Drawbacks struct {
	Unusable bool // it is blocked, or the card does not know it
	ADM      bool // nothing can unblock it
	MustAsk  bool // its value is not at hand
}

// Fewest returns those of keys that a rule cannot do without, in their order. enough
// reports whether some keys meet the rule. If all of keys do not, ok is false.
func Fewest[K comparable](keys []K, drawbacks func(K) Drawbacks, enough func([]K) bool) (chosen []K, ok bool) {
	if !enough(keys) {
		return nil, false
	}
	chosen = keys
	for _, unwelcome := range []func(Drawbacks) bool{
		func(d Drawbacks) bool { return d.Unusable },
		func(d Drawbacks) bool { return d.ADM },
		func(d Drawbacks) bool { return d.MustAsk },
		func(Drawbacks) bool { return true },
	} {
		for _, spare := range slices.Backward(chosen) {
			others := slices.DeleteFunc(slices.Clone(chosen), func(key K) bool { return key == spare })
			if unwelcome(drawbacks(spare)) && enough(others) {
				chosen = others
			}
		}
	}
	return chosen, true
}
