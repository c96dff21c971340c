package testkit

import "testing"

// UICCs returns the names of the corpus's images of physical UICCs.
func UICCs() []string {
	return []string{"sysmoisim-sja2", "sysmoisim-sja5", "sysmousim-sjs1", "fairwaves", "wavemobile"}
}

// Cards returns [UICCs] and the corpus's one 2G SIM.
func Cards() []string { return append(UICCs(), "sysmosim-gr1") }

// CardImage returns the path of the image of one of [Cards].
func CardImage(t testing.TB, name string) string {
	t.Helper()
	return Data(t, "cards/"+name+".json")
}
