package ef

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// maxService is beyond any service table: 256 bytes of them.
const maxService = 2048

// Services is the set of services in a service table, such as EF.UST, by the
// numbers that its standard gives them. The zero value has none, and no names.
//
// In JSON it is a list of names, with the number for a service that has none.
// [Entry.Patch] also takes {"name": true, "other": false}, which changes only
// those two.
type Services struct {
	names   *[]string // by number
	numbers []int     // ascending, and never changed in place
}

// Has reports whether service n is in the set.
func (s Services) Has(n int) bool {
	_, found := slices.BinarySearch(s.numbers, n)
	return found
}

// With returns a set in which service n is on or off, and the rest as in s.
func (s Services) With(n int, on bool) Services {
	switch i, found := slices.BinarySearch(s.numbers, n); {
	case on && !found:
		s.numbers = slices.Concat(s.numbers[:i], []int{n}, s.numbers[i:])
	case found && !on:
		s.numbers = slices.Concat(s.numbers[:i], s.numbers[i+1:])
	}
	return s
}

// Number returns the number of a service, whether it is in the set or not.
func (s Services) Number(name string) (int, error) {
	n, err := strconv.Atoi(name)
	switch {
	case err == nil && (n < 1 || n > maxService):
		return 0, fmt.Errorf("service %d is not from 1 to %d", n, maxService)
	case err == nil:
		return n, nil
	case s.names == nil:
		return 0, fmt.Errorf("service %s: only a decoded table knows names", quote(name))
	}
	if n, err = indexOf(name, *s.names); err != nil {
		return 0, fmt.Errorf("service %w", err)
	}
	return n, nil
}

// All returns the number and name of each service in the set, in order.
func (s Services) All() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for _, n := range s.numbers {
			if !yield(n, s.name(n)) {
				return
			}
		}
	}
}

func (s Services) name(n int) string {
	if s.names != nil && n > 0 && n < len(*s.names) && (*s.names)[n] != "" {
		return (*s.names)[n]
	}
	return strconv.Itoa(n)
}

func (s Services) list() []string {
	names := []string{}
	for _, name := range s.All() {
		names = append(names, name)
	}
	return names
}

// String returns the names, with spaces between them.
func (s Services) String() string { return strings.Join(s.list(), " ") }

// MarshalJSON returns the list of names.
func (s Services) MarshalJSON() ([]byte, error) { return json.Marshal(s.list()) }

func (s *Services) patch(n *valuetree.Node) error {
	// A lone name is no list of one here: that would switch off every other service.
	if n.Kind == valuetree.Null || n.Kind == valuetree.Scalar {
		return errors.New("a service table needs a list of all its services, or {name: true, other: false} to change only some")
	}
	if n.Kind == valuetree.List {
		s.numbers = nil
		for _, element := range n.Items {
			if element.Kind != valuetree.Scalar {
				return wrongKind(element, "the name of a service")
			}
			if err := refuseLeadingZeros(element.Text); err != nil {
				return err
			}
			number, err := s.Number(element.Text)
			if err != nil {
				return err
			}
			*s = s.With(number, true)
		}
		return nil
	}
	var given Services
	for i, name := range n.Keys {
		number, err := s.Number(name.Text)
		if err != nil {
			return err
		}
		if given.Has(number) {
			return fmt.Errorf("service %s is given twice", s.name(number))
		}
		on, err := parseBool(n.Items[i].Text)
		if err != nil {
			return fieldError{s.name(number), err}
		}
		given, *s = given.With(number, true), s.With(number, on)
	}
	return nil
}

// serviceTable has width bits a service. With two, as on a 2G SIM, a service is
// on when it is both allocated and activated, and stays allocated when it is
// switched off (TS 51.011, 10.3.7).
func serviceTable(width int, names *[]string) coding[Services] {
	perByte := 8 / width
	place := func(n int) (index int, all, activated byte) {
		shift := (n - 1) % perByte * width
		return (n - 1) / perByte, (1<<width - 1) << shift, 1 << (shift + width - 1)
	}
	return coding[Services]{
		decode: func(b []byte) (Services, error) {
			s := Services{names: names}
			for n := 1; n <= min(len(b)*perByte, maxService); n++ {
				if i, all, _ := place(n); b[i]&all == all {
					s.numbers = append(s.numbers, n)
				}
			}
			return s, nil
		},
		encode: func(s Services, old []byte) ([]byte, error) {
			s.names = names
			room := min(len(old)*perByte, maxService)
			for n, name := range s.All() {
				if n < 1 || n > room {
					return nil, fmt.Errorf("service %s is number %d, and the table has room for 1 to %d", name, n, room)
				}
			}
			b := slices.Clone(old)
			if isBlank(b) {
				clear(b[:room/perByte]) // allocates no service that is off
			}
			for n := 1; n <= room; n++ {
				if i, all, activated := place(n); s.Has(n) {
					b[i] |= all
				} else if b[i]&all == all {
					b[i] &^= activated
				}
			}
			return b, nil
		},
	}
}

// configuredServices is the content of EF.MST and EF.VST (TS 31.102, 4.6.4.1 and 4.6.5.2).
type configuredServices struct {
	Format   string   `json:"format"`
	Services Services `json:"services"`
}

func configuredTable(names *[]string, formats ...string) coding[configuredServices] {
	format, services := enum(0xFF, formats), serviceTable(1, names)
	return layout(1, func(v *configuredServices) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Format, format), fieldAt(1, toEnd, &v.Services, services)}
	})
}

func usimServices() coding[Services] { return serviceTable(1, &usimServiceNames) }

func enabledServices() coding[Services] { return serviceTable(1, &enabledServiceNames) }

func isimServices() coding[Services] { return serviceTable(1, &isimServiceNames) }

func simServices() coding[Services] { return serviceTable(2, &simServiceNames) }

func mexeServices() coding[Services] { return serviceTable(1, &mexeServiceNames) }

func proximityServices() coding[Services] { return serviceTable(1, &proximityServiceNames) }

func proximity5GServices() coding[Services] { return serviceTable(1, &proximity5GServiceNames) }

func missionCriticalServices() coding[configuredServices] {
	return configuredTable(&missionCriticalServiceNames, "xml")
}

func vehicleServices() coding[configuredServices] {
	return configuredTable(&vehicleServiceNames, "xml", "ts_24_588")
}
