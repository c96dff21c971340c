//go:build !unix

package provision

// hasHardLinks is false where os.Stat does not count a file's names.
func hasHardLinks(string) bool { return false }
