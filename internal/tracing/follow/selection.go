package follow

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/selection"
	"github.com/uicc/uicc/tlv"
)

const (
	maxAIDLen = 16
	// maxSFIs bounds what a hostile trace can make a Tracker keep.
	maxSFIs = 4096
)

// A File is as much as is known of a file. The zero File is unknown.
type File struct {
	// Dir is the directory that holds an EF, or the directory itself. Unless
	// Rooted, only its last identifiers are known.
	Dir    apdu.Path
	Rooted bool
	// An EF has an ID, an SFI or both.
	ID    apdu.FileID
	HasID bool
	SFI   apdu.SFI
}

// IsEF reports whether f names an EF.
func (f File) IsEF() bool { return f.HasID || f.SFI != 0 }

// Path returns where the file is, if that is known.
func (f File) Path() (apdu.Path, bool) {
	if f.HasID {
		return f.Dir.Child(f.ID), f.Rooted
	}
	return f.Dir, f.Rooted && !f.IsEF()
}

type place = selection.Place

func directory(p place) File { return File{Dir: p.Path, Rooted: p.Rooted} }

var masterFile = selection.At(apdu.MF())

// A channel is the selection on one logical channel.
type channel struct {
	application place // what '7FFF' means
	dir         place
	ef          File
	// doubtful says that ef may in truth be a directory.
	doubtful bool
}

type shortName struct {
	dir apdu.Path
	sfi apdu.SFI
}

// selects reports whether a command names a file as SELECT does.
func selects(c apdu.Command) bool {
	return c.INS == apdu.InsSelect || len(c.Data) > 0 && (c.INS == apdu.InsActivateFile || c.INS == apdu.InsDeactivateFile)
}

// content reports whether a command works on the content of an EF, and gives
// the SFI that it names, if any (TS 102 221, 8.4.3).
func content(c apdu.Command) (sfi apdu.SFI, ok bool) {
	const bySFI, sfiBits = 0x80, 0x1F
	switch c.INS {
	case apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsIncrease:
		if c.P1&bySFI != 0 && !c.CLA.IsGSM() {
			sfi = apdu.SFI(c.P1 & sfiBits)
		}
	case apdu.InsReadRecord, apdu.InsUpdateRecord, apdu.InsSearchRecord:
		if !c.CLA.IsGSM() { // where SEEK has its type in those bits
			sfi = apdu.SFI(c.P2 >> 3)
		}
	case apdu.InsRetrieveData, apdu.InsSetData:
		sfi = apdu.SFI(c.P2 & sfiBits)
	default:
		return 0, false
	}
	return sfi, true
}

// target returns the file that a command is about.
func (t *Tracker) target(c apdu.Command) File {
	ch := &t.channels[c.CLA.Channel()]
	sfi, isContent := content(c)
	switch {
	case c.CLA.IsSecured(): // its data may be encrypted, and ends in a MAC
	case selects(c):
		return ch.resolve(apdu.Selection(c.P1), c.Data)
	case sfi != 0:
		f := directory(ch.here())
		f.SFI = sfi
		if f.Rooted {
			f.ID, f.HasID = t.sfis[shortName{f.Dir, sfi}]
		}
		return f
	case isContent, c.INS == apdu.InsActivateFile, c.INS == apdu.InsDeactivateFile:
		return ch.ef
	case c.INS == apdu.InsDeleteFile && !c.IsGlobalPlatform() && len(c.Data) == 2:
		return ch.resolve(apdu.ByRelativePath, c.Data)
	case c.INS == apdu.InsCreateFile, c.INS == apdu.InsResizeFile: // which select their file
		if id, err := tlv.Find(c.Data, 0x62, 0x83); err == nil && len(id) == 2 {
			return ch.resolve(apdu.ByRelativePath, id)
		}
	}
	return File{}
}

// here returns the current directory.
func (ch *channel) here() place {
	if ch.doubtful {
		return place{}
	}
	return ch.dir
}

// resolve returns the file that SELECT names (TS 102 221, 8.4).
func (ch *channel) resolve(by apdu.Selection, data []byte) File {
	target, sw := selection.Resolve(ch.here(), ch.application, by, data)
	if sw != apdu.StatusOK {
		return File{}
	}
	f := directory(target.Dir)
	f.ID, f.HasID = target.ID, target.IsEF
	return f
}

func isElementary(id apdu.FileID) bool {
	return bytes.IndexByte([]byte{0x2F, 0x4F, 0x6F, 0xAF}, byte(id>>8)) >= 0
}

