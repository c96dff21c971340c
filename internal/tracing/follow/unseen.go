package follow

// ForgetEFs notes a command of which nothing could be seen, since it was masked as secret.
// Such a command may have selected a key file by its SFI, so what is read next counts as
// secret until a file is selected.
func (t *Tracker) ForgetEFs() {
	for i := range t.channels {
		t.channels[i].ef = File{}
	}
	t.open = nil
}
