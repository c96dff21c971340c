package mbim

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"time"
	"unicode/utf16"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/internal/control"
	"github.com/uicc/uicc/reader/internal/modemcard"
)

// A function is the modem's end of MBIM, which takes commands once it has been opened.
type function struct {
	link        *control.Link
	maxTransfer int
	transaction uint32
	isOpen      bool
	openedByUs  bool
}

func newFunction(line control.Line, maxTransfer int, timeout time.Duration) *function {
	// The replies to an earlier program may still come.
	return &function{link: control.NewLink(line, &receiver{}, timeout), maxTransfer: maxTransfer, transaction: rand.Uint32()}
}

func (f *function) nextTransaction() uint32 {
	f.transaction = f.transaction%math.MaxInt32 + 1 // 0 is for indications
	return f.transaction
}

// command sends a command, as r says, and returns the information in its reply.
func (f *function) command(ctx context.Context, op operation, info block, r control.Request) (block, error) {
	transaction := f.nextTransaction()
	r.Name, r.Key, r.Frames = op.name, uint64(transaction), op.frames(transaction, info, f.maxTransfer)
	reply, err := f.link.Call(ctx, r)
	if err != nil {
		return nil, err
	}
	if info, err = op.parseReply(reply); errors.Is(err, errNotOpened) {
		f.isOpen, f.openedByUs = false, false
	}
	return info, err
}

// control sends OPEN or CLOSE.
func (f *function) control(ctx context.Context, name string, kind uint32, body block) error {
	transaction := f.nextTransaction()
	frame := newBlock(body, kind, uint32(headerLen+len(body)), transaction)
	bytes, err := f.link.Call(ctx, control.Request{Name: name, Key: uint64(transaction), Frames: [][]byte{frame}, GivesBack: kind == typeClose})
	if err != nil {
		return err
	}
	switch reply := block(bytes); {
	case reply.number(0) == typeError:
		return functionError(name, reply)
	case reply.number(0) != fromModem|kind || len(reply) < headerLen+4:
		return malformed(name)
	case reply.number(3) != 0:
		return refusal(name, reply.number(3))
	}
	return nil
}

// open makes sure that the function is open.
func (f *function) open(ctx context.Context) (err error) {
	switch {
	case f.isOpen:
		return nil
	case f.link.Line.ProxyPath != "":
		err = f.greetProxy(ctx)
	default:
		f.isOpen, err = f.answers(ctx)
	}
	if err != nil || f.isOpen {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	f.openedByUs = true // even if the reply is lost
	err = f.control(ctx, "Open", typeOpen, newBlock(nil, uint32(f.maxTransfer)))
	f.isOpen = err == nil
	return err
}

// answers reports whether another program has left the function open. Its data connection
// would not survive our OPEN or CLOSE. Some modems are silent while they are closed.
func (f *function) answers(ctx context.Context) (bool, error) {
	brief, cancel := context.WithTimeout(ctx, f.link.Timeout/4)
	defer cancel()
	switch _, err := f.command(brief, getATR, nil, control.Request{}); {
	case err == nil, modemcard.Refused(err):
		return true, nil
	case errors.Is(err, errNotOpened), errors.Is(err, reader.ErrProtocol), errors.Is(err, context.DeadlineExceeded):
		return false, nil
	default:
		return false, err
	}
}

// greetProxy names our device, and the seconds that the proxy may take to open it.
func (f *function) greetProxy(ctx context.Context) error {
	var path []byte
	for _, unit := range utf16.Encode([]rune(f.link.Line.ProxyPath)) {
		path = le.AppendUint16(path, unit)
	}
	const pathOffset = 12
	seconds := uint32(min(f.link.Timeout, time.Hour)/time.Second) + 1
	_, err := f.command(ctx, configureProxy, newBlock(path, pathOffset, uint32(len(path)), seconds), control.Request{})
	return err
}

// close closes the function, if we have opened it. A proxy keeps it open for the others.
func (f *function) close(ctx context.Context) error {
	if !f.openedByUs {
		return nil
	}
	return f.control(ctx, "Close", typeClose, nil)
}
