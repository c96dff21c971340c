package ef

import (
	"errors"
	"reflect"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/uicc/uicc/internal/value/valuetree"
)

// encodedDocument is the content of EF.IMSConfigData and EF.MuDMiDConfigData.
// TS 31.103 defines them; the tags are pySim's.
type encodedDocument struct {
	Encoding *int   `json:"encoding,omitempty"`
	Document string `json:"document,omitempty"`
}

func configurationDocument() coding[encodedDocument] {
	return template(func(v *encodedDocument) []objectField {
		return []objectField{optionalObject(0x80, &v.Encoding, pointer(oneByteNumber())), optionalObject(0x81, &v.Document, utf8Text())}
	})
}

// missionCriticalDocuments is the content of EF.MCS_CONFIG (TS 31.102, 4.6.4.2). Each is XML.
type missionCriticalDocuments struct {
	PTTUE        string `json:"mcptt_ue,omitempty"`
	PTTUser      string `json:"mcptt_user,omitempty"`
	Groups       string `json:"groups,omitempty"`
	PTTService   string `json:"mcptt_service,omitempty"`
	InitialUE    string `json:"initial_ue,omitempty"`
	DataUE       string `json:"mcdata_ue,omitempty"`
	DataUser     string `json:"mcdata_user,omitempty"`
	DataService  string `json:"mcdata_service,omitempty"`
	VideoUE      string `json:"mcvideo_ue,omitempty"`
	VideoUser    string `json:"mcvideo_user,omitempty"`
	VideoService string `json:"mcvideo_service,omitempty"`
}

func missionCriticalConfig() coding[missionCriticalDocuments] {
	return template(func(v *missionCriticalDocuments) []objectField {
		xml := utf8Text()
		return []objectField{
			optionalObject(0x80, &v.PTTUE, xml),
			optionalObject(0x81, &v.PTTUser, xml),
			optionalObject(0x82, &v.Groups, xml),
			optionalObject(0x83, &v.PTTService, xml),
			optionalObject(0x84, &v.InitialUE, xml),
			optionalObject(0x85, &v.DataUE, xml),
			optionalObject(0x86, &v.DataUser, xml),
			optionalObject(0x87, &v.DataService, xml),
			optionalObject(0x88, &v.VideoUE, xml),
			optionalObject(0x89, &v.VideoUser, xml),
			optionalObject(0x8A, &v.VideoService, xml),
		}
	})
}

// vehicleDocument is the content of EF.V2X_CONFIG (TS 31.102, 4.6.5.3): XML, or the
// bytes of TS 24.588. EF.VST says which, so the value goes by how the content looks.
type vehicleDocument struct {
	Document string `json:"document,omitempty" ef:"of=data"`
	Data     Hex    `json:"data,omitempty" ef:"of=document"`
}

func vehicleConfig() coding[vehicleDocument] {
	isBinary := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
	return objectAmongOthers(0x80, convertedTo(wholeHex(),
		func(h Hex) (vehicleDocument, error) {
			if utf8.Valid(h) && !strings.ContainsFunc(string(h), isBinary) {
				return vehicleDocument{Document: string(h)}, nil
			}
			return vehicleDocument{Data: h}, nil
		},
		func(v vehicleDocument) (Hex, error) {
			if v.Document != "" && len(v.Data) > 0 {
				return nil, errors.New("give either document or data")
			}
			return append(Hex(v.Document), v.Data...), nil
		}))
}

// xcapPolicy is the content of EF.XCAPConfigData. TS 31.103 defines it; the tags are pySim's.
type xcapPolicy struct {
	Access      Hex             `json:"access,omitempty"`
	Connections xcapConnections `json:"connections"`
}

type xcapConnection struct {
	Access             Hex       `json:"access,omitempty"`
	Application        string    `json:"application,omitempty"`
	Provider           string    `json:"provider,omitempty"`
	URI                string    `json:"uri,omitempty"`
	User               string    `json:"user,omitempty"`
	Password           SecretKey `json:"password,omitempty"`
	AuthenticationType Hex       `json:"authentication_type,omitempty"`
	AddressType        Hex       `json:"address_type,omitempty"`
	Address            Hex       `json:"address,omitempty"`
	PDPType            Hex       `json:"pdp_authentication_type,omitempty"`
	PDPUser            string    `json:"pdp_user,omitempty"`
	PDPPassword        SecretKey `json:"pdp_password,omitempty"`
}

type xcapConnections []xcapConnection

// patch replaces the list. A hidden password is that of the entry in the same place,
// provided that it has the same URI and users, so that none moves to another account.
func (l *xcapConnections) patch(n *valuetree.Node) error {
	old := *l
	if *l = nil; n.Kind == valuetree.Null {
		return nil
	}
	for i, element := range elementsOf(n) {
		var was xcapConnection
		if i < len(old) {
			was = old[i]
		}
		v, keepsPassword := xcapConnection{}, false
		for j, key := range element.Keys {
			switch {
			case element.Items[j].Text != hidden:
			case sameName(key.Text, "password"):
				v.Password, keepsPassword = was.Password, true
			case sameName(key.Text, "pdp_password"):
				v.PDPPassword, keepsPassword = was.PDPPassword, true
			}
		}
		if err := apply(reflect.ValueOf(&v).Elem(), element); err != nil {
			return entryError(i, err)
		}
		if keepsPassword && (v.URI != was.URI || v.User != was.User || v.PDPUser != was.PDPUser) {
			return entryError(i, errors.New(hidden+" keeps a password only for the same uri and users: give it in hexadecimal"))
		}
		*l = append(*l, v)
	}
	return nil
}

func xcapConfig() coding[xcapPolicy] {
	connection := template(func(v *xcapConnection) []objectField {
		return []objectField{
			optionalObject(0x81, &v.Access, wholeHex()),
			optionalObject(0x82, &v.Application, utf8Text()),
			optionalObject(0x83, &v.Provider, utf8Text()),
			optionalObject(0x84, &v.URI, utf8Text()),
			optionalObject(0x85, &v.User, utf8Text()),
			optionalObject(0x86, &v.Password, anyKey()),
			optionalObject(0x87, &v.AuthenticationType, wholeHex()),
			optionalObject(0x88, &v.AddressType, wholeHex()),
			optionalObject(0x89, &v.Address, wholeHex()),
			optionalObject(0x8A, &v.PDPType, wholeHex()),
			optionalObject(0x8B, &v.PDPUser, utf8Text()),
			optionalObject(0x8C, &v.PDPPassword, anyKey()),
		}
	})
	stored := object(0x80, object(0xA0, template(func(v *xcapPolicy) []objectField {
		count := len(v.Connections) // written, and not heeded when read
		return []objectField{
			optionalObject(0x81, &v.Access, wholeHex()),
			optionalObject(0x82, &count, oneByteNumber()),
			repeatedObject(0xA1, (*[]xcapConnection)(&v.Connections), connection),
		}
	})))
	return coding[xcapPolicy]{func(b []byte) (xcapPolicy, error) {
		v, err := stored.decode(b)
		v.Connections = append(xcapConnections{}, v.Connections...) // so that JSON shows []
		return v, err
	}, stored.encode}
}
