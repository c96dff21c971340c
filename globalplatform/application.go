package globalplatform

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// An Application says how to make an application from an applet of a CAP file (11.5.2.3.2).
type Application struct {
	// Module is the applet's AID in the CAP file.
	Module apdu.AID
	// AID is the one by which the application will be selected. Nil means Module.
	AID        apdu.AID
	Privileges Privileges
	// Parameters go to the applet's install method. Traces mask them.
	Parameters []byte
	// VolatileQuota and NonVolatileQuota, if not 0, limit its memory, in bytes.
	VolatileQuota, NonVolatileQuota int
	// Toolkit is needed by an applet that uses the card application toolkit.
	Toolkit *Toolkit
}

// Toolkit is what a toolkit application may use (TS 102 226, 8.2.1.3.2).
type Toolkit struct {
	// SIM codes the parameters for an applet of sim.toolkit (tag CA), and not for one of
	// uicc.toolkit (tag EA).
	SIM bool
	// Priority is 1, the highest, to 255.
	Priority int
	// Timers is at most 8, Channels at most 7, and Services, which SIM lacks, at most 8.
	Timers, Channels, Services int
	// Menu has an item for each entry in the terminal's menu, whose text has at most
	// MenuText bytes.
	Menu     []MenuEntry
	MenuText int
	// MinimumSPI, if not 0, is the least that the first SPI byte of a secured packet
	// for the application must ask for.
	MinimumSPI byte
	// TARs are the toolkit application references by which secured packets reach it.
	TARs [][3]byte
	// FileAccess gives full access to the files below the MF, whatever their PINs, and
	// ADFs names the applications to whose files it extends. SIM has no ADFs.
	FileAccess bool
	ADFs       []apdu.AID
}

// A MenuEntry places an entry in the menu. The zero value leaves that to the card.
type MenuEntry struct {
	Position byte
	ID       byte // up to 127
}

// DefaultToolkit returns the lowest priority, one menu entry of 32 bytes, and nothing else:
// no timer, channel, TAR or access to files.
func DefaultToolkit() *Toolkit {
	return &Toolkit{Priority: math.MaxUint8, Menu: make([]MenuEntry, 1), MenuText: 32}
}

// The tags of table 11-49, and of TS 102 226, 8.2.1.3.2.2.
const (
	tagSystem           tlv.Tag = 0xEF
	tagVolatileQuota    tlv.Tag = 0xC7
	tagNonVolatileQuota tlv.Tag = 0xC8
	tagSIMToolkit       tlv.Tag = 0xCA
	tagUICCSystem       tlv.Tag = 0xEA
	tagUICCToolkit      tlv.Tag = 0x80
	tagUICCAccess       tlv.Tag = 0x81
)

// The access domains of TS 102 226, 8.2.1.3.2.5.1.
const (
	fullAccess = 0x00
	noAccess   = 0xFF
)

func (a Application) aid() apdu.AID {
	if len(a.AID) == 0 {
		return a.Module
	}
	return a.AID
}

// command returns INSTALL [for install and make selectable].
func (a Application) command(loadFile apdu.AID) (apdu.Command, error) {
	const allPrivileges = 0xFFFFFF
	switch {
	case !gpwire.IsWholeAID(a.aid()):
		return apdu.Command{}, badAID("an application", a.aid())
	case a.Privileges > allPrivileges:
		return apdu.Command{}, callerr.BadArgument("the privileges %X have more than three bytes", a.Privileges)
	case min(a.VolatileQuota, a.NonVolatileQuota) < 0 || max(a.VolatileQuota, a.NonVolatileQuota) > math.MaxInt32:
		return apdu.Command{}, callerr.BadArgument("a memory quota is not in 0 to %d", math.MaxInt32)
	case a.Toolkit != nil:
		if err := a.Toolkit.check(); err != nil {
			return apdu.Command{}, err
		}
	}
	data := gpwire.AppendFields(nil, loadFile, a.Module, a.aid(), a.Privileges.bytes(), a.installParameters(), nil)
	if len(data) > apdu.MaxShortData {
		return apdu.Command{}, callerr.BadArgument("with its parameters, INSTALL would have %d bytes, more than %d", len(data), apdu.MaxShortData)
	}
	return apdu.Command{
		CLA: apdu.ClassUICC, INS: apdu.InsInstall, P1: gpwire.ForInstall | gpwire.ForSelectable,
		Data: data, Ne: apdu.MaxShortNe, Secret: len(a.Parameters) > 0,
	}, nil
}

