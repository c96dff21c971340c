//go:build !windows && (!unix || aix || solaris)

package journal

import (
	"errors"
	"fmt"
	"os"
)

func lockFile(*os.File) error {
	return fmt.Errorf("lock a file on this system: %w", errors.ErrUnsupported)
}
