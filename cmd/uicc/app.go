package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
)

// An app is one run of the program. In a shell or script it outlives the
// commands: each line builds its own anew.
type app struct {
	stdin  io.Reader
	stdout *output // raw: print a card's text through printf or printJSON
	stderr *output

	// The global flags.
	spec    string
	json    bool
	save    bool
	shared  bool
	lastTry bool
	admKey  apdu.KeyRef
	// admKeyGiven says that admKey is the user's choice, and not the default.
	admKeyGiven bool

	tracing tracing
	secure  securing
	files   hostFiles // of the program, and of the running line

	connection *reader.Conn // once opened
	usimCard   *usim.Card   // likewise

	wrongKeys   map[apdu.KeyRef]bool     // not to be presented again unasked
	changedPINs map[apdu.KeyRef]apdu.PIN // in place of what the environment says
	gpKeys      map[string]gp.Keys       // by their digits: see domainKeys

	// onInterrupt, if set, takes the next Ctrl-C in place of the whole program.
	onInterrupt atomic.Pointer[context.CancelFunc]
	// scripted says that the commands come from a shell or a script.
	scripted bool
	// interactive says that a person types them at a prompt.
	interactive bool
	dir         workingDir
	selection   *cardSelection // in a shell or script, once the card is open
	// namedWithDir says that the running command was given its file with a directory.
	namedWithDir bool
	// byName finds the commands of a shell or script, once one has been needed.
	byName map[string]topCommand
	// expect, if set, is what the running line says of its last status word.
	expect *expectation

	mu       sync.Mutex // guards cleanups
	cleanups []func() error
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	shared := &screen{stderr: stderr}
	return &app{
		stdin: stdin, stdout: &output{w: stdout, screen: shared}, stderr: &output{w: stderr, screen: shared}, admKey: apdu.ADM1,
		wrongKeys: map[apdu.KeyRef]bool{}, changedPINs: map[apdu.KeyRef]apdu.PIN{},
	}
}

// atExit has f called when the program ends, before those registered earlier.
func (a *app) atExit(f func() error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cleanups = append(a.cleanups, f)
}

func (a *app) close() error {
	a.mu.Lock()
	cleanups := a.cleanups
	a.cleanups = nil
	a.mu.Unlock()
	var errs []error
	for _, f := range slices.Backward(cleanups) {
		errs = append(errs, f())
	}
	return errors.Join(errs...)
}
