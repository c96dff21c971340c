package provision

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/usim/ef"
)

// A Difference is one field of a file that has two values. The values are text
// for people: JSON for what can be decoded, hexadecimal for what cannot,
// asterisks for a secret, and words in brackets such as "(absent)".
type Difference struct {
	Path   apdu.Path `json:"path"`
	Record int       `json:"record,omitempty"` // from 1; 0 if the file has none
	Field  string    `json:"field,omitempty"`  // such as "name"; empty for the whole value
	Old    string    `json:"old"`
	New    string    `json:"new"`
	// Name is that of a maker's own file, which its path alone does not give.
	Name string `json:"name,omitempty"`
}

// String returns a line such as: EF.SPN name: "Old" -> "New".
func (d Difference) String() string {
	where := cmp.Or(d.Name, ef.Name(d.Path))
	if d.Record > 0 {
		where += fmt.Sprintf(" record %d", d.Record)
	}
	if d.Field != "" {
		where += " " + d.Field
	}
	return safetext.Line(fmt.Sprintf("%s: %s -> %s", where, d.Old, d.New))
}

const (
	absent  = "(absent)"
	notRead = "(not read)"
)

// Diff compares the files of two images by decoded field, and by bytes where
// the fields do not tell them apart. Of an FCP it compares only the structure
// and size. Keys are masked. To compare a card, [Dump] it.
//
// The AIDs of two cards' applications rarely end alike, so the first USIM of one
// is compared with the first USIM of the other.
func Diff(a, b *cardimage.Image) []Difference {
	rename := pairApplications(a, b)
	unpaired := map[apdu.Path]*cardimage.File{}
	for i := range b.Files {
		unpaired[rename(b.Files[i].Path)] = &b.Files[i]
	}
	var diffs []Difference
	for i := range a.Files {
		old := &a.Files[i]
		changed := unpaired[old.Path]
		f := file{path: old.Path, secret: isSecretInImage(a, old) || isSecretInImage(b, changed)}
		if own := ef.MakersFile(f.path); own == ef.ByPathOn(a.ATR, f.path) && own == ef.ByPathOn(b.ATR, f.path) {
			f.own = own
		}
		diffs = append(diffs, diffFile(f, old, changed)...)
		delete(unpaired, old.Path)
	}
	for i := range b.Files {
		if f := unpaired[rename(b.Files[i].Path)]; f != nil {
			diffs = append(diffs, diffFile(file{path: f.Path, secret: isSecretInImage(b, f)}, nil, f)...)
		}
	}
	return diffs
}

// pairApplications returns a function that gives a path of b as it is in a.
func pairApplications(a, b *cardimage.Image) func(apdu.Path) apdu.Path {
	roots := func(img *cardimage.Image) (list []apdu.Path) {
		seen := map[apdu.Path]bool{}
		for _, f := range img.Files {
			if root := f.Path.Root(); root.InApplication() && !seen[root] {
				list, seen[root] = append(list, root), true
			}
		}
		return list
	}
	inA, inB := roots(a), roots(b)
	pairs := map[apdu.Path]apdu.Path{}
	for _, root := range inB {
		entry := ef.ByPath(root)
		if entry == nil || slices.Contains(inA, root) {
			continue
		}
		if i := slices.IndexFunc(inA, func(p apdu.Path) bool { return ef.ByPath(p) == entry && !slices.Contains(inB, p) }); i >= 0 {
			pairs[root] = inA[i]
			inA = slices.Delete(inA, i, i+1)
		}
	}
	return func(p apdu.Path) apdu.Path {
		if root, ok := pairs[p.Root()]; ok {
			return p.WithAID(root.AID())
		}
		return p
	}
}

// diffFile compares two versions of a file, of which one may be nil.
func diffFile(f file, a, b *cardimage.File) []Difference {
	unknown := a == nil || b == nil || contentOf(a) == nil || contentOf(b) == nil
	if unknown && keyfile.IsVendors(f.path) {
		return nil // a dump leaves it out
	}
	if unknown || (a.Data == nil) != (b.Data == nil) || (a.Objects == nil) != (b.Objects == nil) {
		if old, changed := summary(a), summary(b); old != changed {
			return []Difference{{Path: f.path, Old: old, New: changed}}
		}
		return nil
	}
	structure := fcp.LinearFixed
	if a.Data != nil {
		structure = fcp.Transparent
	} else if a.Objects != nil {
		structure = fcp.BERTLV
	}
	diffs := diffContent(f, structure, contentOf(a), contentOf(b))
	if a.Gaps != b.Gaps || a.Gaps && len(diffs) > 0 { // the FF in a gap is nobody's value
		return []Difference{{Path: f.path, Old: summary(a), New: summary(b)}}
	}
	return diffs
}

// summary describes a file whose content cannot be compared.
func summary(f *cardimage.File) string {
	switch {
	case f == nil:
		return absent
	case f.Gaps:
		return "(known only in part)"
	case f.Data != nil:
		return fmt.Sprintf("(%d bytes)", len(f.Data))
	case f.Records != nil:
		return fmt.Sprintf("(%d records)", len(f.Records))
	case f.Objects != nil:
		return fmt.Sprintf("(%d data objects)", len(f.Objects))
	case f.Status != 0:
		return fmt.Sprintf("(not read: %s)", f.Status.Error())
	}
	if info, err := fcp.Parse(f.FCP); err == nil && info.Structure == fcp.Directory {
		return "(directory)"
	}
	return notRead
}

