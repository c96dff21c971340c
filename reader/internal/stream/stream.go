// Package stream puts time limits and cancellation on any io.ReadWriter, for
// the drivers that talk to a card or a modem a character at a time.
package stream

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"
)

// Errors are the caller's names for what goes wrong on a line.
type Errors struct {
	Silent error // the other end did not send, or take, a byte in time
	Broken error // the line failed, as an unplugged port does
	Closed error // Close was called
}

const (
	chunkSize = 512
	maxChunks = 128 // read ahead at most chunkSize * maxChunks bytes

	// idlePoll paces a Read that does not block, as a firmware UART's may not.
	idlePoll = time.Millisecond
	// closeWait is how long Close waits for a Read that it cannot interrupt.
	closeWait = 250 * time.Millisecond
	// stuckWait is how long it waits for the line's own Close. That of a serial
	// port waits for the next byte if another program, or a flush, has taken those
	// that its Read had seen coming.
	stuckWait = 2 * time.Second
)

// Stream reads ahead from a line on one goroutine, until Close. Only Close
// may be called during another call, which it ends.
type Stream struct {
	line    io.ReadWriter
	chunks  chan []byte // closed when reading has ended; readErr then says why
	readErr error
	unread  []byte
	writing chan error // a Write that its caller gave up on, or nil
	errs    Errors

	mu      sync.Mutex // orders the start of a goroutine with Close
	closed  chan struct{}
	running sync.WaitGroup
}

// New takes a line over.
func New(line io.ReadWriter, errs Errors) *Stream {
	s := &Stream{line: line, errs: errs, chunks: make(chan []byte, maxChunks), closed: make(chan struct{})}
	s.running.Go(s.readAhead)
	return s
}

func (s *Stream) readAhead() {
	defer close(s.chunks)
	s.readErr = io.ErrClosedPipe
	buf := make([]byte, chunkSize)
	for !s.isClosed() {
		n, err := s.line.Read(buf)
		if n > 0 {
			select {
			case s.chunks <- bytes.Clone(buf[:n]):
			case <-s.closed:
			}
		}
		if err != nil {
			s.readErr = err
			return
		}
		if n == 0 {
			time.Sleep(idlePoll)
		}
	}
}

func (s *Stream) isClosed() bool {
	select {
	case <-s.closed:
		return true
	default:
		return false
	}
}

// Next returns the next byte. It waits at most wait for one, and with a wait
// of zero takes only what has already arrived.
func (s *Stream) Next(ctx context.Context, wait time.Duration) (byte, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if len(s.unread) == 0 {
		if err := s.fill(ctx, wait); err != nil {
			return 0, err
		}
	}
	b := s.unread[0]
	s.unread = s.unread[1:]
	return b, nil
}

func (s *Stream) fill(ctx context.Context, wait time.Duration) error {
	if wait > 0 && len(s.chunks) == 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case chunk, ok := <-s.chunks:
			return s.take(chunk, ok)
		case <-ctx.Done():
			return ctx.Err()
		case <-s.closed:
			return s.errs.Closed
		case <-timer.C:
		}
	}
	select {
	case chunk, ok := <-s.chunks:
		return s.take(chunk, ok)
	default:
		return s.errs.Silent
	}
}

func (s *Stream) take(chunk []byte, ok bool) error {
	if !ok {
		return s.broken(s.readErr)
	}
	s.unread = chunk
	return nil
}

func (s *Stream) broken(err error) error {
	if s.isClosed() {
		return s.errs.Closed
	}
	return fmt.Errorf("%w: %w", s.errs.Broken, errors.WithStack(err))
}

// Unread puts bytes back, to be read before all others.
func (s *Stream) Unread(b []byte) {
	s.unread = append(bytes.Clone(b), s.unread...)
}

// Pending reports whether bytes have arrived that are not yet read.
func (s *Stream) Pending() bool { return len(s.unread) > 0 || len(s.chunks) > 0 }

// Drain takes the bytes that have already arrived.
func (s *Stream) Drain() []byte {
	b := s.unread
	s.unread = nil
	for range len(s.chunks) {
		b = append(b, <-s.chunks...)
	}
	return b
}

// Write sends b, waiting at most wait for the line to take it. After an error
// any part of b may have been sent, or may still be.
func (s *Stream) Write(ctx context.Context, b []byte, wait time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	if s.writing != nil {
		if err := s.finishWrite(ctx, timer); err != nil {
			return err
		}
	}
	if !s.startWrite(bytes.Clone(b)) {
		return s.errs.Closed
	}
	return s.finishWrite(ctx, timer)
}

func (s *Stream) startWrite(b []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isClosed() {
		return false
	}
	done := make(chan error, 1)
	s.writing = done
	s.running.Go(func() { done <- writeAll(s.line, b) })
	return true
}

func (s *Stream) finishWrite(ctx context.Context, timer *time.Timer) error {
	select {
	case err := <-s.writing:
		s.writing = nil
		if err != nil {
			return s.broken(err)
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-s.closed:
		return s.errs.Closed
	case <-timer.C:
		return s.errs.Silent
	}
}

// writeAll goes on after a short write, which a serial port may report with
// no error.
func writeAll(w io.Writer, b []byte) error {
	for len(b) > 0 {
		n, err := w.Write(b)
		if err != nil {
			return err
		}
		if n == 0 {
			return io.ErrShortWrite
		}
		b = b[n:]
	}
	return nil
}

// Close closes the line if it is an io.Closer, and then waits for the
// goroutines. One that is in a call which nothing interrupts ends when that
// call returns.
func (s *Stream) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isClosed() {
		return nil
	}
	close(s.closed)
	c, ok := s.line.(io.Closer)
	if !ok {
		return nil
	}
	result, ended := make(chan error, 1), make(chan struct{})
	go func() { result <- c.Close(); s.running.Wait(); close(ended) }()
	var err error
	select {
	case err = <-result:
	case <-time.After(stuckWait):
		return nil
	}
	timer := time.NewTimer(closeWait)
	defer timer.Stop()
	select {
	case <-ended:
	case <-timer.C:
	}
	return errors.WithStack(err)
}

// Sleep waits for d, or until ctx is done.
func Sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return ctx.Err()
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
