package fcp

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/uicc/uicc/tlv"
)

// A field is one fact about a file, in both printed forms.
type field struct {
	key   string   // in JSON; the text has it with spaces
	value any      // in JSON
	lines []string // in text
}

type fields []field

// add appends a field whose text is its value, unless that is zero.
func (fs *fields) add(key string, value any) {
	switch value {
	case 0, "", false:
	case true:
		*fs = append(*fs, field{key, value, []string{"yes"}})
	default:
		*fs = append(*fs, field{key, value, []string{fmt.Sprint(value)}})
	}
}

// addList appends a field with a value and a line of text for each item.
func addList[T any](fs *fields, key string, items []T, describe func(T) (value any, line string)) {
	if len(items) == 0 {
		return
	}
	values, lines := make([]any, len(items)), make([]string, len(items))
	for i, item := range items {
		values[i], lines[i] = describe(item)
	}
	*fs = append(*fs, field{key, values, lines})
}

func stringOnly[T fmt.Stringer](v T) (any, string) { return v.String(), v.String() }

// String returns the fields that are set, a line each.
func (f FCP) String() string {
	fs, width := f.fields(), 0
	for _, field := range fs {
		width = max(width, len(field.key))
	}
	var lines []string
	for _, field := range fs {
		label := strings.ReplaceAll(field.key, "_", " ")
		for _, line := range field.lines {
			lines = append(lines, fmt.Sprintf("%-*s  %s", width, label, line))
			label = ""
		}
	}
	return strings.Join(lines, "\n")
}

// MarshalJSON returns an object of the fields that are set, with identifiers in
// hexadecimal and codes by name. Objects that Parse ignored are listed under
// "unknown". The form is for reading: store an FCP as its bytes.
func (f FCP) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, field := range f.fields() {
		value, err := json.Marshal(field.value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = fmt.Appendf(out, "%q:%s", field.key, value)
	}
	return append(out, '}'), nil
}

func (f *FCP) fields() (fs fields) {
	fs.add("format", f.Format.String())
	fs.add("structure", f.Structure.String())
	fs.add("shareable", f.Shareable)
	fs.add("internal", f.Internal)
	if f.ID != 0 {
		fs.add("id", fmt.Sprintf("%04X", uint16(f.ID)))
	}
	fs.add("aid", hexOf(f.AID))
	if f.SFI != 0 {
		fs = append(fs, field{"sfi", int(f.SFI), []string{fmt.Sprintf("%02X", byte(f.SFI))}})
	}
	fs.add("implicit_sfi", f.ImplicitSFI)
	if f.Structure != Directory {
		fs = append(fs, field{"size", f.contentSize(), []string{fmt.Sprint(f.contentSize())}})
	}
	fs.add("total_size", f.TotalSize)
	fs.add("record_length", f.RecordLength)
	fs.add("records", f.Records)
	if f.LifeCycle != 0 {
		fs.add("life_cycle", f.LifeCycle.String())
	}
	f.Security.describe(&fs, f.Structure == Directory)
	addList(&fs, "pins", f.PINs, f.describePIN)
	f.Proprietary.describe(&fs)
	f.GSM.describe(&fs)
	f.describeUnknown(&fs)
	return fs
}

func (s *Security) describe(fs *fields, directory bool) {
	if ref := s.Reference; ref.File != 0 {
		fs.add("arr_file", fmt.Sprintf("%04X", uint16(ref.File)))
		fs.add("arr_record", ref.Record)
		addList(fs, "arr_records", ref.BySE, func(e EnvironmentRecord) (any, string) {
			return map[string]int{"se": int(e.SE), "record": e.Record}, fmt.Sprintf("%d in SE%02X", e.Record, uint8(e.SE))
		})
		return
	}
	if s.Rules != nil && len(s.Rules) == 0 {
		*fs = append(*fs, field{"rules", Rules{}, []string{"nothing is allowed"}})
	}
	addList(fs, "rules", s.Rules, func(r Rule) (any, string) { return r.toJSON(directory), r.describe(directory) })
	fs.add("compact_rules", s.Compact)
}

func (f *FCP) describePIN(p PINStatus) (any, string) {
	value := struct {
		Key          string `json:"key"`
		Enabled      bool   `json:"enabled"`
		Usage        string `json:"usage,omitempty"`
		Tries        *int   `json:"tries,omitempty"`
		UnblockTries *int   `json:"unblock_tries,omitempty"`
	}{Key: p.Key.String(), Enabled: p.Enabled}
	line := value.Key + " disabled"
	if p.Enabled {
		line = value.Key + " enabled"
	}
	if p.Usage != NoQualifier {
		value.Usage = p.Usage.String()
		line += ", " + value.Usage
	}
	if f.Format == FormatGSM {
		value.Tries, value.UnblockTries = &p.Tries, &p.UnblockTries
		line += fmt.Sprintf(", tries left %d, to unblock %d", p.Tries, p.UnblockTries)
	}
	return value, line
}

func (p *Proprietary) describe(fs *fields) {
	if p.Characteristics != 0 {
		fs.add("characteristics", p.Characteristics.String())
	}
	addList(fs, "power", p.Power, stringOnly)
	addList(fs, "min_clock", p.MinClock, stringOnly)
	fs.add("available_memory", p.AvailableMemory)
	fs.add("der_only", p.DEROnly)
	fs.add("reserved_size", p.ReservedSize)
	fs.add("max_size", p.MaxSize)
	fs.add("terminal_capability", p.TerminalCapability)
	fs.add("temperature_class", nameOf(p.TemperatureClass, "", "A", "B", "C"))
	fs.add("high_humidity", p.HighHumidity)
	fs.add("secured_cat", p.SecuredCAT)
	fs.add("test_configuration", p.TestConfiguration)
	fs.add("test_criterion", int(p.TestCriterion))
}

func (g *GSMDetails) describe(fs *fields) {
	if g.Characteristics != 0 {
		fs.add("file_characteristics", hexOf([]byte{g.Characteristics}))
	}
	fs.add("dfs", int(g.DFs))
	fs.add("efs", int(g.EFs))
	fs.add("codes", int(g.Codes))
	fs.add("increase_allowed", g.IncreaseAllowed)
	fs.add("usable_when_deactivated", g.UsableWhenDeactivated)
}

func (f *FCP) describeUnknown(fs *fields) {
	type object struct {
		Tag   string `json:"tag"`
		Value string `json:"value"`
	}
	var objects []object
	err := new(FCP).decode(f.raw, func(parent, tag tlv.Tag, value []byte) {
		path := tag.String()
		if parent != 0 {
			path = parent.String() + "/" + path
		}
		objects = append(objects, object{path, hexOf(value)})
	})
	if err == nil { // otherwise f was not parsed
		addList(fs, "unknown", objects, func(o object) (any, string) { return o, strings.TrimSpace(o.Tag + " " + o.Value) })
	}
}
