package readerspec

import (
	"context"
	"errors"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
)

func replayDriver() (settings, opener) {
	return nil, func(_ context.Context, file string, _ Options) (*reader.Conn, error) {
		conn, err := trace.Open(file, trace.Options{})
		if err != nil {
			return nil, err
		}
		return afterClose(conn, unlessReported), nil
	}
}

// unlessReported drops a mismatch that a command has already returned.
func unlessReported(err error) error {
	if mismatch, ok := errors.AsType[*trace.MismatchError](err); ok && mismatch.Got != "" {
		return nil
	}
	return err
}
