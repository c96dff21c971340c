package catalogue

// phoneBookFiles returns the files of a DF.PHONEBOOK that have fixed identifiers
// (TS 31.102, 4.4.2). EF.PBR names the others.
func phoneBookFiles() []File {
	return []File{
		{ID: 0x4F22, Name: "EF.PSC", Structure: transparent, Size: 4, Coding: "fourByteNumber", About: "Counter that tells a reset phone book from the one before"},
		{ID: 0x4F23, Name: "EF.CC", Structure: transparent, Size: 2, Coding: "twoByteNumber", About: "Count of changes to the phone book"},
		{ID: 0x4F24, Name: "EF.PUID", Structure: transparent, Size: 2, Coding: "twoByteNumber", About: "Last unique identifier given to an entry"},
		{ID: 0x4F30, Name: "EF.PBR", Structure: linear, Mandatory: true, Coding: "phoneBookLayout", About: "Files that make up the phone book"},
	}
}

// gsmAccessFiles are the files in DF.GSM-ACCESS (TS 31.102, 4.4.3).
var gsmAccessFiles = []File{
	{ID: 0x4F20, Name: "EF.Kc", Structure: transparent, SFI: 0x01, Size: 9, Coding: "gsmKey", About: "2G ciphering key"},
	{ID: 0x4F52, Name: "EF.KcGPRS", Structure: transparent, SFI: 0x02, Size: 9, Coding: "gsmKey", About: "GPRS ciphering key"},
	{ID: 0x4F63, Name: "EF.CPBCCH", Structure: transparent, Coding: "compactCarriers", About: "Carriers of compact packet broadcast channels"},
	{ID: 0x4F64, Name: "EF.InvScan", Structure: transparent, Size: 1, Coding: "investigationScan", About: "When to scan for networks that have no voice service"},
}

// mexeFiles returns the files in a DF.MExE (TS 31.102, 4.4.4).
func mexeFiles() []File {
	return []File{
		{ID: 0x4F40, Name: "EF.MExE-ST", Structure: transparent, Coding: "mexeServices", About: "Services of the execution environment"},
		{ID: 0x4F41, Name: "EF.ORPK", Structure: linear, About: "The operator's root public keys"},
		{ID: 0x4F42, Name: "EF.ARPK", Structure: linear, About: "The administrator's root public keys"},
		{ID: 0x4F43, Name: "EF.TPRPK", Structure: linear, About: "Root public keys of third parties"},
	}
}

// wlanFiles are the files in DF.WLAN (TS 31.102, 4.4.5).
var wlanFiles = []File{
	{ID: 0x4F41, Name: "EF.Pseudo", Structure: transparent, SFI: 0x01, Coding: "pseudonym", About: "Temporary user name for WLAN authentication"},
	{ID: 0x4F42, Name: "EF.UPLMNWLAN", Structure: transparent, SFI: 0x02, Coding: "plmnList", About: "The user's preferred networks over WLAN"},
	{ID: 0x4F43, Name: "EF.OPLMNWLAN", Structure: transparent, SFI: 0x03, Coding: "plmnList", About: "The operator's preferred networks over WLAN"},
	{ID: 0x4F44, Name: "EF.UWSIDL", Structure: linear, SFI: 0x04, Coding: "wlanName", About: "The user's preferred WLANs"},
	{ID: 0x4F45, Name: "EF.OWSIDL", Structure: linear, SFI: 0x05, Coding: "wlanName", About: "The operator's preferred WLANs"},
	{ID: 0x4F46, Name: "EF.WRI", Structure: transparent, SFI: 0x06, Coding: "reauthentication", About: "Identity and master key for fast WLAN re-authentication"},
	{ID: 0x4F47, Name: "EF.HWSIDL", Structure: linear, SFI: 0x07, Coding: "wlanName", About: "WLANs that reach the home network"},
	{ID: 0x4F48, Name: "EF.WEHPLMNPI", Structure: transparent, SFI: 0x08, Size: 1, Coding: "homePresentation", About: "Which equivalent home networks to show over WLAN"},
	{ID: 0x4F49, Name: "EF.WHPI", Structure: transparent, SFI: 0x09, Size: 1, Coding: "wlanStartNetwork", About: "Which network to try first over WLAN"},
	{ID: 0x4F4A, Name: "EF.WLRPLMN", Structure: transparent, SFI: 0x0A, Size: 3, Coding: "plmn", About: "Last network used over WLAN"},
	{ID: 0x4F4B, Name: "EF.HPLMNDAI", Structure: transparent, SFI: 0x0B, Size: 1, Coding: "enabledByte", About: "Whether the home network may be reached directly"},
}