// apply changes the selection as the first status of a command says.
func (t *Tracker) apply(c *command, sw apdu.Status) {
	const terminateBit, closeChannel, resume = 0x40, 0x80, 0x01
	ch := &t.channels[c.CLA.Channel()]
	done := sw.OK() || Waiting(sw) || sw.Warning()
	sfi, isContent := content(c.Command)
	switch {
	case c.IsGlobalPlatform(): // which leaves the selection alone
	case c.INS == apdu.InsTransactData: // what it carries may select
		*ch = channel{}
	case sfi != 0 && (done || WrongLe(sw)):
		ch.ef = c.file
	case sfi != 0 && sw != 0x6A82:
		// Cards differ on whether a refused command has selected its file.
		ch.ef = File{}
	case !done:
	case isContent:
		ch.doubtful = false
	case c.INS == apdu.InsSelect && c.P1 == byte(apdu.ByAID) && c.P2&terminateBit != 0:
		*ch = channel{dir: masterFile}
	case selects(c.Command) || c.INS == apdu.InsCreateFile || c.INS == apdu.InsResizeFile:
		c.selected = c.INS == apdu.InsSelect
		ch.enter(c.file)
		if c.selected && c.P1 == byte(apdu.ByAID) {
			ch.application = ch.dir
		}
	case c.INS == apdu.InsDeleteFile:
		*ch = channel{application: ch.application}
	case c.INS == apdu.InsManageChannel && c.P1 == closeChannel && apdu.Channel(c.P2) <= apdu.MaxChannel:
		if c.P2 != 0 {
			ch = &t.channels[c.P2]
		}
		*ch = channel{}
	case c.INS == apdu.InsManageChannel && c.P2 != 0:
		t.openChannel(c.CLA.Channel(), apdu.Channel(c.P2))
	case c.INS == apdu.InsSuspendUICC && c.P1 == resume, c.INS == apdu.InsManageLSI:
		t.Lose()
	}
}

func (ch *channel) enter(f File) {
	ch.dir, ch.ef, ch.doubtful = place{Path: f.Dir, Rooted: f.Rooted}, File{}, false
	if f.IsEF() {
		ch.ef, ch.doubtful = f, !isElementary(f.ID)
	}
}

// openChannel starts a channel at the MF or, if it was opened from a channel
// other than the basic one, where that one is (TS 102 221, 11.1.17.1).
func (t *Tracker) openChannel(from, number apdu.Channel) {
	switch {
	case number == apdu.BasicChannel || number > apdu.MaxChannel:
	case from == apdu.BasicChannel:
		t.channels[number] = channel{dir: masterFile}
	default:
		t.channels[number] = channel{application: t.channels[from].application, dir: t.channels[from].here()}
	}
}

// Application returns the application that an FCP describes, if it describes one. Some
// cards give a name to the MF and to DF.GSM too.
func Application(info *fcp.FCP) (root apdu.Path, ok bool) {
	if len(info.AID) == 0 || len(info.AID) > maxAIDLen || info.Structure != fcp.Directory || info.ID == apdu.MasterFile || selection.IsStandardDF(info.ID) {
		return root, false
	}
	return apdu.ADF(info.AID), true
}

// learn takes what the response so far says about the selection.
func (t *Tracker) learn(c *command) {
	if c.INS == apdu.InsManageChannel && c.P1 == 0 && c.P2 == 0 && len(c.response) == 1 {
		t.openChannel(c.CLA.Channel(), apdu.Channel(c.response[0]))
	}
	if !c.selected || len(c.response) == 0 {
		return
	}
	info, err := fcp.Parse(c.response)
	if err != nil || info.Format == fcp.FormatFCI {
		return
	}
	ch := &t.channels[c.CLA.Channel()]
	root, isApplication := Application(info)
	switch path, _ := c.file.Path(); {
	case isApplication:
		ch.enter(File{Dir: root, Rooted: true})
		ch.application = ch.dir
	case info.Structure == fcp.Directory:
		ch.enter(File{Dir: path, Rooted: c.file.Rooted})
	case c.file.HasID:
		ch.doubtful = false
		if t.sfis == nil {
			t.sfis = map[shortName]apdu.FileID{}
		}
		// An SFI that is only implied may belong to another file.
		if c.file.Rooted && info.SFI != 0 && (!info.ImplicitSFI || c.file.secret()) && len(t.sfis) < maxSFIs {
			t.sfis[shortName{c.file.Dir, info.SFI}] = c.file.ID
		}
	}
}
