// Package projecttest has the tests of the project as a whole: its layering, its
// API listing and its documentation.
package projecttest
