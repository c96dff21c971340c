package virtual_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

// The trace is of one SJA2 and the image of another, with another subscriber and
// fewer files. So the image first gets the FCPs and contents that the trace shows,
// and the card must then give the physical card's answers byte for byte.
func TestTraceOfAPhysicalCard(t *testing.T) {
	rows := testkit.Table(t, "trace-sja2.tsv")
	img := realImage(t, "sysmoisim-sja2")
	learn(t, img, rows)
	card := mustLoad(t, img, reader.T0)
	outcomes := map[string]int{}
	for _, row := range rows {
		want := testkit.Hex(row["response"])
		if row["command"] == "ATR" {
			if card.Reset(t.Context(), reader.Cold); !bytes.Equal(card.Info().ATR, want) {
				t.Fatalf("ATR %X", card.Info().ATR)
			}
			continue
		}
		command := testkit.Hex(row["command"])
		got, _ := card.Exchange(t.Context(), command)
		switch {
		case bytes.Equal(got, want):
			outcomes["equal"]++
		case command[1] == 0xA2 && string(got) == "\x62\x82" && string(want) == "\x6A\x83":
			outcomes["no match, in the words of a release before 13"]++
		default:
			t.Errorf("frame %s: %X\n got %X\nwant %X", row["frame"], command, got, want)
		}
	}
	if len(outcomes) != 2 || outcomes["equal"] != 929 {
		t.Errorf("outcomes: %v", outcomes)
	}
}

// learn puts into img what the trace first shows of each file. It follows the
// selection by itself, from the recorded answers alone.
func learn(t *testing.T, img *cardimage.Image, rows []map[string]string) {
	type place struct{ app, dir, file apdu.Path }
	var channels [4]place
	described, written := map[apdu.Path]bool{}, map[apdu.Path]bool{}
	for i, row := range rows {
		if row["command"] == "ATR" {
			channels = [4]place{}
			continue
		}
		cmd, _ := apdu.ParseCommand(testkit.Hex(row["command"]))
		reply, _ := apdu.ParseResponse(testkit.Hex(row["response"]))
		at := &channels[cmd.CLA.Channel()]
		if reply.SW.SW1() == 0x61 {
			reply, _ = apdu.ParseResponse(testkit.Hex(rows[i+1]["response"]))
		}
		if reply.SW != apdu.StatusOK {
			continue
		}
		switch f := img.File(at.file); cmd.INS {
		case apdu.InsSelect:
			at.file = selected(at.app, at.dir, cmd)
			if cmd.P1 == 0x04 {
				at.app = at.file
			}
			if at.dir = at.file; len(reply.Data) == 0 {
				continue
			}
			info, err := fcp.Parse(reply.Data)
			if err != nil {
				t.Fatal(err)
			}
			if info.Structure != fcp.Directory {
				at.dir = at.file.Parent()
			}
			if img.File(at.file) == nil {
				img.Files = append(img.Files, cardimage.File{Path: at.file})
			}
			if f = img.File(at.file); !described[at.file] && !bytes.Equal(f.FCP, reply.Data) {
				*f = cardimage.File{Path: at.file, FCP: reply.Data}
				if info.Structure == fcp.Transparent {
					f.Data = make([]byte, info.Size)
				}
				for range info.Records {
					f.Records = append(f.Records, bytes.Repeat([]byte{0xFF}, info.RecordLength))
				}
			}
			described[at.file] = true
		case apdu.InsUpdateBinary, apdu.InsUpdateRecord:
			written[at.file] = true
		case apdu.InsReadBinary:
			if offset := int(cmd.P1)<<8 | int(cmd.P2); !written[at.file] {
				f.Data = append(f.Data, make([]byte, max(offset+len(reply.Data)-len(f.Data), 0))...)
				copy(f.Data[offset:], reply.Data)
			}
		case apdu.InsReadRecord:
			if !written[at.file] {
				for len(f.Records) < int(cmd.P1) {
					f.Records = append(f.Records, reply.Data)
				}
				f.Records[cmd.P1-1] = reply.Data
			}
		case apdu.InsSearchRecord: // for whole records, which the terminal then does not read
			for _, number := range reply.Data {
				if !written[at.file] {
					f.Records[number-1] = slices.Clone(cmd.Data)
				}
			}
		}
	}
}

func selected(app, dir apdu.Path, cmd apdu.Command) apdu.Path {
	switch cmd.P1 {
	case 0x04:
		return apdu.ADF(cmd.Data)
	case 0x08:
		dir = apdu.MF()
	}
	for b := range slices.Chunk(cmd.Data, 2) {
		switch id := apdu.FileID(b[0])<<8 | apdu.FileID(b[1]); {
		case id == apdu.MasterFile:
			dir = apdu.MF()
		case id == apdu.CurrentADF:
			dir = app
		case b[0] == 0x7F:
			dir = apdu.MF(id)
		default:
			dir = dir.Child(id)
		}
	}
	return dir
}
