package follow

import "github.com/uicc/uicc/apdu"

// Directory returns the current directory of a channel, if that is known.
func (t *Tracker) Directory(number apdu.Channel) (dir apdu.Path, known bool) {
	here := t.channels[number].here()
	return here.Path, here.Rooted
}