// homeCellFiles are the files in DF.HNB (TS 31.102, 4.4.6).
var homeCellFiles = []File{
	{ID: 0x4F81, Name: "EF.ACSGL", Structure: linear, SFI: 0x01, Coding: "subscriberGroups", About: "Allowed closed subscriber groups"},
	{ID: 0x4F82, Name: "EF.CSGT", Structure: linear, SFI: 0x02, Coding: "groupType", About: "Types of the allowed groups"},
	{ID: 0x4F83, Name: "EF.HNBN", Structure: linear, SFI: 0x03, Coding: "homeCellName", About: "Names of the allowed home cells"},
	{ID: 0x4F84, Name: "EF.OCSGL", Structure: linear, SFI: 0x04, Coding: "subscriberGroups", About: "The operator's closed subscriber groups"},
	{ID: 0x4F85, Name: "EF.OCSGT", Structure: linear, SFI: 0x05, Coding: "groupType", About: "Types of the operator's groups"},
	{ID: 0x4F86, Name: "EF.OHNBN", Structure: linear, SFI: 0x06, Coding: "homeCellName", About: "Names of the operator's home cells"},
}

// localServiceFiles returns the files in a DF.SoLSA (TS 31.102, 4.4.1).
func localServiceFiles() []File {
	return []File{
		{ID: 0x4F30, Name: "EF.SAI", Structure: transparent, About: "Whether service is limited to localised areas"},
		{ID: 0x4F31, Name: "EF.SLL", Structure: linear, About: "Subscribed localised service areas"},
	}
}

// proximityFiles are the files in DF.ProSe (TS 31.102, 4.4.8).
var proximityFiles = []File{
	{ID: 0x4F01, Name: "EF.PROSE_MON", Structure: linear, SFI: 0x01, About: "Networks in which to monitor for discovery"},
	{ID: 0x4F02, Name: "EF.PROSE_ANN", Structure: linear, SFI: 0x02, About: "Networks in which to announce for discovery"},
	{ID: 0x4F03, Name: "EF.PROSEFUNC", Structure: linear, SFI: 0x03, About: "Address of the home ProSe function"},
	{ID: 0x4F04, Name: "EF.PROSE_RADIO_COM", Structure: transparent, SFI: 0x04, About: "Radio settings for direct communication"},
	{ID: 0x4F05, Name: "EF.PROSE_RADIO_MON", Structure: transparent, SFI: 0x05, About: "Radio settings for monitoring"},
	{ID: 0x4F06, Name: "EF.PROSE_RADIO_ANN", Structure: transparent, SFI: 0x06, About: "Radio settings for announcing"},
	{ID: 0x4F07, Name: "EF.PROSE_POLICY", Structure: linear, SFI: 0x07, About: "Groups for direct communication, with their security parameters"},
	{ID: 0x4F08, Name: "EF.PROSE_PLMN", Structure: linear, SFI: 0x08, About: "Networks that allow direct communication"},
	{ID: 0x4F09, Name: "EF.PROSE_GC", Structure: transparent, SFI: 0x09, About: "Counters of the groups"},
	{ID: 0x4F10, Name: "EF.PST", Structure: transparent, SFI: 0x10, Coding: "proximityServices", About: "Proximity services that are offered"},
	{ID: 0x4F11, Name: "EF.PROSE_UIRC", Structure: transparent, SFI: 0x11, About: "Settings for usage reports"},
	{ID: 0x4F12, Name: "EF.PROSE_GM_DISCOVERY", Structure: linear, SFI: 0x12, About: "Settings for discovering group members"},
	{ID: 0x4F13, Name: "EF.PROSE_RELAY", Structure: linear, SFI: 0x13, About: "Networks that allow relaying"},
	{ID: 0x4F14, Name: "EF.PROSE_RELAY_DISCOVERY", Structure: transparent, SFI: 0x14, About: "Settings for discovering relays"},
}

