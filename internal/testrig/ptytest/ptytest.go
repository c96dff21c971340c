// Package ptytest puts a simulated device on a pseudo-terminal, for tests.
package ptytest