func (a Application) installParameters() []byte {
	system := appendQuota(appendQuota(nil, tagNonVolatileQuota, a.NonVolatileQuota), tagVolatileQuota, a.VolatileQuota)
	if a.Toolkit != nil && a.Toolkit.SIM {
		system = tlv.Append(system, tagSIMToolkit, a.Toolkit.forSIM())
	}
	parameters := tlv.Append(nil, gpwire.TagParameters, a.Parameters)
	if len(system) > 0 {
		parameters = tlv.Append(parameters, tagSystem, system)
	}
	if a.Toolkit != nil && !a.Toolkit.SIM {
		parameters = tlv.Append(parameters, tagUICCSystem, a.Toolkit.forUICC())
	}
	return parameters
}

// appendQuota uses two bytes up to 32767, and four above (11.5.2.3.7).
func appendQuota(b []byte, tag tlv.Tag, n int) []byte {
	value := binary.BigEndian.AppendUint32(nil, uint32(n))
	switch {
	case n == 0:
		return b
	case n <= math.MaxInt16:
		value = value[2:]
	}
	return tlv.Append(b, tag, value)
}

// check applies the limits of TS 102 226, 8.2.1.3.2.3, and keeps each length to one byte.
func (t *Toolkit) check() error {
	const maxMenuID, maxTARs = 127, 42
	for _, field := range []struct {
		name           string
		n, least, most int
	}{
		{"priority", t.Priority, 1, math.MaxUint8},
		{"number of timers", t.Timers, 0, 8},
		{"number of channels", t.Channels, 0, 7},
		{"number of services", t.Services, 0, 8},
		{"number of menu entries", len(t.Menu), 0, math.MaxUint8},
		{"length of a menu text", t.MenuText, 0, math.MaxUint8},
		{"number of TARs", len(t.TARs), 0, maxTARs},
	} {
		if field.n < field.least || field.n > field.most {
			return callerr.BadArgument("the toolkit's %s is %d, not %d to %d", field.name, field.n, field.least, field.most)
		}
	}
	for _, aid := range t.ADFs {
		if !gpwire.IsWholeAID(aid) {
			return badAID("an ADF", aid)
		}
	}
	switch {
	case slices.ContainsFunc(t.Menu, func(e MenuEntry) bool { return e.ID > maxMenuID }):
		return callerr.BadArgument("the identifier of a menu entry is above %d", maxMenuID)
	case t.SIM && (t.Services > 0 || len(t.ADFs) > 0):
		return callerr.BadArgument("an applet of sim.toolkit has no services and no ADFs")
	case len(t.ADFs) > 0 && !t.FileAccess:
		return callerr.BadArgument("ADFs are named, but there is no access to files")
	}
	return nil
}

// resources codes what both kinds of parameters have in common.
func (t *Toolkit) resources() []byte {
	const minimumSPI1 = 0x01 // 8.2.1.3.2.4.1
	b := []byte{byte(t.Priority), byte(t.Timers), byte(t.MenuText), byte(len(t.Menu))}
	for _, e := range t.Menu {
		b = append(b, e.Position, e.ID)
	}
	var security, tars []byte
	if t.MinimumSPI != 0 {
		security = []byte{minimumSPI1, t.MinimumSPI}
	}
	for _, tar := range t.TARs {
		tars = append(tars, tar[:]...)
	}
	return gpwire.AppendFields(append(b, byte(t.Channels)), security, tars)
}

// forSIM codes 8.2.1.3.2.1.
func (t *Toolkit) forSIM() []byte {
	access := []byte{noAccess}
	if t.FileAccess {
		access = []byte{fullAccess}
	}
	return append(gpwire.AppendFields(nil, access), t.resources()...)
}

// forUICC codes 8.2.1.3.2.2.
func (t *Toolkit) forUICC() []byte {
	b := tlv.Append(nil, tagUICCToolkit, append(t.resources(), byte(t.Services)))
	if !t.FileAccess {
		return b
	}
	var access []byte
	for _, aid := range append([]apdu.AID{nil}, t.ADFs...) { // the MF has no AID
		access = gpwire.AppendFields(access, aid, []byte{fullAccess}, nil)
	}
	return tlv.Append(b, tagUICCAccess, access)
}
