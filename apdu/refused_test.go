package apdu_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/uicc/uicc/apdu"
)

func TestRefused(t *testing.T) {
	for err, want := range map[error]bool{
		apdu.StatusTechnicalProblem: true, apdu.ErrMalformed: true, apdu.ErrArgument: true, errors.ErrUnsupported: true,
		apdu.ErrFileNotFound: true, apdu.ErrRecordNotFound: true, apdu.ErrWrongStructure: true, apdu.ErrNotSupported: true,
		io.EOF: false, context.Canceled: false, apdu.ErrChannelClosed: false,
	} {
		if got := apdu.Refused(fmt.Errorf("read: %w", err)); got != want {
			t.Errorf("Refused(%v) = %t", err, got)
		}
	}
	if apdu.Refused(nil) {
		t.Error("nil is a refusal")
	}
}
