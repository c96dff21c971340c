package euicc

var FindProfile = findProfile
