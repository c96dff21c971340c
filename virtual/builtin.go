package virtual

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/testpin"
	"github.com/uicc/uicc/reader"
)

// The secrets of the built-in card, and of any card whose image has none. They are
// public: use them for nothing but tests.
const (
	TestPIN1         = "1234"
	TestPUK1         = "12345678"
	TestPIN2         = "5678"
	TestPUK2         = "87654321"
	TestUniversalPIN = "9999"
	TestUniversalPUK = "99999999"
	TestADM1         = "88888888" // and any other ADM key

	// K and OPc in hexadecimal: those of the first test set of TS 35.207.
	TestK   = "465B5CE8B199B49FAA5F0A2EE238A6BC"
	TestOPc = "CD63CB71954A9F4E48A5994E37A02BAF"
)

// The built-in images are made on first use, and shared by all cards.
var (
	multiVerification  = sync.OnceValue(func() *cardimage.Image { return builtinImage(true) })
	singleVerification = sync.OnceValue(func() *cardimage.Image { return builtinImage(false) })
)

// New returns the built-in test card: a USIM and an ISIM with the IMSI
// 001010123456789, the test PINs and keys, and PIN1 disabled. Any protocol but T=1
// is taken for T=0.
func New(opts Options) *Card {
	shared := multiVerification
	if opts.SingleVerification {
		shared = singleVerification
	}
	img := shared()
	if opts.GBA {
		img = img.Clone()
		addGBA(img, !opts.SingleVerification)
	}
	if opts.EnablePIN1 {
		img = img.Clone()
		img.PINs[0].Disabled = false
		for i := range img.Files {
			if info := must(fcp.Parse(img.Files[i].FCP)); len(info.PINs) > 0 {
				info.PINs[0].Enabled = true
				img.Files[i].FCP = must(info.MarshalBinary())
			}
		}
	}
	if opts.Protocol != reader.T1 {
		opts.Protocol = reader.T0
	}
	return must(load(img, opts))
}

// must is for the built-in card, whose content is constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic("virtual: built-in card: " + err.Error())
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

// An access is the number of a record in each EF.ARR of the built-in card. Where
// there is a universal PIN, the same rules for SE00 follow those for SE01. The names
// say what READ and UPDATE need; DEACTIVATE, ACTIVATE, DELETE and RESIZE need ADM1.
type access int

const (
	constant access = iota // no record: the FCP itself allows only READ
	alwaysADM
	alwaysPIN
	pinADM
	pinPIN
	pinPIN2
	meter // as pinPIN, and INCREASE needs the PIN
	timer // as pinPIN2, and INCREASE needs the PIN
	admADM
	neverADM
	directory   // all needs ADM1
	application // likewise, and AUTHENTICATE needs the PIN
	accesses    = int(application)
)

// rules codes a in the expanded format (TS 102 221, 9.2.6), where PIN is key.
func (a access) rules(key string) string {
	verify := func(key string) string { return "A406 8301" + key + " 950108" }
	const read, update, increase, authenticate = "800101", "800102", "840132", "840188"
	always, never, pin, pin2, adm := "9000", "9700", verify(key), verify("81"), verify("0A")
	lifeCycle, resize := "800158"+adm, "8401D4"+adm
	return [...]string{
		alwaysADM:   read + always + update + adm + lifeCycle + resize,
		alwaysPIN:   read + always + update + pin + lifeCycle + resize,
		pinADM:      read + pin + update + adm + lifeCycle + resize,
		pinPIN:      read + pin + update + pin + lifeCycle + resize,
		pinPIN2:     read + pin + update + pin2 + lifeCycle + resize,
		meter:       read + pin + update + pin + lifeCycle + increase + pin,
		timer:       read + pin + update + pin2 + lifeCycle + increase + pin,
		admADM:      read + adm + update + adm + lifeCycle + resize,
		neverADM:    read + never + update + adm,
		directory:   "80017F" + adm,
		application: "80017F" + adm + authenticate + pin,
	}[a]
}

// A builder adds files to an image, each to the directory that was added last.
type builder struct {
	img       *cardimage.Image
	universal bool // the card has a universal PIN
	dir       apdu.Path
	arr       apdu.FileID // the EF.ARR of the files in dir
}

