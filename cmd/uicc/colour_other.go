//go:build !windows

package main

import "os"

// enableColour has nothing to do where terminals always follow escape sequences.
func enableColour(*os.File) (restore func(), ok bool) { return func() {}, true }
