package usim

import (
	"errors"
	"strconv"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
)

// Set sets a field from text, as the command line and profiles give it. The names are
// structure, size, records, record_length, sfi, read, update and rule_record. An error
// matches apdu.ErrArgument.
func (n *NewFile) Set(name, text string) (err error) {
	switch name {
	case "structure":
		n.Structure, err = parseStructure(text)
	case "size":
		n.Size, err = parseCount(text)
	case "records":
		n.Records, err = parseCount(text)
	case "record_length":
		n.RecordLength, err = parseCount(text)
	case "rule_record":
		n.RuleRecord, err = parseCount(text)
	case "sfi":
		n.SFI, err = parseSFI(text)
		n.NoSFI = n.SFI == 0
	case "read":
		n.Read = new(fcp.Condition)
		err = n.Read.UnmarshalText([]byte(text))
	case "update":
		n.Update = new(fcp.Condition)
		err = n.Update.UnmarshalText([]byte(text))
	default:
		err = errors.New("a file has no such setting")
	}
	if err != nil {
		return rewordedError{err.Error(), apdu.ErrArgument}
	}
	return nil
}

func parseStructure(text string) (fcp.Structure, error) {
	for structure := fcp.Directory; structure <= fcp.BERTLV; structure++ {
		if name := structure.String(); strings.EqualFold(text, name) || strings.EqualFold(text+" fixed", name) {
			return structure, nil
		}
	}
	return 0, errors.New("it takes transparent, linear, cyclic, ber-tlv or directory")
}

func parseCount(text string) (int, error) {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n < 1 {
		return 0, errors.New("it takes a number from 1")
	}
	return int(n), nil
}

// parseSFI returns 0 for "none".
func parseSFI(text string) (apdu.SFI, error) {
	if strings.EqualFold(text, "none") {
		return 0, nil
	}
	b, err := apdu.ParseHex(text)
	if err != nil || len(b) != 1 || b[0] == 0 || apdu.SFI(b[0]) > apdu.MaxSFI {
		return 0, errors.New("it takes 01 to 1E, or none")
	}
	return apdu.SFI(b[0]), nil
}