func diffContent(f file, structure fcp.Structure, a, b content) []Difference {
	var diffs []Difference
	if structure == fcp.BERTLV {
		old, changed := objectsByTag(a), objectsByTag(b)
		for _, tag := range sortedKeys(old, changed) {
			if !bytes.Equal(old[tag], changed[tag]) {
				diffs = append(diffs, Difference{Path: f.path, Field: fmt.Sprintf("tag %X", uint32(tag)), Old: f.hex(old[tag]), New: f.hex(changed[tag])})
			}
		}
		return diffs
	}
	for i := range max(len(a), len(b)) {
		var old, changed []byte
		if i < len(a) {
			old = a[i]
		}
		if i < len(b) {
			changed = b[i]
		}
		for _, d := range diffBytes(f, old, changed) {
			if d.Name = f.ownName(); structure.HasRecords() {
				d.Record = i + 1
			}
			diffs = append(diffs, d)
		}
	}
	return diffs
}

func (f file) hex(data []byte) string {
	switch {
	case data == nil:
		return absent
	case f.secret:
		return masked
	}
	return fmt.Sprintf("%X", data)
}

// diffBytes compares two versions of a transparent file or of a record.
func diffBytes(f file, a, b []byte) (diffs []Difference) {
	if bytes.Equal(a, b) {
		return nil
	}
	whole := Difference{Path: f.path, Old: f.hex(a), New: f.hex(b)}
	old, okOld := decoded(f, a)
	changed, okNew := decoded(f, b)
	switch {
	case okOld && okNew:
		diffValues("", old, changed, func(field, old, changed string) {
			diffs = append(diffs, Difference{Path: f.path, Field: field, Old: old, New: changed})
		})
		if f.hiddenKeysDiffer(a, b, changed) {
			diffs = append(diffs, Difference{Path: f.path, Field: "keys", Old: masked, New: masked})
		}
		if diffs != nil {
			return diffs
		}
		whole.Field = "bytes"
	case okOld:
		whole.Old = showValue(old)
	case okNew:
		whole.New = showValue(changed)
	}
	return []Difference{whole}
}

// decoded returns the value of data with its keys sorted.
func decoded(f file, data []byte) (v *valuetree.Node, ok bool) {
	entry := cmp.Or(f.own, ef.ByPath(f.path))
	if entry == nil || f.secret && f.own == nil || data == nil {
		return nil, false
	}
	typed, err := entry.Decode(data)
	if err != nil {
		return nil, false
	}
	if v, err = valuetree.Of(typed); err != nil {
		return nil, false
	}
	v.SortKeys()
	return v, true
}

// diffValues reports the fields in which two values differ.
func diffValues(field string, a, b *valuetree.Node, report func(field, old, changed string)) {
	old, changed := showValue(a), showValue(b)
	if old == changed {
		return
	}
	var listA, listB []*valuetree.Node
	if a.Kind == valuetree.List && b.Kind == valuetree.List {
		listA, listB = a.Items, b.Items
	}
	const shortList = 60 // characters
	switch {
	case a.Kind == valuetree.Map && b.Kind == valuetree.Map:
		mapA, mapB := itemsByKey(a), itemsByKey(b)
		for _, key := range sortedKeys(mapA, mapB) {
			null := &valuetree.Node{}
			diffValues(strings.TrimPrefix(field+"."+key, "."), cmp.Or(mapA[key], null), cmp.Or(mapB[key], null), report)
		}
	case len(listA) > 0 && len(listB) > 0 && max(len(old), len(changed)) > shortList && diffSets(field, listA, listB, report):
	case len(listA) > 0 && len(listA) == len(listB) && max(len(old), len(changed)) > shortList:
		for i := range listA {
			diffValues(field+"["+strconv.Itoa(i+1)+"]", listA[i], listB[i], report)
		}
	default:
		report(field, old, changed)
	}
}

// diffSets reports the names that only one of two lists has, such as services,
// provided that this is the whole difference.
func diffSets(field string, a, b []*valuetree.Node, report func(field, old, changed string)) bool {
	var names [2][]string
	var has [2]map[string]bool
	for i, list := range [][]*valuetree.Node{a, b} {
		has[i] = map[string]bool{}
		for _, item := range list {
			name := strings.Trim(showValue(item), `"`)
			if strings.ContainsAny(name, "{[") || has[i][name] {
				return false
			}
			names[i], has[i][name] = append(names[i], name), true
		}
	}
	common := func(i int) []string {
		return slices.DeleteFunc(slices.Clone(names[i]), func(name string) bool { return !has[1-i][name] })
	}
	if !slices.Equal(common(0), common(1)) {
		return false
	}
	for _, name := range slices.Concat(names[0], names[1]) {
		if has[0][name] != has[1][name] {
			report(strings.TrimPrefix(field+"."+name, "."), strconv.FormatBool(has[0][name]), strconv.FormatBool(has[1][name]))
		}
	}
	return true
}

func showValue(v *valuetree.Node) string {
	if v.Kind == valuetree.Null {
		return "(none)"
	}
	return string(v.JSON())
}

func itemsByKey(v *valuetree.Node) map[string]*valuetree.Node {
	items := map[string]*valuetree.Node{}
	for i, key := range v.Keys {
		items[key.Text] = v.Items[i]
	}
	return items
}

func sortedKeys[K ~string | ~uint32, V any](a, b map[K]V) []K {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}
