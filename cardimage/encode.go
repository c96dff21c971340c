package cardimage

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/disk/atomicfile"
)

// The wire types give the keys of the format in the order that they are written.
type (
	wireImage struct {
		Format        string       `json:"format"`
		BackupOf      []string     `json:"backup_of,omitempty"`
		ATR           hexBytes     `json:"atr,omitzero"`
		Files         []wireFile   `json:"files"`
		PINs          []wirePIN    `json:"pins,omitempty"`
		Keys          []wireKey    `json:"keys,omitempty"`
		SecureChannel any          `json:"secure_channel,omitempty"`
		Applets       []wireApplet `json:"applets,omitempty"`
	}
	wireFile struct {
		Path     string     `json:"path"`
		Name     string     `json:"name,omitempty"`
		FCP      hexBytes   `json:"fcp,omitzero"`
		Data     hexBytes   `json:"data,omitzero"`
		Records  []hexBytes `json:"records,omitzero"`
		Objects  []hexBytes `json:"objects,omitzero"`
		Status   hexBytes   `json:"status,omitzero"`
		Secret   bool       `json:"secret,omitempty"`
		Recreate bool       `json:"recreate,omitempty"`
		Gaps     bool       `json:"gaps,omitempty"`
		SFI      hexBytes   `json:"sfi,omitzero"`
		Writable bool       `json:"writable,omitempty"`
	}
	wirePIN struct {
		Key          hexBytes `json:"key"`
		Directory    string   `json:"directory,omitempty"`
		Value        string   `json:"value"`
		Disabled     bool     `json:"disabled,omitempty"`
		UseUniversal bool     `json:"use_universal,omitempty"`
		MaxTries     int      `json:"max_tries,omitempty"`
		Failures     int      `json:"failures,omitempty"`
		PUK          string   `json:"puk,omitempty"`
		PUKFailures  int      `json:"puk_failures,omitempty"`
	}
	wireKey struct {
		Application hexBytes `json:"application,omitempty"`
		K           hexBytes `json:"k,omitempty"`
		OP          hexBytes `json:"op,omitempty"`
		OPc         hexBytes `json:"opc,omitempty"`
		SQNs        []uint64 `json:"sqns,omitempty"`
	}
)

// hexBytes is written as upper-case hex.
type hexBytes []byte

func (b hexBytes) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%X", []byte(b)), nil }

// Encode returns the image as text, with its secrets in the clear. Equal images
// give equal bytes. It refuses an image that [Parse] would refuse.
func (img *Image) Encode() ([]byte, error) {
	if err := img.Validate(); err != nil {
		return nil, err
	}
	w := wireImage{Format: Format, BackupOf: img.BackupOf, ATR: img.ATR, Files: make([]wireFile, len(img.Files))}
	for i, f := range img.Files {
		w.Files[i] = wireFile{
			Path: f.Path.String(), Name: f.Name, FCP: f.FCP, Secret: f.Secret, Recreate: f.Recreate,
			Data: f.Data, Records: hexList(f.Records), Objects: hexList(f.Objects), Gaps: f.Gaps, Writable: f.Writable,
		}
		if f.SFI != 0 {
			w.Files[i].SFI = hexBytes{byte(f.SFI)}
		}
		if f.Status != 0 {
			w.Files[i].Status = hexBytes{byte(f.Status >> 8), byte(f.Status)}
		}
	}
	for _, p := range img.PINs {
		pin := wirePIN{
			Key: hexBytes{byte(p.Key)}, Value: codeText(p.Value),
			Disabled: p.Disabled, UseUniversal: p.UseUniversal, MaxTries: p.MaxTries, Failures: p.Failures,
			PUK: codeText(p.PUK), PUKFailures: p.PUKFailures,
		}
		if p.Directory != apdu.MF() {
			pin.Directory = p.Directory.String()
		}
		w.PINs = append(w.PINs, pin)
	}
	for _, k := range img.Keys {
		w.Keys = append(w.Keys, wireKey{hexBytes(k.Application), k.K.Bytes(), k.OP.Bytes(), k.OPc.Bytes(), k.SQNs})
	}
	if img.SecureChannel != nil {
		w.SecureChannel = img.SecureChannel.wire()
	}
	for _, a := range img.Applets {
		w.Applets = append(w.Applets, a.wire())
	}
	var text bytes.Buffer
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", " ")
	if err := enc.Encode(w); err != nil {
		return nil, &FormatError{Err: err}
	}
	if text.Len() > MaxSize {
		return nil, &FormatError{Err: ErrTooLarge}
	}
	return text.Bytes(), nil
}

// WriteFile replaces the named file with the image, atomically and with mode 0600.
func (img *Image) WriteFile(name string) error {
	text, err := img.Encode()
	if err == nil {
		err = atomicfile.Write(name, text)
	}
	if err != nil {
		return fmt.Errorf("save card image: %w", err)
	}
	return nil
}

func hexList(list [][]byte) []hexBytes {
	if list == nil {
		return nil
	}
	out := make([]hexBytes, len(list))
	for i, b := range list {
		out[i] = b
	}
	return out
}

// codeText writes a PIN, PUK or ADM key as characters if it can, else in hex.
func codeText(s Secret) string {
	b := s.Bytes()
	if printable(b) {
		return string(b)
	}
	return fmt.Sprintf("%X", append(b, bytes.Repeat([]byte{0xFF}, codeSize-len(b))...))
}
