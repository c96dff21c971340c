//go:build (linux || darwin || freebsd || openbsd || windows) && !tinygo && !noserialport

package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"sync"
	"syscall"

	pkgerrors "github.com/pkg/errors"
	"go.bug.st/serial"
)

// Open opens a port for our sole use, with RTS and DTR on. It fails with ErrBusy if
// another program has locked the port.
func Open(name string, f Format) (Port, error) {
	if name == "" {
		return nil, errors.New("no port was named")
	}
	claim, err := claimPort(name, lockDirs)
	if err != nil {
		return nil, err
	}
	// Mode.InitialStatusBits stays nil: with it, a port that has no modem
	// lines does not open.
	opened, err := serial.Open(name, mode(f))
	if err != nil {
		claim.release()
		return nil, pkgerrors.WithStack(explain(err))
	}
	p := &port{Port: opened, flushAborts: runtime.GOOS == "windows", keepsRate: runtime.GOOS == "darwin"}
	p.release = sync.OnceFunc(claim.release)
	p.marked = f.Parity != NoParity && p.HasModemLines() && claim.markParity()
	return p, nil
}

func explain(err error) error {
	e, ok := errors.AsType[*serial.PortError](err)
	if !ok {
		return err
	}
	switch e.Code() {
	case serial.PortBusy:
		return ErrBusy
	case serial.PortNotFound:
		return fs.ErrNotExist
	case serial.PermissionDenied:
		return fmt.Errorf("%w: the user needs access to the port, often through the group dialout", fs.ErrPermission)
	case serial.InvalidSerialPort:
		return fmt.Errorf("not a serial port, or not one for this baud rate (%w)", err)
	}
	return err
}

func hasCode(err error, code serial.PortErrorCode) bool {
	e, ok := errors.AsType[*serial.PortError](err)
	return ok && e.Code() == code
}

func mode(f Format) *serial.Mode {
	m := &serial.Mode{BaudRate: f.Baud, DataBits: 8}
	switch f.Parity {
	case EvenParity:
		m.Parity = serial.EvenParity
	case OddParity:
		m.Parity = serial.OddParity
	}
	if f.TwoStopBits {
		m.StopBits = serial.TwoStopBits
	}
	return m
}

type port struct {
	serial.Port
	release func() // gives up our claim
	// keepsRate says that the library writes the current rate back whenever it sets
	// another that is not standard, or opens the port. macOS refuses that unless the
	// current rate is a standard one (go.bug.st/serial, issue 207).
	keepsRate   bool
	flushAborts bool
	marked      bool
	marks       marks

	writing sync.Mutex
	closed  bool
}

// standardBaud is a rate that every system has a constant for.
const standardBaud = 9600

func (p *port) SetFormat(f Format) error {
	err := p.SetMode(mode(f))
	if p.keepsRate && errors.Is(err, syscall.EINVAL) {
		standard := f
		standard.Baud = standardBaud
		if err = p.SetMode(mode(standard)); err == nil {
			err = p.SetMode(mode(f))
		}
	}
	// On Windows a refused rate is InvalidSerialPort, and closes the port.
	if hasCode(err, serial.InvalidSpeed) || hasCode(err, serial.InvalidSerialPort) || errors.Is(err, syscall.EINVAL) {
		err = ErrRate
	}
	return pkgerrors.WithStack(err)
}

func (p *port) HasModemLines() bool {
	_, err := p.GetModemStatusBits()
	return err == nil
}

func (p *port) Damaged() int64 { return p.marks.damaged.Load() }

// ResetInputBuffer does nothing on Windows. There the library's also aborts the
// Read that is waiting, which then reports a closed port. As one always is waiting,
// the system holds nothing to drop.
func (p *port) ResetInputBuffer() error {
	if p.flushAborts {
		return nil
	}
	return p.Port.ResetInputBuffer()
}

var errHighDescriptor = errors.New("the serial library cannot wait on a descriptor above 1023: open the port while fewer files are open")

func (p *port) Read(b []byte) (n int, err error) {
	defer func() { // the library indexes an fd_set with no check
		if recover() != nil {
			n, err = 0, errHighDescriptor
		}
	}()
	n, err = p.Port.Read(b)
	if p.marked {
		n = p.marks.strip(b[:n])
	}
	return n, err
}

// Write makes up for the library's, which reports a signal as an error and
// would write to a descriptor that Close has given back.
func (p *port) Write(b []byte) (int, error) {
	p.writing.Lock()
	defer p.writing.Unlock()
	if p.closed {
		return 0, fs.ErrClosed
	}
	for {
		n, err := p.Port.Write(b)
		if n > 0 || !errors.Is(err, syscall.EINTR) {
			return n, err
		}
	}
}

func (p *port) Close() error {
	defer p.release()
	if p.writing.TryLock() {
		if p.keepsRate && !p.closed {
			_ = p.SetMode(mode(Format{Baud: standardBaud})) // for the next Open; the port may be gone
		}
		p.closed = true
		p.writing.Unlock()
	} else {
		// Closing does not wake a Write that the other end holds up; emptying
		// the queue does.
		_ = p.ResetOutputBuffer()
	}
	return p.Port.Close()
}
