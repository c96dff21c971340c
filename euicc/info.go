package euicc

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// Info describes an eUICC. What the card does not tell is empty. The texts are the
// card's, and may hold control characters.
type Info struct {
	// EID is the 32 digits that identify the chip.
	EID string `json:"eid"`
	// DefaultSMDP and RootSMDS are the servers that a device asks for new profiles.
	DefaultSMDP string `json:"default_smdp,omitempty"`
	RootSMDS    string `json:"root_smds,omitempty"`

	// The versions have the form "2.2.0".
	SGP22Version          string `json:"sgp22_version,omitempty"`
	ProfileVersion        string `json:"profile_version,omitempty"` // of the profile package format
	FirmwareVersion       string `json:"firmware_version,omitempty"`
	JavaCardVersion       string `json:"javacard_version,omitempty"` // later versions of SGP.22 give that of TS 102 241 here
	GlobalPlatformVersion string `json:"globalplatform_version,omitempty"`
	ProtectionVersion     string `json:"protection_version,omitempty"` // of the protection profile

	// Memory is nil if the card does not tell it.
	Memory *Memory `json:"memory,omitempty"`
	// Category is "other", "basic", "medium" or "contactless". Here and in the lists
	// of names, a value that has no name is its number.
	Category string `json:"category,omitempty"`
	// Capabilities is what profiles may use, such as "usim" and "milenage".
	Capabilities []string `json:"capabilities,omitempty"`
	// RSPCapabilities is what remote provisioning may do, such as "additional_profile".
	RSPCapabilities []string `json:"rsp_capabilities,omitempty"`
	// ForbiddenRules is the policy rules that no profile may have, such as "ppr1".
	ForbiddenRules []string `json:"forbidden_rules,omitempty"`
	// VerificationKeys and SigningKeys identify, in hexadecimal, the certificate issuers
	// whose servers the card trusts, and those that have certified the card.
	VerificationKeys []string `json:"verification_keys,omitempty"`
	SigningKeys      []string `json:"signing_keys,omitempty"`
	// Accreditation is the SAS number of the site that made the chip.
	Accreditation string `json:"accreditation,omitempty"`
	Platform      string `json:"platform,omitempty"`

	// Problems has an error for each part that could not be read.
	Problems []error `json:"-"`
}

// Memory is the room that an eUICC has left, in bytes (TS 102 226, 8.2.1.7.2).
type Memory struct {
	FreeNonVolatile int `json:"free_non_volatile"`
	FreeVolatile    int `json:"free_volatile"`
}

// EID returns the 32 digits that identify the chip.
func (c *Card) EID(ctx context.Context) (string, error) {
	return ask(ctx, c, "read the EID", (*session).eid)
}

// Info returns the EID, the chip's properties and its servers' addresses. Only the EID
// must be there: for other parts that the card refuses, see [Info.Problems].
func (c *Card) Info(ctx context.Context) (Info, error) {
	return ask(ctx, c, "read the eUICC", (*session).info)
}

func (s *session) eid(ctx context.Context) (string, error) {
	content, err := s.call(ctx, es10.GetEID, tlv.Append(nil, es10.TagTagList, []byte{byte(es10.TagEID)}))
	if err != nil {
		return "", err
	}
	return parseEID(content)
}

func parseEID(content []byte) (string, error) {
	eid, _ := tlv.Find(content, es10.TagEID)
	if len(eid) != es10.EIDSize {
		return "", callerr.BadResponse("an EID of %d bytes, not %d", len(eid), es10.EIDSize)
	}
	return fmt.Sprintf("%X", eid), nil
}

