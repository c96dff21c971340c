// Package pcscdtest runs a test against a real pcscd with the two slots of the
// vpcd reader driver.
//
// vpcd listens on every interface and pcscd has one socket per machine, so the
// daemon only ever starts inside network, mount and process namespaces that
// Run makes for it. USB readers are hidden from it.
package pcscdtest

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
	"github.com/uicc/uicc/reader/vpcd"
)

const (
	slots     = 2
	firstPort = 35963
	// daemonPoll is how often pcscd asks vpcd whether there is a card.
	daemonPoll = 400 * time.Millisecond
	// patience bounds each wait for the daemon, on however busy a machine.
	patience = 30 * time.Second
)

// A Daemon is a running pcscd. Its slots are 0 and 1.
type Daemon struct {
	process *exec.Cmd
	stop    sync.Once
}

// Reader returns the PC/SC name of a slot.
func (*Daemon) Reader(slot int) string { return fmt.Sprintf("Virtual PCD 00 %02d", slot) }

// Addr returns the address that the card of a slot dials.
func (*Daemon) Addr(slot int) string { return fmt.Sprintf("127.0.0.1:%d", firstPort+slot) }

// Stop ends the daemon before the test does.
func (d *Daemon) Stop() {
	d.stop.Do(func() {
		_ = d.process.Process.Kill()
		_ = d.process.Wait()
	})
}

// Insert serves a card in a slot and waits until pcscd has seen it. The card
// leaves when remove is called or the test ends; remove waits for that too.
func (d *Daemon) Insert(t testing.TB, slot int, card *reader.Conn) (remove func()) {
	t.Helper()
	for attempt := 1; ; attempt++ {
		ctx, cancel := context.WithCancel(context.Background())
		var serving sync.WaitGroup
		serving.Go(func() { _ = vpcd.Serve(ctx, d.Addr(slot), card, vpcd.Options{}) }) // a failure shows as a missing card
		remove = sync.OnceFunc(func() {
			cancel()
			serving.Wait()
			d.WaitEmpty(t, slot)
		})
		if _, err := poll(time.Duration(attempt)*4*daemonPoll, holdsCard(slot)); err == nil {
			t.Cleanup(remove)
			return remove
		} else if remove(); attempt == 5 {
			t.Fatalf("pcscd does not see the card in %s: %v", d.Reader(slot), err)
		}
		// If pcscd learns of a removal by failing to power the card off, and
		// the next card comes before its next poll, it never sees that one.
		time.Sleep(2 * daemonPoll)
	}
}

func holdsCard(slot int) func([]pcsc.Reader) bool {
	return func(readers []pcsc.Reader) bool {
		return len(readers) == slots && readers[slot].Present && len(readers[slot].ATR) > 0
	}
}

// WaitCard waits until pcscd sees a card in a slot.
func (d *Daemon) WaitCard(t testing.TB, slot int) {
	t.Helper()
	await(t, "a card in "+d.Reader(slot), holdsCard(slot))
}

// WaitEmpty waits until pcscd sees no card in a slot, or has stopped.
func (d *Daemon) WaitEmpty(t testing.TB, slot int) {
	t.Helper()
	await(t, "the card to leave "+d.Reader(slot), func(readers []pcsc.Reader) bool {
		return len(readers) < slots || !readers[slot].Present
	})
}

func await(t testing.TB, what string, done func([]pcsc.Reader) bool) {
	t.Helper()
	if readers, err := poll(patience, done); err != nil {
		t.Fatalf("waiting for %s: readers %+v: %v", what, readers, err)
	}
}

func poll(limit time.Duration, done func([]pcsc.Reader) bool) ([]pcsc.Reader, error) {
	for deadline := time.Now().Add(limit); ; time.Sleep(10 * time.Millisecond) {
		readers, err := pcsc.Readers(context.Background())
		if done(readers) {
			return readers, nil
		}
		if time.Now().After(deadline) {
			return readers, errors.Join(context.DeadlineExceeded, err)
		}
	}
}
