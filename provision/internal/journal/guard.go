package journal

import (
	"os"

	"github.com/pkg/errors"
)

// Guard keeps other processes that call it away from a file that is about to be replaced,
// and so cannot be locked itself. It locks a file beside it, which release removes. One
// that a crash has left is not locked, and harms nothing. If another process has the
// lock, the error is [ErrBusy].
func Guard(name string) (release func(), err error) {
	name += ".lock"
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if err := lockFile(file); err != nil {
		file.Close()
		return nil, err
	}
	locked, _ := file.Stat()
	if named, err := os.Stat(name); err != nil || !os.SameFile(locked, named) {
		file.Close()
		return nil, ErrBusy // its last holder removed it meanwhile
	}
	return func() {
		if locked.Size() > 0 { // the name is of somebody's own file
			file.Close()
			return
		}
		err := os.Remove(name)
		if file.Close(); err != nil {
			os.Remove(name) // Windows removes no open file
		}
	}, nil
}
