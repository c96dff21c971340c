//go:build !noserialport

package serialport

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/uicc/uicc/internal/testrig/ptytest"
	"github.com/uicc/uicc/internal/testrig/testkit"
)

func TestMarksSplitAnywhere(t *testing.T) {
	in, want := testkit.Hex("3B FFFF 00 FF00FF FF0000 FFFF"), testkit.Hex("3B FF 00 FF 00 FF")
	for size := 1; size <= len(in); size++ {
		var m marks
		var got []byte
		for piece := range slices.Chunk(bytes.Clone(in), size) {
			got = append(got, piece[:m.strip(piece)]...)
		}
		if !bytes.Equal(got, want) || m.damaged.Load() != 2 {
			t.Errorf("pieces of %d: %X with %d damaged", size, got, m.damaged.Load())
		}
	}
}

// The kernel escapes FF on a pseudo-terminal as it does on a real port, also after
// the library has changed the format.
func TestMarksAgreeWithTheKernel(t *testing.T) {
	name, _ := ptytest.Serve(t, func(master io.ReadWriter) error {
		_, err := io.Copy(struct{ io.Writer }{master}, struct{ io.Reader }{master})
		return err
	})
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	opened, err := Open(name, Format{Baud: 9600, Parity: EvenParity})
	if err != nil {
		t.Fatal(err)
	}
	defer opened.Close()
	p := opened.(*port)
	if p.marked = (claim{fd}).markParity(); !p.marked || p.HasModemLines() {
		t.Fatalf("marked: %v, modem lines: %v", p.marked, p.HasModemLines())
	}
	if err := p.SetFormat(Format{Baud: 111600, Parity: OddParity, TwoStopBits: true}); err != nil {
		t.Fatal(err)
	}
	sent := testkit.Hex("FF 00 41 FF FF 0D 0A 11 13 03 7F")
	got := make([]byte, len(sent))
	if _, err := p.Write(sent); err != nil {
		t.Fatal(err)
	}
	if _, err := io.ReadFull(p, got); err != nil || !bytes.Equal(got, sent) || p.Damaged() != 0 {
		t.Errorf("got %X with %d damaged, %v", got, p.Damaged(), err)
	}
}