func (s *session) info(ctx context.Context) (info Info, err error) {
	if info.EID, err = s.eid(ctx); err != nil {
		return info, err
	}
	for _, part := range []struct {
		name     string
		function tlv.Tag
		parse    func([]byte) error
	}{
		{"the chip's properties", es10.GetEUICCInfo2, info.parseChip},
		{"the addresses", es10.GetConfiguredAddresses, info.parseAddresses},
	} {
		content, err := s.call(ctx, part.function, nil)
		if err == nil {
			err = part.parse(content)
		}
		switch {
		case err == nil:
		case s.ended || errors.Is(err, ErrToolkitBusy) || !apdu.Refused(err):
			return info, err
		default:
			info.Problems = append(info.Problems, fmt.Errorf("read %s: %w", part.name, err))
		}
	}
	return info, nil
}

func (i *Info) parseAddresses(content []byte) error {
	f, err := parseFields(content)
	i.DefaultSMDP, i.RootSMDS = string(f[es10.TagDefaultSMDP]), string(f[es10.TagRootSMDS])
	return err
}

// parseChip decodes EUICCInfo2.
func (i *Info) parseChip(content []byte) error {
	const (
		tagProfileVersion, tagSVN, tagFirmware     = 0x81, 0x82, 0x83
		tagResources, tagCapabilities, tagJavaCard = 0x84, 0x85, 0x86
		tagGlobalPlatform, tagRSPCapabilities      = 0x87, 0x88
		tagVerificationKeys, tagSigningKeys        = 0xA9, 0xAA
		tagCategory, tagForbiddenRules             = 0x8B, 0x99
		tagProtection, tagAccreditation            = 0x04, 0x0C
		tagCertification, tagPlatform              = 0xAC, 0x80
	)
	f, err := parseFields(content)
	if err != nil {
		return err
	}
	i.ProfileVersion, i.SGP22Version, i.FirmwareVersion = version(f[tagProfileVersion]), version(f[tagSVN]), version(f[tagFirmware])
	i.JavaCardVersion, i.GlobalPlatformVersion = version(f[tagJavaCard]), version(f[tagGlobalPlatform])
	i.ProtectionVersion = version(f[tagProtection])
	i.Memory = parseMemory(f[tagResources])
	if n, ok := es10.Integer(f[tagCategory]); ok {
		i.Category = nameOf(n, "other", "basic", "medium", "contactless")
	}
	i.Capabilities = bitNames(f[tagCapabilities],
		"contactless", "usim", "isim", "csim", "milenage", "cave", "tuak128", "tuak256", "", "",
		"gba_usim", "gba_isim", "mbms", "eap", "javacard", "multos", "multiple_usim", "multiple_isim", "multiple_csim")
	i.RSPCapabilities = bitNames(f[tagRSPCapabilities], "additional_profile", "crl", "rpm", "test_profile")
	i.ForbiddenRules = bitNames(f[tagForbiddenRules], "update_control", "ppr1", "ppr2", "ppr3")
	i.VerificationKeys, i.SigningKeys = keyIdentifiers(f[tagVerificationKeys]), keyIdentifiers(f[tagSigningKeys])
	i.Accreditation = strings.TrimRight(string(f[tagAccreditation]), " ") // some cards pad it
	platform, _ := tlv.Find(f[tagCertification], tagPlatform)
	i.Platform = string(platform)
	return nil
}

func version(value []byte) string {
	if len(value) != 3 {
		return ""
	}
	return fmt.Sprintf("%d.%d.%d", value[0], value[1], value[2])
}

func parseMemory(resources []byte) *Memory {
	const tagNonVolatile, tagVolatile = 0x82, 0x83
	f, _ := parseFields(resources)
	nonVolatile, ok := es10.Integer(f[tagNonVolatile])
	volatile, alsoOK := es10.Integer(f[tagVolatile])
	if !ok || !alsoOK {
		return nil
	}
	return &Memory{FreeNonVolatile: nonVolatile, FreeVolatile: volatile}
}

func keyIdentifiers(list []byte) (keys []string) {
	for r := tlv.NewReader(list); r.Next(); {
		keys = append(keys, fmt.Sprintf("%X", r.Value()))
	}
	return keys
}
