// Package atomicfile replaces files so that a crash leaves either the old
// content or the new, never a part of one.
package atomicfile

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/pkg/errors"
)

// maxLinks bounds a chain of symbolic links.
const maxLinks = 40

// Write replaces the named file with data. See WriteFunc.
func Write(name string, data []byte) error {
	return WriteFunc(name, func(w io.Writer) error {
		_, err := w.Write(data)
		return errors.WithStack(err)
	})
}

// WriteFunc replaces the named file with what write produces, and returns once
// that is on disk. The file gets mode 0600. If write fails, the old file stays.
//
// A symbolic link is followed, not replaced. A device or a pipe, such as
// /dev/stdout, cannot be replaced and is written in place.
func WriteFunc(name string, write func(io.Writer) error) error {
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return writeInPlace(name, write)
	}
	target, err := follow(name)
	if err != nil {
		return failure(name, err)
	}
	dir, _ := filepath.Split(target)
	if dir == "" {
		dir = "."
	}
	tmp, err := os.CreateTemp(dir, ".uicc-*.tmp")
	if err != nil {
		return failure(name, err)
	}
	renamed := false
	defer func() {
		if !renamed {
			tmp.Close()
			os.Remove(tmp.Name())
		}
	}()
	if err := write(tmp); err != nil {
		return err
	}
	if err := tmp.Sync(); err != nil {
		return failure(name, err)
	}
	if err := tmp.Close(); err != nil {
		return failure(name, err)
	}
	if err := os.Rename(tmp.Name(), target); err != nil {
		return failure(name, err)
	}
	renamed = true
	SyncDir(dir)
	return nil
}

// SyncDir makes the directory's entries durable, where the system can: Windows
// and some network file systems cannot, and offer nothing else.
func SyncDir(dir string) {
	if runtime.GOOS == "windows" {
		return
	}
	if d, err := os.Open(dir); err == nil {
		d.Sync()
		d.Close()
	}
}

func writeInPlace(name string, write func(io.Writer) error) error {
	f, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return failure(name, err)
	}
	if err := write(f); err != nil {
		f.Close()
		return err
	}
	return errors.WithStack(f.Close())
}

// follow resolves symbolic links in the last element, whose target need not exist.
func follow(name string) (string, error) {
	for range maxLinks {
		target, err := os.Readlink(name)
		if err != nil {
			return name, nil
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(name)
			target = dir + target // not Join: ".." must be resolved by the system
		}
		name = target
	}
	return "", errors.New("too many levels of symbolic links")
}

// failure names the file that the caller asked for, not the temporary one.
func failure(name string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return errors.WithStack(&fs.PathError{Op: "write", Path: name, Err: err})
}