// congestionFiles are the files in DF.ACDC (TS 31.102, 4.4.9).
var congestionFiles = []File{
	{ID: 0x4F01, Name: "EF.ACDC_LIST", Structure: transparent, SFI: 0x01, About: "Files with the application categories of each operating system"},
}

// fiveGFiles are the files in DF.5GS (TS 31.102, 4.4.11).
var fiveGFiles = []File{
	{ID: 0x4F01, Name: "EF.5GS3GPPLOCI", Structure: transparent, SFI: 0x01, Size: 20, Coding: "fiveGLocation", About: "Last 5G tracking area and temporary identity"},
	{ID: 0x4F02, Name: "EF.5GSN3GPPLOCI", Structure: transparent, SFI: 0x02, Size: 20, Coding: "fiveGLocation", About: "Last 5G tracking area and temporary identity over non-3GPP access"},
	{ID: 0x4F03, Name: "EF.5GS3GPPNSC", Structure: linear, SFI: 0x03, Coding: "securityContext", About: "5G NAS security context"},
	{ID: 0x4F04, Name: "EF.5GSN3GPPNSC", Structure: linear, SFI: 0x04, Coding: "securityContext", About: "5G NAS security context over non-3GPP access"},
	{ID: 0x4F05, Name: "EF.5GAUTHKEYS", Structure: transparent, SFI: 0x05, Coding: "anchorKeys", About: "Keys from the last 5G authentication"},
	{ID: 0x4F06, Name: "EF.UAC_AIC", Structure: transparent, SFI: 0x06, Size: 4, Coding: "accessIdentities", About: "Priority services for unified access control"},
	{ID: 0x4F07, Name: "EF.SUCI_Calc_Info", Structure: transparent, SFI: 0x07, Coding: "suciParameters", About: "Schemes and public keys with which the phone conceals the identity"},
	{ID: 0x4F08, Name: "EF.OPL5G", Structure: linear, SFI: 0x08, Coding: "operatorArea5G", About: "Which record of EF.PNN names which 5G network and area"},
	{ID: 0x4F09, Name: "EF.SUPI_NAI", Structure: transparent, SFI: 0x09, Coding: "subscriberNAI", About: "Identity of a subscriber who has no IMSI"},
	{ID: 0x4F0A, Name: "EF.Routing_Indicator", Structure: transparent, SFI: 0x0A, Size: 4, Coding: "routingIndicator", About: "Digits that route a concealed identity in the home network"},
	{ID: 0x4F0B, Name: "EF.URSP", Structure: berTLV, SFI: 0x0B, Coding: "routePolicies", About: "Route selection policies"},
	{ID: 0x4F0C, Name: "EF.TN3GPPSNN", Structure: transparent, SFI: 0x0C, Coding: "servingNetworks", About: "Serving network names of trusted non-3GPP access"},
	{ID: 0x4F0D, Name: "EF.CAG", Structure: transparent, SFI: 0x0D, Coding: "closedAccessGroups", About: "Closed access groups"},
	{ID: 0x4F0E, Name: "EF.SOR-CMCI", Structure: transparent, SFI: 0x0E, Coding: "steeringRules", About: "Rules for steering of roaming while connected"},
	{ID: 0x4F0F, Name: "EF.DRI", Structure: transparent, SFI: 0x0F, Coding: "disasterRoaming", About: "Settings for disaster roaming"},
	{ID: 0x4F10, Name: "EF.5GSEDRX", Structure: transparent, SFI: 0x10, Coding: "extendedDRX", About: "Extended idle cycle"},
	{ID: 0x4F11, Name: "EF.5GNSWO_CONF", Structure: transparent, SFI: 0x11, Coding: "enabledByte", About: "Whether WLAN offload authenticates through the 5G core"},
	{ID: 0x4F15, Name: "EF.MCHPPLMN", Structure: transparent, SFI: 0x15, Coding: "oneByteNumber", About: "Factor on EF.HPPLMN for satellite access"},
	{ID: 0x4F16, Name: "EF.KAUSF_DERIVATION", Structure: transparent, SFI: 0x16, Coding: "enabledBit", About: "Whether KAUSF comes from the MSK, not the EMSK, in a non-public network"},
}

