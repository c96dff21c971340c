package projecttest

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

const module = "github.com/uicc/uicc"

// floors says how high each public package stands. Imports point down.
var floors = map[string]int{
	"tlv":  1,
	"apdu": 2, "fcp": 2,
	"usim": 3, "usim/ef": 3, "usim/aka": 3, "usim/suci": 3, "usim/attach": 3, "securechannel": 3, "cardimage": 3, "reader": 3,
	"reader/pcsc": 3, "reader/modem": 3, "reader/serial": 3, "reader/vpcd": 3, "reader/trace": 3,
	"euicc":      3,
	"reader/qmi": 3, "reader/mbim": 3, "reader/wwan": 3,
	"ota":            3,
	"globalplatform": 3, "globalplatform/aram": 3,
	"provision": 4, "conformance": 4, "virtual": 4, "explain": 4,
	"conformance/virtualbench": 5, "reader/readerspec": 5, "reader/readertest": 5,
}

// sideways lists the imports that stay on a floor.
var sideways = map[string]string{
	"euicc": "reader", "fcp": "apdu", "usim": "usim/ef",
	"usim/suci": "usim/ef", "usim/attach": "usim usim/ef usim/aka usim/suci",
	"reader/pcsc": "reader", "reader/modem": "reader", "reader/serial": "reader", "reader/vpcd": "reader", "reader/trace": "reader",
	"reader/qmi": "reader reader/wwan", "reader/mbim": "reader reader/wwan", "reader/wwan": "reader",
	"ota": "usim usim/ef",
}

// users says which public packages may link each module beyond those that any may.
var users = map[string][]string{
	"github.com/pkg/errors":        nil,
	"golang.org/x/crypto":          nil,
	"golang.org/x/sys":             nil,
	"github.com/ebitengine/purego": {"reader/pcsc", "reader/readerspec"},
	"go.bug.st/serial":             {"reader/serial", "reader/modem", "reader/readerspec", "conformance", "conformance/virtualbench"},
	"go.yaml.in/yaml":              {"provision"},
	"golang.org/x/text":            {"provision"},
	"github.com/gopacket/gopacket": {"explain"},
	"golang.org/x/net":             {"explain"},
}

// publicPackages returns all that each package for users links, by short name.
func publicPackages(t *testing.T) map[string][]string {
	cmd := exec.Command("go", "list", "-f", `{{.Name}} {{.ImportPath}} {{join .Deps " "}}`, "./...")
	cmd.Dir = testkit.Root(t)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		fields := strings.Fields(line)
		name, below := strings.CutPrefix(fields[1], module+"/")
		if below && fields[0] != "main" && !strings.Contains(name, "internal/") {
			all[name] = fields[2:]
		}
	}
	return all
}

// The test goes by all that a package links, so a detour through internal/ counts too.
func TestImportsPointDown(t *testing.T) {
	all := publicPackages(t)
	if len(all) != len(floors) {
		t.Errorf("%d public packages, but %d have a floor", len(all), len(floors))
	}
	for name, deps := range all {
		for _, dep := range deps {
			lower := strings.TrimPrefix(dep, module+"/")
			if floors[lower] >= floors[name] && !slices.Contains(strings.Fields(sideways[name]), lower) {
				t.Errorf("%s, on floor %d, links %s", name, floors[name], lower)
			}
		}
	}
}

func TestLibraryLinksNoneOfTheCommandLine(t *testing.T) {
	for name, deps := range publicPackages(t) {
		for _, dep := range deps {
			host, _, _ := strings.Cut(dep, "/")
			allowed := !strings.Contains(host, ".") && (dep != "testing" || name == "reader/readertest") || strings.HasPrefix(dep, module)
			for prefix, only := range users {
				allowed = allowed || strings.HasPrefix(dep, prefix) && (only == nil || slices.Contains(only, name))
			}
			if !allowed {
				t.Errorf("%s links %s", name, dep)
			}
		}
	}
}
