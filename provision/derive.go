package provision

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/value/valuetree"
	"github.com/uicc/uicc/provision/internal/column"
	"github.com/uicc/uicc/provision/internal/findings"
	"github.com/uicc/uicc/provision/internal/profilefile"
	"github.com/uicc/uicc/usim/aka"
	"github.com/uicc/uicc/usim/ef"
)

// A profile with the key "derive" works out some variables from others. A value that
// is given, by [Profile.With] or in a row, always wins over a derived one.

const mccDigits = 3

// A splitIMSI is an IMSI whose MNC has a known length.
type splitIMSI struct {
	ef.PLMN
	msin string
}

func (s splitIMSI) mnc3() string { return strings.Repeat("0", 3-len(s.MNC)) + s.MNC }

// part returns the value of a derived variable, or false if the IMSI gives no such variable.
func (s splitIMSI) part(name string) (value string, ok bool) {
	switch name {
	case column.MCC:
		return s.MCC, true
	case column.MNC:
		return s.MNC, true
	case column.MSIN:
		return s.msin, true
	case column.PLMN:
		return s.PLMN.String(), true
	case column.MNCLength:
		return strconv.Itoa(len(s.MNC)), true
	case "mnc3":
		return s.mnc3(), true
	case "imsdomain":
		return findings.IMSDomain(s.PLMN), true
	}
	return "", false
}

// derives reports whether the profile can work a variable out.
func (p *Profile) derives(name string) bool {
	if p.derivation == nil {
		return false
	}
	_, isPart := splitIMSI{}.part(name)
	return isPart || name == column.OPc
}

// willBeGiven reports whether a variable has a value of its own, or a column in the batch.
func (p *Profile) willBeGiven(name string) bool {
	return p.isSet(name) || slices.Contains(p.columns, name)
}

// sourcesOf returns the variables that a derived one can come from.
func (p *Profile) sourcesOf(name string) (required, optional []string) {
	if name == column.OPc {
		return []string{column.K, column.OP}, nil
	}
	add := func(name string, _ int) { required = append(required, name) }
	profilefile.EachVariable(p.derivation.IMSI, add)
	if name == column.MCC {
		return required, nil
	}
	if p.derivation.MNCLength != nil {
		profilefile.EachVariable(p.derivation.MNCLength, add)
	}
	return required, []string{column.MNCLength, column.MNC, column.PLMN}
}

// inputsOf returns the variables that must be given for name to have a value.
func (p *Profile) inputsOf(name string) []string {
	if !p.derives(name) || p.willBeGiven(name) || name == column.OPc && !p.willBeGiven(column.OP) {
		return []string{name}
	}
	inputs, lengths := p.sourcesOf(name)
	given := slices.DeleteFunc(slices.Clone(lengths), func(name string) bool { return !p.willBeGiven(name) })
	if lengths != nil && len(given) == 0 && p.derivation.MNCLength == nil {
		given = []string{column.MNCLength}
	}
	return append(inputs, given...)
}

// takes reports whether a value for name would be used.
func (p *Profile) takes(name string) bool {
	return uses(p, func(used string) bool {
		if used == name || !p.derives(used) {
			return used == name
		}
		required, optional := p.sourcesOf(used)
		return slices.Contains(required, name) || slices.Contains(optional, name)
	})
}

// checkDerived refuses values from which one of names cannot be derived.
func (p *Profile) checkDerived(names []string) error {
	for _, name := range names {
		if p.derives(name) && !p.isSet(name) {
			if _, err := p.derive(name); err != nil {
				return errorAt(p.derivation.IMSI.Line, "derive ${%s}: %w", name, err)
			}
		}
	}
	return nil
}

// derive works a variable out. Its value is empty while one that it comes from is missing.
func (p *Profile) derive(name string) (string, error) {
	if name == column.OPc {
		k, hasK := keyOfCell(p.given(column.K))
		op, hasOP := keyOfCell(p.given(column.OP))
		if !hasK || !hasOP {
			return "", nil
		}
		opc := aka.OPc(k, op)
		return hex.EncodeToString(opc[:]), nil
	}
	imsi, ok := p.expandGiven(p.derivation.IMSI)
	const shortestIMSI = 7
	switch {
	case !ok:
		return "", nil
	case !column.IsDigits(imsi) || len(imsi) < shortestIMSI || len(imsi) > column.IMSIDigits:
		return "", fmt.Errorf("an IMSI has %d to %d digits", shortestIMSI, column.IMSIDigits)
	case name == column.MCC:
		return imsi[:mccDigits], nil
	}
	length, err := p.mncLength(imsi)
	if length == 0 {
		return "", err
	}
	end := mccDigits + length
	value, _ := splitIMSI{ef.PLMN{MCC: imsi[:mccDigits], MNC: imsi[mccDigits:end]}, imsi[end:]}.part(name)
	return value, nil
}

// expandGiven returns the text of v, or false if a variable in it is not given.
func (p *Profile) expandGiven(v *valuetree.Node) (text string, ok bool) {
	if v == nil || profilefile.CheckSize(v, p.given) != nil {
		return "", v != nil
	}
	ok = true
	profilefile.EachVariable(v, func(name string, _ int) { ok = ok && p.isSet(name) })
	return profilefile.Expand(v.Text, p.given), ok
}

// mncLength returns how many digits of an IMSI are its MNC, or 0 if nothing says so yet.
// No table of countries is asked: a private network may have either length.
func (p *Profile) mncLength(imsi string) (int, error) {
	var said []string
	if text, ok := p.expandGiven(p.derivation.MNCLength); ok {
		said = append(said, text)
	}
	if p.isSet(column.MNCLength) {
		said = append(said, p.given(column.MNCLength))
	}
	// A network tells the length only if it is the IMSI's own.
	if mnc := p.given(column.MNC); mnc != "" && strings.HasPrefix(imsi[mccDigits:], mnc) {
		said = append(said, strconv.Itoa(len(mnc)))
	}
	if text := p.given(column.PLMN); text != "" {
		if plmn, err := ef.ParsePLMN(text); err == nil && strings.HasPrefix(imsi, plmn.MCC+plmn.MNC) {
			said = append(said, strconv.Itoa(len(plmn.MNC)))
		}
	}
	switch said = slices.Compact(said); {
	case len(said) == 0 && p.derivation.MNCLength == nil && (p.isSet(column.MNC) || p.isSet(column.PLMN)):
		return 0, errors.New("the IMSI is not of the network that mnc or plmn names: correct that, or give mnc_length")
	case len(said) == 0:
		return 0, nil
	case slices.ContainsFunc(said, func(n string) bool { return n != "2" && n != "3" }):
		return 0, errors.New("mnc_length is 2 or 3")
	case len(said) > 1:
		return 0, errors.New("the MNC is said to have both 2 and 3 digits: make mnc_length, mnc and plmn agree")
	}
	return strconv.Atoi(said[0])
}
