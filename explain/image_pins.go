package explain

import (
	"maps"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/testpin"
)

// tracedPINs is what a trace shows of the retry counters, before it changes them.
type tracedPINs struct {
	keys map[apdu.KeyRef]*counters
	// adminSession is 1 more than the last session in which an ADM key was accepted.
	adminSession int
}

// counters has the tries left of a key, and of its unblock key.
type counters struct {
	tries, unblockTries int
	presented           bool // so that later answers are not the first state
}

func (p *tracedPINs) adminKnown(session int) bool { return p.adminSession == session+1 }

func (p *tracedPINs) take(e *event) {
	const blocked = 0x6983
	key := apdu.KeyRef(e.P2)
	if e.INS == apdu.InsVerifyPIN && key.IsADM() && succeeded(e.status) {
		p.adminSession = e.session + 1
	}
	if e.CLA.IsGSM() || !testpin.ValidKey(key) { // a 2G SIM has its counters in a directory's response
		return
	}
	if p.keys == nil {
		p.keys = map[apdu.KeyRef]*counters{}
	}
	c := p.keys[key]
	if c == nil {
		c = &counters{tries: apdu.TriesUnknown, unblockTries: apdu.TriesUnknown}
		p.keys[key] = c
	}
	counter := &c.tries
	if e.INS == apdu.InsUnblockPIN {
		counter = &c.unblockTries
	}
	tries, told := e.status.Tries()
	if told && len(e.Data) > 0 {
		tries++ // the one that this command has spent
	}
	if (told || e.status == blocked) && !c.presented && *counter == apdu.TriesUnknown {
		*counter = tries
	}
	c.presented = c.presented || len(e.Data) > 0
}

// listed returns the keys whose counters are not those that a virtual card has anyway.
func (p *tracedPINs) listed(files []*tracedFile) (pins []cardimage.PIN) {
	const mostTries = 15
	for _, key := range slices.Sorted(maps.Keys(p.keys)) {
		c, pin := p.keys[key], testpin.Of(key)
		if dir := directoryOfPIN(files, key); dir != nil {
			status, _ := dir.PIN(key)
			pin = testpin.In(dir, status)
		}
		if c.tries > testpin.Tries {
			pin.MaxTries = min(c.tries, mostTries)
		} else if c.tries != apdu.TriesUnknown {
			pin.Failures = testpin.Tries - c.tries
		}
		if c.unblockTries != apdu.TriesUnknown {
			pin.PUKFailures = max(testpin.UnblockTries-c.unblockTries, 0)
		}
		if pin.MaxTries+pin.Failures+pin.PUKFailures > 0 {
			pins = append(pins, pin)
		}
	}
	return pins
}

// directoryOfPIN returns the FCP of an application that names a key, or else of any directory.
func directoryOfPIN(files []*tracedFile, key apdu.KeyRef) (found *fcp.FCP) {
	for _, f := range files {
		if f.info == nil {
			continue
		}
		if _, named := f.info.PIN(key); named && f.path.InApplication() {
			return f.info
		} else if named && found == nil {
			found = f.info
		}
	}
	return found
}
