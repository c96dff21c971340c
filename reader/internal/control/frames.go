package control

import (
	"bufio"
	"bytes"
	"io"
)

const (
	// HeaderLen is how many bytes every frame has, in both protocols.
	HeaderLen = 12
	// MaxMessage bounds a frame, and a message made of several. It has room for the
	// longest response of a card.
	MaxMessage = 66 << 10
)

// A Receiver understands what a modem sends. One goroutine calls its methods.
type Receiver interface {
	// FrameSize returns the size of the frame that starts with these HeaderLen bytes, or
	// 0 if no frame does.
	FrameSize(header []byte) int
	// Receive takes in a frame, which it may keep.
	Receive(frame []byte) Arrival
}

// An Arrival is what a frame means. The zero value is nothing that concerns us.
type Arrival struct {
	// Key, if not 0, is that of the request which Reply answers.
	Key   uint64
	Reply []byte
	// Reset says that the modem has announced the end of the card's session.
	Reset bool
}

// ReadFrames gives each frame to r and its meaning to take, until reading fails. It skips
// bytes that start no frame.
func ReadFrames(line io.Reader, r Receiver, take func(Arrival)) error {
	// Each Read has room for a whole frame, as some devices drop what does not fit.
	buffer := bufio.NewReaderSize(line, 2*MaxMessage)
	for {
		header, err := buffer.Peek(HeaderLen)
		if err != nil {
			return err
		}
		size := r.FrameSize(header)
		if size < HeaderLen || size > MaxMessage {
			_, _ = buffer.Discard(1) // it is in the buffer
			continue
		}
		frame, err := buffer.Peek(size)
		if err != nil {
			return err
		}
		take(r.Receive(bytes.Clone(frame)))
		_, _ = buffer.Discard(size)
	}
}
