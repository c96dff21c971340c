package ef

// phoneBookFiles returns the files of a DF.PHONEBOOK that have fixed identifiers
// (TS 31.102, 4.4.2). EF.PBR names the others.
func phoneBookFiles() []Entry {
	return []Entry{
		{id: 0x4F22, name: "EF.PSC", structure: transparent, size: 4, coding: &fourByteNumber, about: "Counter that tells a reset phone book from the one before"},
		{id: 0x4F23, name: "EF.CC", structure: transparent, size: 2, coding: &twoByteNumber, about: "Count of changes to the phone book"},
		{id: 0x4F24, name: "EF.PUID", structure: transparent, size: 2, coding: &twoByteNumber, about: "Last unique identifier given to an entry"},
		{id: 0x4F30, name: "EF.PBR", structure: linear, mandatory: true, coding: &phoneBookLayout, about: "Files that make up the phone book"},
	}
}

// gsmAccessFiles are the files in DF.GSM-ACCESS (TS 31.102, 4.4.3).
var gsmAccessFiles = []Entry{
	{id: 0x4F20, name: "EF.Kc", structure: transparent, sfi: 0x01, size: 9, coding: &gsmKey, about: "2G ciphering key"},
	{id: 0x4F52, name: "EF.KcGPRS", structure: transparent, sfi: 0x02, size: 9, coding: &gsmKey, about: "GPRS ciphering key"},
	{id: 0x4F63, name: "EF.CPBCCH", structure: transparent, coding: &compactCarriers, about: "Carriers of compact packet broadcast channels"},
	{id: 0x4F64, name: "EF.InvScan", structure: transparent, size: 1, coding: &investigationScan, about: "When to scan for networks that have no voice service"},
}

// mexeFiles returns the files in a DF.MExE (TS 31.102, 4.4.4).
func mexeFiles() []Entry {
	return []Entry{
		{id: 0x4F40, name: "EF.MExE-ST", structure: transparent, coding: &mexeServices, about: "Services of the execution environment"},
		{id: 0x4F41, name: "EF.ORPK", structure: linear, about: "The operator's root public keys"},
		{id: 0x4F42, name: "EF.ARPK", structure: linear, about: "The administrator's root public keys"},
		{id: 0x4F43, name: "EF.TPRPK", structure: linear, about: "Root public keys of third parties"},
	}
}

// wlanFiles are the files in DF.WLAN (TS 31.102, 4.4.5).
var wlanFiles = []Entry{
	{id: 0x4F41, name: "EF.Pseudo", structure: transparent, sfi: 0x01, coding: &pseudonym, about: "Temporary user name for WLAN authentication"},
	{id: 0x4F42, name: "EF.UPLMNWLAN", structure: transparent, sfi: 0x02, coding: &plmnList, about: "The user's preferred networks over WLAN"},
	{id: 0x4F43, name: "EF.OPLMNWLAN", structure: transparent, sfi: 0x03, coding: &plmnList, about: "The operator's preferred networks over WLAN"},
	{id: 0x4F44, name: "EF.UWSIDL", structure: linear, sfi: 0x04, coding: &wlanName, about: "The user's preferred WLANs"},
	{id: 0x4F45, name: "EF.OWSIDL", structure: linear, sfi: 0x05, coding: &wlanName, about: "The operator's preferred WLANs"},
	{id: 0x4F46, name: "EF.WRI", structure: transparent, sfi: 0x06, coding: &reauthentication, about: "Identity and master key for fast WLAN re-authentication"},
	{id: 0x4F47, name: "EF.HWSIDL", structure: linear, sfi: 0x07, coding: &wlanName, about: "WLANs that reach the home network"},
	{id: 0x4F48, name: "EF.WEHPLMNPI", structure: transparent, sfi: 0x08, size: 1, coding: &homePresentation, about: "Which equivalent home networks to show over WLAN"},
	{id: 0x4F49, name: "EF.WHPI", structure: transparent, sfi: 0x09, size: 1, coding: &wlanStartNetwork, about: "Which network to try first over WLAN"},
	{id: 0x4F4A, name: "EF.WLRPLMN", structure: transparent, sfi: 0x0A, size: 3, coding: &plmn, about: "Last network used over WLAN"},
	{id: 0x4F4B, name: "EF.HPLMNDAI", structure: transparent, sfi: 0x0B, size: 1, coding: &enabledByte, about: "Whether the home network may be reached directly"},
}

