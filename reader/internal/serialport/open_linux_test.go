//go:build !noserialport

package serialport

import (
	"errors"
	"io"
	"os"
	"testing"

	"github.com/uicc/uicc/internal/testrig/ptytest"
)

func TestHighDescriptorIsAnError(t *testing.T) {
	name, _ := ptytest.Serve(t, func(master io.ReadWriter) error {
		_, err := io.Copy(io.Discard, master)
		return err
	})
	const setSize = 1024
	for range setSize {
		file, err := os.Open(os.DevNull)
		if err != nil {
			return // this system gives out no such descriptor
		}
		defer file.Close()
	}
	port, err := Open(name, Format{Baud: 9600})
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	if _, err := port.Read(make([]byte, 1)); !errors.Is(err, errHighDescriptor) {
		t.Errorf("got %v", err)
	}
}

func TestNoFlushWhereItWouldAbortTheRead(t *testing.T) {
	p := &port{flushAborts: true} // any call of the library panics
	if err := p.ResetInputBuffer(); err != nil {
		t.Error(err)
	}
}
