package explain

import (
	"compress/gzip"
	"fmt"
	"io"
)

// maxCapture is the most bytes of a capture that are read, after decompression.
const maxCapture = 256 << 20

var errTooLarge = fmt.Errorf("the capture is larger than %d MiB: split it with editcap", maxCapture>>20)

// checkSize refuses an input that is past the limit before any of it is explained,
// if the input can be read twice, as a file can. It leaves the input where it was.
func checkSize(r io.Reader) error {
	file, ok := r.(io.ReadSeeker)
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil { // a pipe
		return nil
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil || end <= start { // a terminal or a device
		return nil
	}
	if end-start > maxCapture {
		return errTooLarge
	}
	if _, err := file.Seek(start, io.SeekStart); err != nil {
		return err
	}
	if unzipped, err := gzip.NewReader(file); err == nil {
		// Damage is reported later, after the steps that come before it.
		if n, _ := io.CopyN(io.Discard, unzipped, maxCapture+1); n > maxCapture {
			return errTooLarge
		}
	}
	_, err = file.Seek(start, io.SeekStart)
	return err
}

// A limitedReader fails past its limit, where io.LimitReader would just end.
type limitedReader struct {
	r    io.Reader
	left int
}

func (l *limitedReader) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if l.left -= n; l.left < 0 {
		return 0, errTooLarge
	}
	return n, err
}
