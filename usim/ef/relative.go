package ef

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// ParsePathFrom is [ParsePath] for someone who is working in the directory dir. A
// name or identifier that dir has means that file: from DF.GSM, "6F07" and
// "EF.IMSI" are DF.GSM's, and from ADF.ISIM "6F07" is EF.IST.
//
// What dir lacks is looked for in the directories above it, and then as ParsePath
// does. A name is also looked for in their subdirectories. An identifier that the
// catalogue has nowhere is in dir, unless it is of the MF's level: 2FXX or 7FXX.
//
// The step "." is dir and ".." its parent. A path that starts with "/" does not
// depend on dir. Only the card knows all its files: see Find in package usim.
func ParsePathFrom(dir apdu.Path, s string) (apdu.Path, error) {
	if len(s) > maxPathText {
		return ParsePath(s) // which refuses it
	}
	s = strings.TrimSpace(s)
	if s == "/" {
		return apdu.MF(), nil
	}
	if strings.HasPrefix(s, "/") {
		dir = apdu.MF()
	}
	path := dir
	for i, step := range strings.Split(strings.Trim(s, "/"), "/") {
		var err error
		switch step = strings.TrimSpace(step); {
		case step == "":
			err = fmt.Errorf("path %q lacks a name or identifier", s)
		case step == ".":
		case step == "..":
			path = path.Parent()
		case i == 0:
			path, err = firstStepFrom(dir, step)
		default:
			path, err = nextStep(path, step)
		}
		if err != nil {
			return apdu.Path{}, err
		}
	}
	return path, nil
}

func firstStepFrom(dir apdu.Path, step string) (apdu.Path, error) {
	id, isID := parseID(step)
	if isID && id == apdu.CurrentADF && dir.InApplication() {
		return dir.Root(), nil
	}
	for d := dir; d != apdu.MF(); d = d.Parent() {
		if f := catalogue.ByPath(d); f != nil && (isID && f.Child(id) != nil || !isID && findBelow(f, step) != nil) {
			return nextStep(d, step)
		}
	}
	path, err := firstStep(step)
	if level := id >> 8; err == nil && isID && catalogue.ByPath(path) == nil && level != 0x2F && level != 0x7F { // TS 102 221, 8.6
		return dir.Child(id), nil
	}
	return path, err
}

// DistinctName is [Name], but with the directory wherever another file has the
// same name: "ADF.USIM/EF.IMSI" and "DF.GSM/EF.IMSI", yet "EF.ICCID".
func DistinctName(path apdu.Path) string {
	if e := catalogue.ByPath(path); e != nil {
		for _, other := range catalogue.All() {
			if other != e && other.Name == e.Name {
				return e.FullName()
			}
		}
	}
	return Name(path)
}