// profileFiles are the files in DF.SAIP.
var profileFiles = []File{
	{ID: 0x4F01, Name: "EF.SUCI_Calc_Info", Structure: transparent, Coding: "suciParameters", About: "Schemes and public keys with which the card conceals the identity"},
}

// privateNetworkFiles are the files in DF.SNPN (TS 31.102, 4.4.12).
var privateNetworkFiles = []File{
	{ID: 0x4F01, Name: "EF.PWS_SNPN", Structure: transparent, SFI: 0x01, Coding: "publicWarnings", About: "Where to ignore public warnings in non-public networks"},
	{ID: 0x4F02, Name: "EF.NID", Structure: linear, SFI: 0x02, Size: 6, Coding: "networkIdentifier", About: "Identifiers of non-public networks"},
}

// proximity5GFiles are the files in DF.5G_ProSe (TS 31.102, 4.4.13).
var proximity5GFiles = []File{
	{ID: 0x4F01, Name: "EF.5G_PROSE_ST", Structure: transparent, SFI: 0x01, Coding: "proximity5GServices", About: "5G proximity services that are offered"},
	{ID: 0x4F02, Name: "EF.5G_PROSE_DD", Structure: transparent, SFI: 0x02, Coding: "proximityDiscovery", About: "Settings for direct discovery"},
	{ID: 0x4F03, Name: "EF.5G_PROSE_DC", Structure: transparent, SFI: 0x03, Coding: "proximityCommunication", About: "Settings for direct communication"},
	{ID: 0x4F04, Name: "EF.5G_PROSE_U2NRU", Structure: transparent, SFI: 0x04, Coding: "proximityRelay", About: "Settings and security parameters for acting as a relay"},
	{ID: 0x4F05, Name: "EF.5G_PROSE_RU", Structure: transparent, SFI: 0x05, Coding: "proximityRemote", About: "Settings and security parameters for using a relay"},
	{ID: 0x4F06, Name: "EF.5G_PROSE_UIR", Structure: transparent, SFI: 0x06, Coding: "proximityReports", About: "Settings for usage reports"},
	{ID: 0x4F07, Name: "EF.5G_PROSE_U2URU", Structure: transparent, SFI: 0x07, Coding: "proximityPeerRelay", About: "Settings and security parameters for relaying between phones"},
	{ID: 0x4F08, Name: "EF.5G_PROSE_EU", Structure: transparent, SFI: 0x08, Coding: "proximityPeerRelay", About: "Settings and security parameters for using a relay between phones"},
}

// multicastFiles are the files in DF.5MBSUECONFIG, of Release 18.
var multicastFiles = []File{
	{ID: 0x4F01, Name: "EF.5MBSUECONFIG", Structure: transparent, Coding: "multicastNetworks", About: "Multicast and broadcast settings of each network"},
}
