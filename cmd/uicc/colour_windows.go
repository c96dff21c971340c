package main

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableColour makes a console follow escape sequences until restore is called.
// A console from before Windows 10 refuses, and gets no colour.
func enableColour(f *os.File) (restore func(), ok bool) {
	const escapes = windows.ENABLE_PROCESSED_OUTPUT | windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING
	console := windows.Handle(f.Fd())
	var mode uint32
	if windows.GetConsoleMode(console, &mode) != nil || windows.SetConsoleMode(console, mode|escapes) != nil {
		return func() {}, false
	}
	return func() { windows.SetConsoleMode(console, mode) }, true
}
