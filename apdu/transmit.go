package apdu

import "context"

// A Transmitter carries commands to a card. A reader connection, a logical
// channel and a secure channel all are one.
//
// An error means that no response came, so the command may or may not have
// run. What the card said, good or bad, is in the Response.
type Transmitter interface {
	Transmit(ctx context.Context, cmd Command) (Response, error)
}

// TransmitterFunc makes a Transmitter of a function.
type TransmitterFunc func(ctx context.Context, cmd Command) (Response, error)

// Transmit calls f.
func (f TransmitterFunc) Transmit(ctx context.Context, cmd Command) (Response, error) {
	return f(ctx, cmd)
}

// A Request builds a command, on the basic channel. A field out of range gives
// an error that matches [ErrArgument].
type Request interface {
	Command() (Command, error)
}

// A Query is a Request whose response holds a T. Parse returns the [Status] as
// an error if the card refused, and [ErrMalformed] if the data is not a T.
type Query[T any] interface {
	Request
	Parse(Response) (T, error)
}

// Send builds and transmits a request. If the card does not end it normally,
// the error is the [Status], and the response is returned as well. A write that
// succeeded after internal retries (63CX) is no error.
func Send(ctx context.Context, t Transmitter, r Request) (Response, error) {
	cmd, err := r.Command()
	if err != nil {
		return Response{}, err
	}
	resp, err := t.Transmit(ctx, cmd)
	if err != nil {
		return Response{}, err
	}
	if _, retried := resp.SW.Tries(); retried && writesFile(cmd.INS) {
		return resp, nil
	}
	return resp, resp.Err()
}

func writesFile(ins Instruction) bool {
	switch ins {
	case InsUpdateBinary, InsUpdateRecord, InsIncrease, InsSetData, InsDeactivateFile, InsActivateFile,
		InsCreateFile, InsDeleteFile, InsResizeFile:
		return true
	}
	return false
}

// Do builds and transmits a query, and parses the response.
func Do[T any](ctx context.Context, t Transmitter, q Query[T]) (T, error) {
	var none T
	cmd, err := q.Command()
	if err != nil {
		return none, err
	}
	resp, err := t.Transmit(ctx, cmd)
	if err != nil {
		return none, err
	}
	return q.Parse(resp)
}
