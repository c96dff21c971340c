package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// The labels of what a procedure does outside its steps.
const (
	setupLabel   = "setup"
	restoreLabel = "restore"
)

// commandTimeout bounds one command or reset, which a cancelled context does not
// cut short.
const commandTimeout = time.Minute

// A T is a procedure's way to the card. It is an [apdu.Transmitter], so that
// anything in the SDK can run on it. Use it from the procedure's goroutine only.
//
// Methods that end the procedure, by a skip or a failure, do not return.
type T struct {
	ctx    context.Context
	card   Card
	risk   Risk
	result Result
	stop   error // why the run cannot go on
	log    exchangeLog

	aids      []apdu.AID // of EF.DIR; nil until it is read
	active    apdu.AID   // the application on the basic channel, if known
	pins      []*borrowedPIN
	files     []*savedFile
	cleanups  []func()
	restoring string // what is being put back, once the procedure has ended

	needsICCID bool // for the report
	iccid      string
	backupDir  string
	ownsBackup bool // result.Backup holds what this procedure has saved

	shown        map[byte]bool // each SW1 that the link has delivered
	inconclusive string        // why a pass would prove too little
}

// ended is what a T panics with to leave a procedure.
type ended struct{}

// Context returns the context of the run. In a cleanup function, it is not cancelled.
func (t *T) Context() context.Context { return t.ctx }

// Info describes the link, with the ATR of the latest reset.
func (t *T) Info() reader.Info { return t.card.Conn.Info() }

// Secrets returns what the bench knows of the card. For a PIN, use [T.PIN], which
// guards the counter.
func (t *T) Secrets() Secrets { return t.card.Secrets }

// Skip ends a procedure that does not apply to the card, with the reason.
func (t *T) Skip(format string, args ...any) {
	reason := fmt.Sprintf(format, args...)
	if t.restoring != "" {
		t.notRestored(reason)
	} else {
		t.result.Outcome, t.result.Reason = Skip, reason
	}
	panic(ended{})
}

// attempt calls f, and returns the reason if f skips the procedure, which then goes on.
func (t *T) attempt(f func()) (reason string) {
	defer func() {
		v := recover()
		switch {
		case v == (ended{}) && t.result.Outcome == Skip && t.stop == nil:
			reason, t.result.Outcome, t.result.Reason = t.result.Reason, Pass, ""
		case v != nil:
			panic(v)
		}
	}()
	f()
	return ""
}

// Cleanup has f called when the procedure has ended, in whatever way, and before
// PINs and files are restored. The last one added is called first. If f fails or
// skips, the card counts as not restored.
func (t *T) Cleanup(f func()) { t.cleanups = append(t.cleanups, f) }

// Transmit sends a command and collects its whole response. A command that has been
// started is completed even if ctx is cancelled, so that the card's state is known.
func (t *T) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	return t.transmit(ctx, t.card.Conn, cmd)
}

// Hold gives sole use of the card, as [apdu.Holder] describes. It is how a
// usim.Card on t learns that a step has selected another file.
func (t *T) Hold(ctx context.Context) (apdu.Lease, error) {
	lease, err := t.card.Conn.Hold(ctx)
	if err != nil {
		return nil, err
	}
	return guardedLease{lease, t}, nil
}

type guardedLease struct {
	apdu.Lease
	t *T
}

func (l guardedLease) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	return l.t.transmit(ctx, l.Lease, cmd)
}

func (t *T) transmit(ctx context.Context, link apdu.Transmitter, cmd apdu.Command) (resp apdu.Response, err error) {
	if err := t.permit(cmd.INS, apdu.KeyRef(cmd.P2), cmd.Data); err != nil {
		return resp, err
	}
	err = t.complete(ctx, func(ctx context.Context) error {
		resp, err = link.Transmit(ctx, cmd)
		return err
	})
	return resp, err
}

// complete starts f unless the run or ctx is cancelled, and lets it finish.
func (t *T) complete(ctx context.Context, f func(context.Context) error) error {
	if err := errors.Join(t.ctx.Err(), ctx.Err()); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), commandTimeout)
	defer cancel()
	err := f(ctx)
	if errors.Is(err, reader.ErrRemoved) || errors.Is(err, reader.ErrNoCard) || errors.Is(err, reader.ErrClosed) {
		t.halt(err)
	}
	return err
}

