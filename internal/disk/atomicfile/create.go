package atomicfile

import (
	"cmp"
	"os"
	"path/filepath"
)

// Create writes a new file with mode 0600, and returns once that is on disk. If the
// name is taken, even by a link that leads nowhere, the error matches fs.ErrExist.
// A write that fails leaves no file.
func Create(name string, data []byte) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return failure(name, err)
	}
	_, err = f.Write(data)
	if err = cmp.Or(err, f.Sync(), f.Close()); err != nil {
		os.Remove(name)
		return failure(name, err)
	}
	SyncDir(filepath.Dir(name))
	return nil
}
