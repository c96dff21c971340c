package catalogue

// mfFiles are the files in the MF (TS 102 221, clause 13 and annex H).
var mfFiles = []File{
	{ID: 0x2F00, Name: "EF.DIR", Structure: linear, SFI: 0x1E, Mandatory: true, Coding: "application", About: "Applications on the card"},
	{ID: 0x2F05, Name: "EF.PL", Structure: transparent, SFI: 0x05, Mandatory: true, Coding: "languages", About: "Preferred languages of the card"},
	{ID: 0x2F06, Name: "EF.ARR", Structure: linear, SFI: 0x06, Coding: "accessRules", About: "Access rules of the files in the MF"},
	{ID: 0x2F07, Name: "EF.ENV-CLASSES", Structure: transparent, SFI: 0x07, About: "Environmental classes of a machine-to-machine card"},
	{ID: 0x2F08, Name: "EF.UMPC", Structure: transparent, SFI: 0x08, Size: 5, Mandatory: true, Coding: "powerConsumption", About: "Most current that the card draws, and whether it can be suspended"},
	{ID: 0x2FE2, Name: "EF.ICCID", Structure: transparent, SFI: 0x02, Size: 10, Mandatory: true, Coding: "iccid", About: "Serial number of the card"},
	{ID: 0x7F10, Name: "DF.TELECOM", Structure: directory, Children: telecomFiles, About: "Files that all telecom applications share"},
	{ID: 0x7F11, Name: "DF.CD", Structure: directory, Children: configurationFiles, About: "Configuration data of the smart card web server"},
	{ID: 0x7F20, Name: "DF.GSM", Structure: directory, Children: gsmFiles, About: "The 2G SIM application"},
	{ID: 0x7F25, Name: "DF.CDMA", Structure: directory, Children: cdmaFiles, About: "The CDMA application of an R-UIM"},
	{ID: 0x7FE0, Name: "DF.EIRENE", Structure: directory, Children: railwayFiles, About: "The GSM-R railway application"},
}

// configurationFiles are the files in DF.CD (TS 102 221, 13.5).
var configurationFiles = []File{
	{ID: 0x6F01, Name: "EF.LAUNCH_PAD", Structure: transparent, About: "Menu entries that open pages of the card's web server"},
}

// cdmaFiles are the files of DF.CDMA that SIM cards were seen to carry.
var cdmaFiles = []File{
	{ID: 0x6F32, Name: "EF.CST", Structure: transparent, About: "CDMA service table"},
	{ID: 0x6F3C, Name: "EF.SMS", Structure: linear, About: "CDMA short messages"},
	{ID: 0x6F41, Name: "EF.SPN", Structure: transparent, About: "CDMA home service provider name"},
	{ID: 0x6F43, Name: "EF.AD", Structure: transparent, About: "CDMA administrative data"},
}

// railwayFiles are the files of DF.EIRENE, as SIM cards were seen to carry them.
var railwayFiles = []File{
	{ID: 0x6F80, Name: "EF.NW", Structure: linear, About: "Railway network names"},
	{ID: 0x6F81, Name: "EF.5to8digits", Structure: transparent, About: "Numbering plan: next table after 5 to 8 digits"},
	{ID: 0x6F82, Name: "EF.2digits", Structure: transparent, About: "Numbering plan: next table after 2 digits"},
	{ID: 0x6F83, Name: "EF.8digits", Structure: transparent, About: "Numbering plan: next table after 8 digits"},
	{ID: 0x6F84, Name: "EF.9digits", Structure: transparent, About: "Numbering plan: next table after 9 digits"},
	{ID: 0x6F85, Name: "EF.SSSSS", Structure: transparent, About: "Numbering plan: service area digits"},
	{ID: 0x6F86, Name: "EF.LLLLL", Structure: transparent, About: "Numbering plan: location number digits"},
	{ID: 0x6F87, Name: "EF.FreeNumber", Structure: transparent, About: "Numbering plan: freely dialled digits"},
	{ID: 0x6F88, Name: "EF.FC", Structure: linear, About: "Numbering plan: function codes"},
	{ID: 0x6F89, Name: "EF.Service", Structure: linear, About: "Numbering plan: group and broadcast services"},
	{ID: 0x6F8A, Name: "EF.Call", Structure: linear, About: "Numbering plan: group call types"},
	{ID: 0x6F8B, Name: "EF.FctTeam", Structure: linear, About: "Numbering plan: team functions"},
	{ID: 0x6F8C, Name: "EF.Gateway", Structure: linear, About: "Numbering plan: gateways"},
	{ID: 0x6F8D, Name: "EF.IC", Structure: linear, About: "Numbering plan: international codes"},
	{ID: 0x6F8E, Name: "EF.CT", Structure: linear, About: "Numbering plan: call types"},
	{ID: 0x6F8F, Name: "EF.SC", Structure: linear, About: "Numbering plan: short codes"},
	{ID: 0x6F91, Name: "EF.Location", Structure: transparent, About: "Numbering plan: location digits"},
	{ID: 0x6F92, Name: "EF.Controller", Structure: linear, About: "Numbering plan: controller functions"},
	{ID: 0x6FF1, Name: "EF.FN", Structure: linear, About: "Functional numbers"},
	{ID: 0x6FF2, Name: "EF.CallconfC", Structure: transparent, About: "Settings for confirming emergency calls"},
	{ID: 0x6FF3, Name: "EF.CallconfI", Structure: linear, About: "Emergency calls that await confirmation"},
	{ID: 0x6FF4, Name: "EF.Shunting", Structure: transparent, About: "Group identifiers for shunting"},
	{ID: 0x6FF5, Name: "EF.GsmrPLMN", Structure: linear, About: "Railway networks, in order of preference"},
}