// homeCellFiles are the files in DF.HNB (TS 31.102, 4.4.6).
var homeCellFiles = []Entry{
	{id: 0x4F81, name: "EF.ACSGL", structure: linear, sfi: 0x01, coding: &subscriberGroups, about: "Allowed closed subscriber groups"},
	{id: 0x4F82, name: "EF.CSGT", structure: linear, sfi: 0x02, coding: &groupType, about: "Types of the allowed groups"},
	{id: 0x4F83, name: "EF.HNBN", structure: linear, sfi: 0x03, coding: &homeCellName, about: "Names of the allowed home cells"},
	{id: 0x4F84, name: "EF.OCSGL", structure: linear, sfi: 0x04, coding: &subscriberGroups, about: "The operator's closed subscriber groups"},
	{id: 0x4F85, name: "EF.OCSGT", structure: linear, sfi: 0x05, coding: &groupType, about: "Types of the operator's groups"},
	{id: 0x4F86, name: "EF.OHNBN", structure: linear, sfi: 0x06, coding: &homeCellName, about: "Names of the operator's home cells"},
}

// localServiceFiles returns the files in a DF.SoLSA (TS 31.102, 4.4.1).
func localServiceFiles() []Entry {
	return []Entry{
		{id: 0x4F30, name: "EF.SAI", structure: transparent, about: "Whether service is limited to localised areas"},
		{id: 0x4F31, name: "EF.SLL", structure: linear, about: "Subscribed localised service areas"},
	}
}

// proximityFiles are the files in DF.ProSe (TS 31.102, 4.4.8).
var proximityFiles = []Entry{
	{id: 0x4F01, name: "EF.PROSE_MON", structure: linear, sfi: 0x01, about: "Networks in which to monitor for discovery"},
	{id: 0x4F02, name: "EF.PROSE_ANN", structure: linear, sfi: 0x02, about: "Networks in which to announce for discovery"},
	{id: 0x4F03, name: "EF.PROSEFUNC", structure: linear, sfi: 0x03, about: "Address of the home ProSe function"},
	{id: 0x4F04, name: "EF.PROSE_RADIO_COM", structure: transparent, sfi: 0x04, about: "Radio settings for direct communication"},
	{id: 0x4F05, name: "EF.PROSE_RADIO_MON", structure: transparent, sfi: 0x05, about: "Radio settings for monitoring"},
	{id: 0x4F06, name: "EF.PROSE_RADIO_ANN", structure: transparent, sfi: 0x06, about: "Radio settings for announcing"},
	{id: 0x4F07, name: "EF.PROSE_POLICY", structure: linear, sfi: 0x07, about: "Groups for direct communication, with their security parameters"},
	{id: 0x4F08, name: "EF.PROSE_PLMN", structure: linear, sfi: 0x08, about: "Networks that allow direct communication"},
	{id: 0x4F09, name: "EF.PROSE_GC", structure: transparent, sfi: 0x09, about: "Counters of the groups"},
	{id: 0x4F10, name: "EF.PST", structure: transparent, sfi: 0x10, coding: &proximityServices, about: "Proximity services that are offered"},
	{id: 0x4F11, name: "EF.PROSE_UIRC", structure: transparent, sfi: 0x11, about: "Settings for usage reports"},
	{id: 0x4F12, name: "EF.PROSE_GM_DISCOVERY", structure: linear, sfi: 0x12, about: "Settings for discovering group members"},
	{id: 0x4F13, name: "EF.PROSE_RELAY", structure: linear, sfi: 0x13, about: "Networks that allow relaying"},
	{id: 0x4F14, name: "EF.PROSE_RELAY_DISCOVERY", structure: transparent, sfi: 0x14, about: "Settings for discovering relays"},
}

// congestionFiles are the files in DF.ACDC (TS 31.102, 4.4.9).
var congestionFiles = []Entry{
	{id: 0x4F01, name: "EF.ACDC_LIST", structure: transparent, sfi: 0x01, about: "Files with the application categories of each operating system"},
}

