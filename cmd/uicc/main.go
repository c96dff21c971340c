// Command uicc reads, changes and tests SIM cards. Run "uicc --help", or
// "uicc --reader virtual info" to try it without a card.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	ctx, cancel := context.WithCancel(context.Background())
	a.watchSignals(cancel)
	// A closed pipe must not end the process before the card is released and saved.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(a.main(ctx, os.Args[1:]))
}

// repeatGrace is how long a second signal counts as the first. timeout(1) sends its signal
// twice, and a process that ended at once would leave its channels open in a modem.
const repeatGrace = 250 * time.Millisecond

// watchSignals ends the running command through its context. After that, a
// second Ctrl-C or SIGTERM ends the process at once.
func (a *app) watchSignals(cancel context.CancelFunc) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
		// A closing terminal sends SIGHUP twice, and the card may still need restoring.
		// This handler stays for good: a later signal.Ignore would leave a gap.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	go func() {
		for s := range signals {
			if interrupt := a.onInterrupt.Swap(nil); s == os.Interrupt && interrupt != nil {
				(*interrupt)()
				continue
			}
			cancel()
			time.AfterFunc(repeatGrace, func() { signal.Stop(signals) })
			return
		}
	}()
}

// main runs one command line and returns the exit status.
func (a *app) main(ctx context.Context, args []string) int {
	ctx, a.stdout.onError = context.WithCancel(ctx)
	defer a.stdout.onError()
	root := a.rootCommand()
	root.SetArgs(args)
	err := a.execute(ctx, root)
	if a.stdout.err != nil && (err == nil || errors.Is(err, context.Canceled)) {
		err = a.stdout.err
	}
	closeErr := a.close()
	if errors.Is(err, syscall.EPIPE) && err == a.stdout.err && closeErr == nil {
		return exitFailed // quietly, as in "uicc ls | head"
	}
	if err = errors.Join(err, closeErr); err == nil {
		return exitDone
	}
	a.report(err)
	if _, ok := errors.AsType[*usageError](err); ok {
		return exitUsage
	}
	return exitFailed
}