// permit holds a ReadOnly procedure to its word, and keeps the restoring from
// blocking a key. If ins is a PIN command, key is its P2.
func (t *T) permit(ins apdu.Instruction, key apdu.KeyRef, data []byte) error {
	// The TERMINATE commands of TS 102 222, as ISO/IEC 7816-9 codes them.
	const terminateDF, terminateEF, terminateCard = 0xE6, 0xE8, 0xFE
	var changes bool
	switch ins {
	case apdu.InsUpdateBinary, apdu.InsUpdateRecord, apdu.InsIncrease, apdu.InsSetData, apdu.InsDeactivateFile,
		apdu.InsActivateFile, apdu.InsCreateFile, apdu.InsDeleteFile, apdu.InsResizeFile, terminateDF, terminateEF, terminateCard:
		changes = true
	case apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN, apdu.InsUnblockPIN:
		changes = len(data) > 0
	case apdu.InsVerifyPIN:
		changes = len(data) > 0 && !slices.ContainsFunc(t.pins, func(p *borrowedPIN) bool {
			return p.key == key && slices.Equal(data, p.value.Bytes())
		})
	}
	if p := t.borrowed(key); p != nil && p.refused && presentsPIN(ins) && len(data) > 0 {
		return fmt.Errorf("%v was not sent: the card has refused %v, and would count another try", ins, key)
	}
	if changes && t.risk == ReadOnly {
		return fmt.Errorf("%v was not sent: it can change the card, and the procedure's Risk is ReadOnly", ins)
	}
	return nil
}

// halt makes this procedure the last of the run.
func (t *T) halt(err error) {
	if t.stop == nil {
		t.stop = err
	}
}

// run carries out a procedure and restores the card, even if the goroutine exits.
func (t *T) run(procedure func(*T)) {
	defer t.card.Conn.Observe(t.observe)()
	defer t.restore()
	t.protect(func() {
		t.setup().Reset()
		t.onlySoleUse()
		if t.needsICCID || t.keepsBackup() {
			t.identify()
		}
		if t.keepsBackup() {
			t.refuseUnrestoredCard()
		}
		procedure(t)
	})
}

// onlySoleUse skips a procedure on a link that does not keep the selection from one
// lease to the next. There, an update could land in a file that has not been saved.
func (t *T) onlySoleUse() {
	epoch := func() uint64 {
		lease, err := t.Hold(t.ctx)
		t.setup().Must(err)
		defer lease.Release()
		return lease.Epoch(apdu.BasicChannel)
	}
	if first := epoch(); epoch() != first {
		t.Skip("the reader is shared, so another program may select a file between two steps")
	}
}

func (t *T) observe(e reader.Event) {
	t.log.add(e)
	if e.Kind == reader.EventReset || e.Err != nil ||
		apdu.Instruction(e.Command[1]) == apdu.InsSelect && apdu.Selection(e.Command[2]) == apdu.ByAID {
		t.active = nil
	}
	if n := len(e.Reply); n >= 2 {
		t.shown[e.Reply[n-2]] = true
	}
	t.trackPINs(e)
}

// protect calls f, and turns a panic into a failure.
func (t *T) protect(f func()) {
	defer func() {
		if v := recover(); v != nil && v != (ended{}) {
			t.record(Failure{Step: t.log.step, Expected: "the procedure to run to its end", Got: fmt.Sprintf("panic: %v", v)})
		}
	}()
	f()
}

// record keeps a failure, unless an interrupt is the cause of it.
func (t *T) record(f Failure) {
	switch {
	case t.restoring != "":
		t.notRestored(f.summary())
	case t.ctx.Err() != nil:
		t.result.Outcome, t.result.Reason = Skip, "interrupted at step "+f.Step
		t.halt(context.Cause(t.ctx))
	default:
		f.Exchanges = t.log.recent()
		t.result.Outcome, t.result.Failure = Fail, &f
	}
}
