package provision

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/usim/suci"
)

//go:embed ready/*.yaml
var readyFiles embed.FS

// A ReadyProfile is the name of a profile that comes with this package. Each takes the
// variables imsi, ki, opc or op, and mnc_length, which a list from [Generate] has.
type ReadyProfile string

// The ready profiles.
const (
	ReadyLTE    ReadyProfile = "lte"
	Ready5G     ReadyProfile = "5g"      // with the null scheme, which sends the IMSI in the clear
	Ready5GSUCI ReadyProfile = "5g-suci" // also takes the variables of [SUCIValues]
	ReadyVoLTE  ReadyProfile = "volte"
)

// ReadyProfiles returns the names of all ready profiles.
func ReadyProfiles() []ReadyProfile {
	return []ReadyProfile{ReadyLTE, Ready5G, Ready5GSUCI, ReadyVoLTE}
}

// SUCIValues returns the variables suci_scheme, suci_key_id and suci_public_key for a home
// network's key. Give them to [Profile.With] of [Ready5GSUCI].
func SUCIValues(key suci.PublicKey) map[string]string {
	return map[string]string{
		"suci_scheme":     key.Scheme.String(),
		"suci_key_id":     fmt.Sprint(key.ID),
		"suci_public_key": fmt.Sprintf("%X", []byte(key.Bytes)),
	}
}

// Text returns the profile as YAML, to start one's own from. Its first line is a comment
// that says what it is for. For an unknown name, the error matches apdu.ErrArgument.
func (r ReadyProfile) Text() (string, error) {
	if !slices.Contains(ReadyProfiles(), r) {
		var names []string
		for _, known := range ReadyProfiles() {
			names = append(names, string(known))
		}
		hint := suggest.Hint(string(r), slices.Values(names))
		if hint == "" {
			hint = "; there are " + strings.Join(names, ", ")
		}
		return "", badOption("no ready profile is called %q%s", string(r), hint)
	}
	text, err := readyFiles.ReadFile("ready/" + string(r) + ".yaml")
	return string(text), err
}

// Profile returns the profile, with all its variables open.
func (r ReadyProfile) Profile() (*Profile, error) {
	text, err := r.Text()
	if err != nil {
		return nil, err
	}
	return ReadProfile(strings.NewReader(text), ReadOptions{})
}
