package fcp

import (
	"fmt"
	"slices"
	"strings"
)

// An Operation is something done to a file, or with | a set of them. Its low
// byte is the access mode byte of ISO/IEC 7816-4.
type Operation uint16

// The operations on a file.
const (
	Read       Operation = 0x01 // also SEARCH RECORD and RETRIEVE DATA
	Update     Operation = 0x02 // also SET DATA
	Write      Operation = 0x04
	Deactivate Operation = 0x08
	Activate   Operation = 0x10
	Terminate  Operation = 0x20
	Delete     Operation = 0x40

	// Rules name these by their instruction, as they have no access mode bit.
	Increase Operation = 0x100
	Resize   Operation = 0x200

	// For a directory, the first three bits have other meanings.
	DeleteChild = Read
	CreateEF    = Update
	CreateDF    = Write
)

const (
	// With proprietaryMode, only the operations of standardModes keep their meaning.
	proprietaryMode Operation = 0x80
	standardModes             = Read | Update | Write
	modeByte        Operation = 0xFF
	allOperations             = modeByte | Increase | Resize
)

// operationNames returns a name for each bit, from the lowest.
func operationNames(directory bool) []string {
	names := []string{"read", "update", "write", "deactivate", "activate", "terminate", "delete", "proprietary", "increase", "resize"}
	if directory {
		copy(names, []string{"delete child", "create EF", "create DF"})
	}
	return names
}

// String returns the names of the operations, as for an EF: "read, update".
func (o Operation) String() string { return strings.Join(o.names(false), ", ") }

func (o Operation) names(directory bool) (names []string) {
	for i, name := range operationNames(directory) {
		if o&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

func parseOperation(name string) (Operation, error) {
	for _, directory := range []bool{false, true} {
		if i := slices.IndexFunc(operationNames(directory), func(n string) bool { return strings.EqualFold(n, name) }); i >= 0 {
			return 1 << i, nil
		}
	}
	return 0, fmt.Errorf("unknown operation %q: use %v", name, allOperations&^proprietaryMode)
}