// fiveGFiles are the files in DF.5GS (TS 31.102, 4.4.11).
var fiveGFiles = []Entry{
	{id: 0x4F01, name: "EF.5GS3GPPLOCI", structure: transparent, sfi: 0x01, size: 20, coding: &fiveGLocation, about: "Last 5G tracking area and temporary identity"},
	{id: 0x4F02, name: "EF.5GSN3GPPLOCI", structure: transparent, sfi: 0x02, size: 20, coding: &fiveGLocation, about: "Last 5G tracking area and temporary identity over non-3GPP access"},
	{id: 0x4F03, name: "EF.5GS3GPPNSC", structure: linear, sfi: 0x03, coding: &securityContext, about: "5G NAS security context"},
	{id: 0x4F04, name: "EF.5GSN3GPPNSC", structure: linear, sfi: 0x04, coding: &securityContext, about: "5G NAS security context over non-3GPP access"},
	{id: 0x4F05, name: "EF.5GAUTHKEYS", structure: transparent, sfi: 0x05, coding: &anchorKeys, about: "Keys from the last 5G authentication"},
	{id: 0x4F06, name: "EF.UAC_AIC", structure: transparent, sfi: 0x06, size: 4, coding: &accessIdentities, about: "Priority services for unified access control"},
	{id: 0x4F07, name: "EF.SUCI_Calc_Info", structure: transparent, sfi: 0x07, coding: &suciParameters, about: "Schemes and public keys with which the phone conceals the identity"},
	{id: 0x4F08, name: "EF.OPL5G", structure: linear, sfi: 0x08, coding: &operatorArea5G, about: "Which record of EF.PNN names which 5G network and area"},
	{id: 0x4F09, name: "EF.SUPI_NAI", structure: transparent, sfi: 0x09, coding: &subscriberNAI, about: "Identity of a subscriber who has no IMSI"},
	{id: 0x4F0A, name: "EF.Routing_Indicator", structure: transparent, sfi: 0x0A, size: 4, coding: &routingIndicator, about: "Digits that route a concealed identity in the home network"},
	{id: 0x4F0B, name: "EF.URSP", structure: berTLV, sfi: 0x0B, about: "Route selection policies"},
	{id: 0x4F0C, name: "EF.TN3GPPSNN", structure: transparent, sfi: 0x0C, coding: &servingNetworks, about: "Serving network names of trusted non-3GPP access"},
	{id: 0x4F0D, name: "EF.CAG", structure: transparent, sfi: 0x0D, about: "Closed access groups"},
	{id: 0x4F0E, name: "EF.SOR-CMCI", structure: transparent, sfi: 0x0E, about: "Rules for steering of roaming while connected"},
	{id: 0x4F0F, name: "EF.DRI", structure: transparent, sfi: 0x0F, about: "Settings for disaster roaming"},
	{id: 0x4F10, name: "EF.5GSEDRX", structure: transparent, sfi: 0x10, coding: &extendedDRX, about: "Extended idle cycle"},
	{id: 0x4F11, name: "EF.5GNSWO_CONF", structure: transparent, sfi: 0x11, coding: &enabledByte, about: "Whether WLAN offload authenticates through the 5G core"},
	{id: 0x4F15, name: "EF.MCHPPLMN", structure: transparent, sfi: 0x15, coding: &oneByteNumber, about: "Factor on EF.HPPLMN for satellite access"},
	{id: 0x4F16, name: "EF.KAUSF_DERIVATION", structure: transparent, sfi: 0x16, coding: &enabledBit, about: "Whether KAUSF comes from the MSK, not the EMSK, in a non-public network"},
}

// profileFiles are the files in DF.SAIP.
var profileFiles = []Entry{
	{id: 0x4F01, name: "EF.SUCI_Calc_Info", structure: transparent, coding: &suciParameters, about: "Schemes and public keys with which the card conceals the identity"},
}

// privateNetworkFiles are the files in DF.SNPN (TS 31.102, 4.4.12).
var privateNetworkFiles = []Entry{
	{id: 0x4F01, name: "EF.PWS_SNPN", structure: transparent, sfi: 0x01, coding: &publicWarnings, about: "Where to ignore public warnings in non-public networks"},
	{id: 0x4F02, name: "EF.NID", structure: linear, sfi: 0x02, size: 6, coding: &networkIdentifier, about: "Identifiers of non-public networks"},
}

// proximity5GFiles are the files in DF.5G_ProSe (TS 31.102, 4.4.13).
var proximity5GFiles = []Entry{
	{id: 0x4F01, name: "EF.5G_PROSE_ST", structure: transparent, sfi: 0x01, coding: &proximity5GServices, about: "5G proximity services that are offered"},
	{id: 0x4F02, name: "EF.5G_PROSE_DD", structure: transparent, sfi: 0x02, about: "Settings for direct discovery"},
	{id: 0x4F03, name: "EF.5G_PROSE_DC", structure: transparent, sfi: 0x03, about: "Settings for direct communication"},
	{id: 0x4F04, name: "EF.5G_PROSE_U2NRU", structure: transparent, sfi: 0x04, about: "Settings and security parameters for acting as a relay"},
	{id: 0x4F05, name: "EF.5G_PROSE_RU", structure: transparent, sfi: 0x05, about: "Settings and security parameters for using a relay"},
	{id: 0x4F06, name: "EF.5G_PROSE_UIR", structure: transparent, sfi: 0x06, about: "Settings for usage reports"},
	{id: 0x4F07, name: "EF.5G_PROSE_U2URU", structure: transparent, sfi: 0x07, about: "Settings and security parameters for relaying between phones"},
	{id: 0x4F08, name: "EF.5G_PROSE_EU", structure: transparent, sfi: 0x08, about: "Settings and security parameters for using a relay between phones"},
}

// multicastFiles are the files in DF.5MBSUECONFIG, of Release 18.
var multicastFiles = []Entry{
	{id: 0x4F01, name: "EF.5MBSUECONFIG", structure: transparent, about: "Multicast and broadcast settings of each network"},
}
