package virtual

import (
	"bytes"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim/aka"
)

// The files in which cards keep K, and OP or OPc. No standard has one.
const (
	// In the MF of the built-in card: a flag for OPc, K, and OPc or OP.
	efKey       apdu.FileID = 0x2FE8
	efProduct   apdu.FileID = 0x2FE9
	productName             = "uicc-virtual/1"
	flagOPc                 = 0x01

	// In each ADF of a sysmoISIM-SJA2 or SJA5: the same, but the first byte also
	// names the algorithm. The SIM's file is in a directory of its own.
	efSJAKey     apdu.FileID = 0xAF20
	efSJAKey2G   apdu.FileID = 0xAF22
	efSJASQN     apdu.FileID = 0xAF30
	dfSJASystem  apdu.FileID = 0xA515
	efSJASIMKey  apdu.FileID = 0x6F20
	sjaAlgorithm             = 0x0F
	sjaMilenage              = 0x04
	sjaOPc                   = 0x10

	// In DF.GSM of a sysmoUSIM-SJS1: K, and the flag with OPc or OP.
	efSJS1Key apdu.FileID = 0x00FF
	efSJS1OP  apdu.FileID = 0x00F7

	keyLength     = 16
	keyFileLength = 1 + 2*keyLength
)

// A keySet is one entry of an image's keys, with its sequence numbers at work.
type keySet struct {
	cardimage.Key
	sqns   sqnState
	listed bool // in the image
	used   bool // a sequence number has been accepted since
}

// material returns K, and OPc or else OP.
func (k *keySet) material() (key, op []byte, isOPc bool) {
	switch {
	case k.K.Len() == 0:
		return unhex(TestK), unhex(TestOPc), true
	case k.OP.Len() > 0:
		return k.K.Bytes(), k.OP.Bytes(), false
	}
	return k.K.Bytes(), k.OPc.Bytes(), true
}

// loadKeys takes the image's keys, and puts them in the key files whose content the
// image does not give, as it never does after a dump.
func (c *Card) loadKeys(listed []cardimage.Key) {
	c.loadFamily()
	for _, k := range listed {
		c.keys = append(c.keys, &keySet{Key: k, sqns: newSQNState(k.SQNs), listed: true})
	}
	if c.keysOf(nil) == nil {
		c.keys = append(c.keys, &keySet{sqns: newSQNState(nil)})
	}
	seed := func(f *file, parts ...[]byte) {
		if f != nil && f.known == 0 {
			copy(f.data, slices.Concat(parts...))
		}
	}
	for _, app := range slices.Concat([]*file{nil}, c.apps) {
		keys := c.keysOf(app)
		k, op, isOPc := keys.material()
		flag, config := []byte{0}, []byte{sjaMilenage}
		if isOPc {
			flag[0], config[0] = flagOPc, sjaMilenage|sjaOPc
		}
		seed(sjaKeyFile(c.mf, app, false), config, k, op)
		seed(sjaKeyFile(c.mf, app, true), config, k, op)
		seed(sqnFile(app), keys.sqns)
		if app == nil {
			kFile, opFile := sjs1KeyFiles(c.mf)
			seed(kFile, k)
			seed(opFile, flag, op)
			seed(ownKeyFile(c.mf), flag, k, op)
			if kFile, opFile = c.familyKeyFiles(); kFile != nil {
				seed(kFile, k)
				seed(opFile, slices.Concat(flag, op)[1+keyLength-c.family.opLength():])
			}
		}
	}
}

func (c *Card) saveKeys() (keys []cardimage.Key) {
	for _, k := range c.keys {
		key := k.Key
		if k.used {
			key.SQNs = k.sqns.accepted()
		}
		if k.listed || k.used {
			keys = append(keys, key)
		}
	}
	return keys
}

// keysOf returns the entry that matches most of an application's AID. app is nil
// for the SIM.
func (c *Card) keysOf(app *file) (best *keySet) {
	for _, k := range c.keys {
		if n := len(k.Application); (n == 0 || app.hasAID(k.Application)) && (best == nil || n > len(best.Application)) {
			best = k
		}
	}
	return best
}

// sized returns f if it is a transparent file of at least n bytes.
func sized(f *file, n int) *file {
	if f == nil || f.info.Structure != fcp.Transparent || len(f.data) < n {
		return nil
	}
	return f
}

func ownKeyFile(mf *file) *file {
	if !bytes.Equal(mf.content(efProduct), []byte(productName)) {
		return nil
	}
	return sized(mf.find(efKey), keyFileLength)
}

func sjaKeyFile(mf, app *file, gsm bool) *file {
	if app == nil {
		return sized(mf.find(dfSJASystem, efSJASIMKey), keyFileLength)
	}
	if f := sized(app.find(efSJAKey2G), keyFileLength); gsm && f != nil {
		return f
	}
	return sized(app.find(efSJAKey), keyFileLength)
}

func sjs1KeyFiles(mf *file) (k, op *file) {
	k, op = sized(mf.find(dfGSM, efSJS1Key), keyLength), sized(mf.find(dfGSM, efSJS1OP), 1+keyLength)
	if k == nil || op == nil {
		return nil, nil
	}
	return k, op
}

func sqnFile(app *file) *file { return sized(app.find(efSJASQN), sqnStateLength) }

// cipher returns Milenage under an application's keys, from its key file if it has
// one. It is nil if that file names another algorithm.
func (c *Card) cipher(app *file, gsm bool) *aka.Milenage {
	k, op, isOPc := c.keysOf(app).material()
	if kFile, opFile := c.familyKeyFiles(); kFile != nil {
		if c.hasFamilySettings() {
			k, op = kFile.data, opFile.data[c.family.opLength()-keyLength:]
			isOPc = !c.family.marked || opFile.data[0] == flagOPc
		}
	} else if f := sjaKeyFile(c.mf, app, gsm); f != nil {
		if f.data[0]&sjaAlgorithm != sjaMilenage {
			return nil
		}
		k, op, isOPc = f.data[1:], f.data[1+keyLength:], f.data[0]&sjaOPc != 0
	} else if kFile, opFile := sjs1KeyFiles(c.mf); kFile != nil {
		k, op, isOPc = kFile.data, opFile.data[1:], opFile.data[0] == flagOPc
	} else if f := ownKeyFile(c.mf); f.content() != nil {
		k, op, isOPc = f.data[1:], f.data[1+keyLength:], f.data[0] == flagOPc
	}
	opc := [keyLength]byte(op)
	if !isOPc {
		opc = aka.OPc([keyLength]byte(k), opc)
	}
	return aka.New([keyLength]byte(k), opc)
}

// acceptSQN records a sequence number if it is fresh. If it is not, it returns the
// highest one that has been accepted.
func (c *Card) acceptSQN(app *file, sqn uint64) (highest uint64, ok bool) {
	keys, f := c.keysOf(app), sqnFile(app)
	state := keys.sqns
	if f != nil {
		state = f.data
	}
	// A sysmoISIM limits its first number too. Other cards do not, so that the
	// published challenges of TS 35.207 work on them.
	if !state.fresh(sqn, f == nil) {
		return state.highest(), false
	}
	if f != nil {
		f.willWrite()
		state = f.data
	} else {
		keys.used = true
	}
	state.record(sqn)
	return 0, true
}
