package stream

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

var errs = Errors{Silent: errors.New("silent"), Broken: errors.New("broken"), Closed: errors.New("closed")}

func TestWriteToAStuckLineKeepsItsOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		s := New(ours, errs)
		defer s.Close()
		for _, text := range []string{"a", "b"} { // the second never starts
			if err := s.Write(t.Context(), []byte(text), time.Second); err != errs.Silent {
				t.Errorf("%s: %v", text, err)
			}
		}
		go func() { _ = s.Write(context.Background(), []byte("c"), time.Second) }()
		got := make([]byte, 2)
		if _, err := io.ReadFull(theirs, got); err != nil || string(got) != "ac" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

// pollingUART neither blocks nor closes, and takes one byte a write.
type pollingUART chan byte

func (u pollingUART) Write(p []byte) (int, error) { u <- p[0]; return 1, nil }

func (u pollingUART) Read(p []byte) (int, error) {
	select {
	case p[0] = <-u:
		return 1, nil
	default:
		return 0, nil
	}
}

func TestPollingUART(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(make(pollingUART, 2), errs)
		if err := s.Write(t.Context(), []byte("ab"), time.Second); err != nil {
			t.Fatal(err)
		}
		for _, want := range []byte("ab") {
			if got, err := s.Next(t.Context(), time.Second); got != want || err != nil {
				t.Errorf("got %q, %v", got, err)
			}
		}
		s.Close()
		if _, err := s.Next(t.Context(), time.Second); err != errs.Closed {
			t.Errorf("after Close: %v", err)
		}
		time.Sleep(idlePoll)
	})
}

func TestEndlessLineIsNotHoarded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		s := New(ours, errs)
		defer s.Close()
		go func() { _, _ = theirs.Write(make([]byte, 1<<20)) }()
		synctest.Wait()
		if n := len(s.Drain()); n != chunkSize*maxChunks {
			t.Errorf("read ahead %d bytes", n)
		}
	})
}

// stuckPort has a Close that waits for its Read, which nothing interrupts.
type stuckPort struct {
	io.Writer
	release chan struct{}
}

func (p stuckPort) Read([]byte) (int, error) { <-p.release; return 0, io.EOF }
func (p stuckPort) Close() error             { <-p.release; return nil }

func TestCloseOfAStuckPortReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		port := stuckPort{release: make(chan struct{})}
		defer close(port.release)
		if err := New(port, errs).Close(); err != nil {
			t.Error(err)
		}
	})
}
