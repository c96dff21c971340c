// Package version tells which release of this module a program was built with.
package version

import "runtime/debug"

const module = "github.com/uicc/uicc"

// String returns the module's version, or "(devel)" for a build from a clone.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Replace == nil && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
