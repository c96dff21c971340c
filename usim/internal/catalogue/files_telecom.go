package catalogue

// telecomFiles are the files in DF.TELECOM (TS 31.102, 4.5 and 4.6; TS 51.011, 10.5).
var telecomFiles = []File{
	{ID: 0x6F06, Name: "EF.ARR", Structure: linear, Mandatory: true, Coding: "accessRules", About: "Access rules of the files in DF.TELECOM"},
	{ID: 0x6F3A, Name: "EF.ADN", Structure: linear, Extension: 0x6F4A, Coding: "dialNumber", About: "The phone book of a 2G phone"},
	{ID: 0x6F3B, Name: "EF.FDN", Structure: linear, Extension: 0x6F4B, Coding: "dialNumber", About: "Fixed dialling numbers: the only ones that may be called"},
	{ID: 0x6F3C, Name: "EF.SMS", Structure: linear, Size: 176, Coding: "shortMessage", About: "Short messages"},
	{ID: 0x6F3D, Name: "EF.CCP", Structure: linear, Size: 14, Coding: "bearerCapability", About: "Bearer capabilities that dialling numbers refer to"},
	{ID: 0x6F40, Name: "EF.MSISDN", Structure: linear, Extension: 0x6F4A, Coding: "dialNumber", About: "The subscriber's own numbers"},
	{ID: 0x6F42, Name: "EF.SMSP", Structure: linear, Coding: "smsParameters", About: "Service centre and other settings for short messages"},
	{ID: 0x6F43, Name: "EF.SMSS", Structure: transparent, Coding: "smsStatus", About: "Last message reference, and whether message memory ran out"},
	{ID: 0x6F44, Name: "EF.LND", Structure: cyclic, Extension: 0x6F4A, Coding: "dialNumber", About: "Last numbers dialled"},
	{ID: 0x6F47, Name: "EF.SMSR", Structure: linear, Size: 30, Coding: "statusReport", About: "Status reports of sent messages"},
	{ID: 0x6F49, Name: "EF.SDN", Structure: linear, Extension: 0x6F4C, Coding: "dialNumber", About: "The operator's service numbers"},
	{ID: 0x6F4A, Name: "EF.EXT1", Structure: linear, Size: 13, Coding: "extensionRecord", About: "Further digits and subaddresses of EF.ADN, EF.MSISDN and EF.LND"},
	{ID: 0x6F4B, Name: "EF.EXT2", Structure: linear, Size: 13, Coding: "extensionRecord", About: "Further digits and subaddresses of EF.FDN"},
	{ID: 0x6F4C, Name: "EF.EXT3", Structure: linear, Size: 13, Coding: "extensionRecord", About: "Further digits and subaddresses of EF.SDN"},
	{ID: 0x6F4D, Name: "EF.BDN", Structure: linear, Extension: 0x6F4E, Coding: "barredNumber", About: "Barred dialling numbers"},
	{ID: 0x6F4E, Name: "EF.EXT4", Structure: linear, Size: 13, Coding: "extensionRecord", About: "Further digits and subaddresses of EF.BDN"},
	{ID: 0x6F4F, Name: "EF.ECCP", Structure: linear, Coding: "bearerCapability", About: "Longer bearer capabilities that dialling numbers refer to"},
	{ID: 0x6F53, Name: "EF.RMA", Structure: linear, About: "Remote management actions"},
	{ID: 0x6F54, Name: "EF.SUME", Structure: transparent, Coding: "menuTitle", About: "Title of the toolkit menu"},
	{ID: 0x6F58, Name: "EF.CMI", Structure: linear, Coding: "comparisonMethod", About: "Ways to compare a number with EF.BDN"},
	{ID: 0x6FE0, Name: "EF.ICE_DN", Structure: linear, Extension: 0x6F4A, Coding: "dialNumber", About: "Numbers to call in case of emergency"},
	{ID: 0x6FE1, Name: "EF.ICE_FF", Structure: linear, About: "Notes to read in case of emergency"},
	{ID: 0x6FE5, Name: "EF.PSISMSC", Structure: linear, Coding: "taggedText", About: "URI of the service centre for short messages over IP"},
	{ID: 0x5F3A, Name: "DF.PHONEBOOK", Structure: directory, Children: phoneBookFiles(), About: "The phone book of the card"},
	{ID: 0x5F3B, Name: "DF.MULTIMEDIA", Structure: directory, Children: multimediaFiles, About: "Stored multimedia messages"},
	{ID: 0x5F3C, Name: "DF.MMSS", Structure: directory, About: "System selection of multi-mode CDMA phones"},
	{ID: 0x5F3D, Name: "DF.MCS", Structure: directory, Children: missionCriticalFiles, About: "Mission critical services"},
	{ID: 0x5F3E, Name: "DF.V2X", Structure: directory, Children: vehicleFiles, About: "Vehicle-to-everything services"},
	{ID: 0x5F50, Name: "DF.GRAPHICS", Structure: directory, Children: graphicsFiles, About: "Images"},
}

// multimediaFiles are the files in DF.MULTIMEDIA (TS 31.102, 4.6.3).
var multimediaFiles = []File{
	{ID: 0x4F47, Name: "EF.MML", Structure: berTLV, About: "List of multimedia messages"},
	{ID: 0x4F48, Name: "EF.MMDF", Structure: berTLV, About: "Contents of multimedia messages"},
}

// missionCriticalFiles are the files in DF.MCS (TS 31.102, 4.6.4).
var missionCriticalFiles = []File{
	{ID: 0x4F01, Name: "EF.MST", Structure: transparent, SFI: 0x01, Coding: "missionCriticalServices", About: "Mission critical services that are configured"},
	{ID: 0x4F02, Name: "EF.MCS_CONFIG", Structure: berTLV, SFI: 0x02, Coding: "missionCriticalConfig", About: "Configuration of mission critical services"},
}

// vehicleFiles are the files in DF.V2X (TS 31.102, 4.6.5).
var vehicleFiles = []File{
	{ID: 0x4F01, Name: "EF.VST", Structure: transparent, SFI: 0x01, Coding: "vehicleServices", About: "Vehicle services that are configured"},
	{ID: 0x4F02, Name: "EF.V2X_CONFIG", Structure: berTLV, SFI: 0x02, Coding: "vehicleConfig", About: "Configuration of vehicle services"},
	{ID: 0x4F03, Name: "EF.V2XP_PC5", Structure: transparent, SFI: 0x06, Coding: "vehicleDirectPolicy", About: "Policy for the direct link"},
	{ID: 0x4F04, Name: "EF.V2XP_Uu", Structure: transparent, SFI: 0x07, Coding: "vehicleNetworkPolicy", About: "Policy for the link through the network"},
}

// graphicsFiles are the files in DF.GRAPHICS (TS 31.102, 4.6.1).
var graphicsFiles = []File{
	{ID: 0x4F20, Name: "EF.IMG", Structure: linear, Coding: "imageInstances", About: "Sizes of the images, and the files that hold them"},
	{ID: 0x4F21, Name: "EF.ICE_graphics", Structure: berTLV, About: "Pictures to show in case of emergency"},
}
