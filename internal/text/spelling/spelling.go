// Package spelling writes the name of a column or variable for people. Programs get
// such a name as its letters and digits alone.
package spelling

// Of returns a name as the manual writes it.
func Of(name string) string {
	if name == "mnclength" {
		return "mnc_length"
	}
	return name
}

// OfAll is [Of] for each of the names.
func OfAll(names []string) []string {
	spelled := make([]string, len(names))
	for i, name := range names {
		spelled[i] = Of(name)
	}
	return spelled
}
