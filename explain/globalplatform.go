package explain

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// describeGlobalPlatform gives the arguments of a command of GlobalPlatform, or of any
// command inside its secure channel, and reports whether there is no more to say.
func describeGlobalPlatform(c *command, cmd apdu.Command) bool {
	var details []string
	if cmd.IsGlobalPlatform() {
		if c.Status == gpwire.StatusMore && c.Problem == "" {
			c.Meaning = "more entries follow"
		}
		if detail := globalPlatformDetail(cmd, c.response.Bytes); detail != "" {
			details = append(details, detail)
		}
	}
	if cmd.CLA.IsSecured() {
		details = append(details, "with secure messaging")
	}
	c.Detail = strings.Join(details, ", ")
	return c.Detail != ""
}

func globalPlatformDetail(cmd apdu.Command, response []byte) string {
	switch cmd.INS {
	case apdu.InsInitializeUpdate:
		const version, protocol = 10, 11 // offsets in the response
		if len(response) > protocol {
			return fmt.Sprintf("SCP%02X, key version %02X", response[protocol], response[version])
		}
		return fmt.Sprintf("key version %02X", cmd.P1)
	case apdu.InsExternalAuthenticate:
		return fmt.Sprintf("security level %02X", cmd.P1)
	case apdu.InsGetData:
		return dataObjects[gpwire.DataTag(cmd)]
	case apdu.InsStatus:
		if cmd.P2&gpwire.NextOccurrence != 0 {
			return "next " + registryParts[cmd.P1]
		}
		return registryParts[cmd.P1]
	case apdu.InsInstall:
		return installRoles[cmd.P1]
	case apdu.InsLoad:
		if cmd.P1&gpwire.LastBlock != 0 {
			return fmt.Sprintf("block %d, the last", cmd.P2)
		}
		return fmt.Sprintf("block %d", cmd.P2)
	case apdu.InsStoreData:
		if len(cmd.Data) > 0 && cmd.P1 == gpwire.OneObject && !cmd.CLA.IsSecured() {
			return accessRuleCommands[tlv.Tag(cmd.Data[0])]
		}
		return es10.RequestName(cmd)
	}
	return ""
}

var (
	dataObjects = map[tlv.Tag]string{
		gpwire.TagIssuerNumber: "issuer identification number",
		gpwire.TagImageNumber:  "card image number",
		gpwire.TagCardData:     "card data",
		gpwire.TagKeys:         "key information",
		gpwire.TagAllRules:     "all access rules",
		gpwire.TagNextRules:    "more access rules",
		gpwire.TagRefresh:      "refresh tag of the access rules",
	}
	registryParts = map[byte]string{
		gpwire.OfIssuerDomain: "issuer security domain",
		gpwire.OfApplications: "applications",
		gpwire.OfLoadFiles:    "load files",
		gpwire.OfModules:      "load files and modules",
	}
	installRoles = map[byte]string{
		gpwire.ForLoad:                           "for load",
		gpwire.ForInstall:                        "for install",
		gpwire.ForSelectable:                     "for make selectable",
		gpwire.ForInstall | gpwire.ForSelectable: "for install and make selectable",
		0x10:                                     "for extradition",
		0x20:                                     "for personalization",
		0x40:                                     "for registry update",
	}
	accessRuleCommands = map[tlv.Tag]string{
		gpwire.TagStoreRule:     "store an access rule",
		gpwire.TagDeleteRules:   "delete access rules",
		gpwire.TagUpdateRefresh: "change the refresh tag of the access rules",
	}
)