func builtinImage(universal bool) *cardimage.Image {
	img := &cardimage.Image{SecureChannel: builtinSecure()}
	img.ATR = makeATR([]byte(builtinHistorical), reader.T0, false, img.SecureChannel != nil)
	img.PINs = []cardimage.PIN{testpin.Of(apdu.PIN1), testpin.Of(apdu.PIN2), testpin.Of(apdu.ADM1)}
	if img.PINs[0].Disabled = true; universal {
		img.PINs = slices.Insert(img.PINs, 1, testpin.Of(apdu.UniversalPIN))
	}
	img.Keys = []cardimage.Key{{K: cardimage.NewSecret(unhex(TestK)), OPc: cardimage.NewSecret(unhex(TestOPc))}}
	b := &builder{img: img, universal: universal}
	b.addMF()
	b.addTelecom()
	b.addUSIM()
	b.addISIM()
	return img
}

func (b *builder) add(f cardimage.File, info fcp.FCP, arr apdu.FileID, a access) {
	info.Shareable, info.LifeCycle = true, fcp.Activated
	if info.AID == nil {
		info.ID = f.Path.ID()
	}
	switch ref := &info.Security.Reference; {
	case a == constant:
		info.Security = fcp.Security{Compact: true, Rules: fcp.Rules{{Operations: fcp.Read, Condition: fcp.Always()}}}
	case b.universal:
		*ref = fcp.Reference{File: arr, BySE: []fcp.EnvironmentRecord{{SE: fcp.SE00, Record: int(a) + accesses}, {SE: fcp.SE01, Record: int(a)}}}
	default:
		*ref = fcp.Reference{File: arr, Record: int(a)}
	}
	f.FCP = must(info.MarshalBinary())
	b.img.Files = append(b.img.Files, f)
}

// directory starts a directory whose files have their rules in the EF arr.
func (b *builder) directory(name string, path apdu.Path, arr apdu.FileID) {
	info := fcp.FCP{Structure: fcp.Directory}
	info.Proprietary.Characteristics = fcp.ClockStopAllowed | fcp.VoltageClassA | fcp.VoltageClassB | fcp.VoltageClassC
	info.Proprietary.TerminalCapability = path == apdu.MF()
	for _, p := range b.img.PINs {
		s := fcp.PINStatus{Key: p.Key, Enabled: !p.Disabled}
		if p.Key == apdu.UniversalPIN {
			s.Usage = fcp.DoNotUse
		}
		info.PINs = append(info.PINs, s)
	}
	own, a := arr, directory
	if path.Parent() == apdu.MF() {
		own = efMFARR
	}
	if path.InApplication() && path.Depth() == 0 {
		info.AID, a = path.AID(), application
	}
	b.add(cardimage.File{Path: path, Name: name}, info, own, a)
	b.dir, b.arr = path, arr
}

func (b *builder) file(name string, id apdu.FileID) cardimage.File {
	return cardimage.File{Path: b.dir.Child(id), Name: "EF." + name}
}

// fill decodes hex and pads it with FF.
func fill(content string, size int) []byte {
	data := unhex(content)
	return append(data, bytes.Repeat([]byte{erased}, size-len(data))...)
}

func (b *builder) transparent(name string, id apdu.FileID, sfi apdu.SFI, a access, size int, content string) {
	f := b.file(name, id)
	f.Data = fill(content, size)
	b.add(f, fcp.FCP{Structure: fcp.Transparent, SFI: sfi, Size: size}, b.arr, a)
}

// records adds a record file. The last of the contents repeats to its end.
func (b *builder) records(s fcp.Structure, name string, id apdu.FileID, sfi apdu.SFI, a access, count, length int, contents ...string) {
	f := b.file(name, id)
	for i := range count {
		f.Records = append(f.Records, fill(contents[min(i, len(contents)-1)], length))
	}
	b.add(f, fcp.FCP{Structure: s, SFI: sfi, Records: count, RecordLength: length}, b.arr, a)
}

func (b *builder) objects(name string, id apdu.FileID, a access, room int, objects ...string) {
	f, size := b.file(name, id), 0
	f.Objects = [][]byte{}
	for _, o := range objects {
		f.Objects = append(f.Objects, unhex(o))
		size += len(unhex(o))
	}
	proprietary := fcp.Proprietary{AvailableMemory: room - size, ReservedSize: room, MaxSize: room, DEROnly: true}
	b.add(f, fcp.FCP{Structure: fcp.BERTLV, Size: size, Proprietary: proprietary}, b.arr, a)
}

// accessRules adds the EF.ARR of the directory.
func (b *builder) accessRules(sfi apdu.SFI) {
	keys := []string{"01"}
	if b.universal {
		keys = append(keys, "11")
	}
	var records []string
	for _, key := range keys {
		for a := range access(accesses) {
			records = append(records, (a + 1).rules(key))
		}
	}
	b.records(fcp.LinearFixed, "ARR", b.arr, sfi, alwaysADM, len(records), 48, records...)
}
