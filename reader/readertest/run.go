package readertest

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

const (
	// patience is how long a busy machine may take over what should be prompt.
	// It is well below longTimeout, so that a timeout cannot pass for promptness.
	patience     = 10 * time.Second
	longTimeout  = time.Minute
	shortTimeout = time.Second
)

// A Link describes a driver to Run.
type Link struct {
	// Connect joins the driver to card, with card.Timeout for its timeout. It
	// ends whatever it starts in t.Cleanup, but Run closes conn. unplug breaks the
	// link as pulling a cable would.
	Connect func(t *testing.T, card *Card) (conn *reader.Conn, unplug func())
	// Protocol is that of the card.
	Protocol reader.Protocol
	// InProcess says that the card is called directly, so that there is no link to
	// wait for or to unplug.
	InProcess bool

	// NoATR says that the link gives neither the card's ATR nor its protocol.
	NoATR bool
	// NoReset says that the driver's Reset fails with reader.ErrUnsupported.
	NoReset bool
	// NoChannels says that the link carries no MANAGE CHANNEL.
	NoChannels bool
	// NoPINs says that the link carries only file access.
	NoPINs bool
	// NoTimeout says that only a context ends a wait.
	NoTimeout bool
	// NoConcurrency says that commands must come in a fixed order, as in a replay.
	NoConcurrency bool
}

// Run tests a driver, each time on a new card and a new connection. Nothing else
// may run in parallel, as it checks that no goroutine is left behind.
func Run(t *testing.T, link Link) {
	if link.Connect == nil {
		t.Fatal("readertest: the Link has no Connect")
	}
	for _, s := range scenarios {
		if s.omit != nil && s.omit(link) {
			continue
		}
		before := goroutines()
		t.Run(s.name, func(t *testing.T) {
			r := &rig{T: t, Link: link, card: &Card{Card: virtual.New(virtual.Options{Protocol: link.Protocol}), Timeout: longTimeout}}
			if s.impatient {
				r.card.Timeout = shortTimeout
			}
			r.conn, r.unplug = link.Connect(t, r.card)
			if r.conn == nil || r.unplug == nil && !link.InProcess {
				t.Fatal("readertest: Connect must return a connection and, unless the link is InProcess, a way to unplug it")
			}
			defer func() {
				r.card.resume()
				if err := r.promptly(r.conn.Close); err != nil && !s.breaks {
					t.Errorf("Close: %v", err)
				}
			}()
			s.run(r)
		})
		checkGoroutines(t, s.name, before)
	}
}

// A rig is one connection under test.
type rig struct {
	*testing.T
	Link
	card   *Card
	conn   *reader.Conn
	unplug func()
}

// promptly returns what f does, and fails the test if f hangs.
func (r *rig) promptly(f func() error) error {
	r.Helper()
	done := make(chan error, 1)
	go func() { done <- f() }()
	select {
	case err := <-done:
		return err
	case <-time.After(patience):
		r.Fatalf("still waiting after %v", patience)
		return nil
	}
}

// goroutines returns the stack of each goroutine by its number.
func goroutines() map[string]string {
	buffer := make([]byte, 1<<20)
	stacks := map[string]string{}
	for stack := range strings.SplitSeq(string(buffer[:runtime.Stack(buffer, true)]), "\n\n") {
		id, _, _ := strings.Cut(stack, " [")
		stacks[id] = stack
	}
	return stacks
}

func checkGoroutines(t *testing.T, name string, before map[string]string) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		var left []string
		for id, stack := range goroutines() {
			if before[id] == "" {
				left = append(left, stack)
			}
		}
		if len(left) == 0 {
			return
		}
		if time.Now().After(deadline) {
			t.Errorf("%s left goroutines behind:\n%s", name, strings.Join(left, "\n\n"))
			return
		}
	}
}
