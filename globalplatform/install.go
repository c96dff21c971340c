package globalplatform

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/gpwire"
	"github.com/uicc/uicc/tlv"
)

// ErrExists means that nothing was installed, because the card has something under an AID already.
var ErrExists = errors.New("the card has it already")

// An Installation is a CAP file and the applications to make from it.
type Installation struct {
	CAP *CAP
	// Applications is usually [CAP.Applications]. With none, the code is only loaded.
	Applications []Application
	// Loaded says that the card has the code already, so that only applications are made.
	Loaded bool
	// Progress, if not nil, is called before the first block of code and after each. The card
	// is held meanwhile.
	Progress func(Progress)
}

// Progress says how far the loading has got.
type Progress struct {
	Done, Total int // bytes
}

// An InstallError is a failure after an installation has begun to change the card.
type InstallError struct {
	// LoadFile is the AID of the code. [Session.Delete] of it, in a new session if this one has
	// ended, removes whatever is left. It is nil if the card had the code before, which other
	// applications may need: then only Installed is left.
	LoadFile apdu.AID
	// Loaded says that the card has all the code. Otherwise it may have some: most cards
	// discard that by themselves.
	Loaded bool
	// Installed are the applications that were made.
	Installed []apdu.AID
	Err       error
}

func (e *InstallError) Error() string {
	switch {
	case e.LoadFile == nil && len(e.Installed) > 0:
		return fmt.Sprintf("%v\nthe card has made the applications %v", e.Err, e.Installed)
	case e.LoadFile == nil:
		return e.Err.Error()
	case !e.Loaded:
		return fmt.Sprintf("%v\nthe load is unfinished: if the card lists %v, delete that before you try again", e.Err, e.LoadFile)
	case len(e.Installed) > 0:
		return fmt.Sprintf("%v\nthe card has the load file %v and the applications %v: deleting the load file removes them all", e.Err, e.LoadFile, e.Installed)
	}
	return fmt.Sprintf("%v\nthe card has the load file %v: make the application from that, or delete it", e.Err, e.LoadFile)
}

func (e *InstallError) Unwrap() error { return e.Err }

// Validate finds the faults that show without a card. [Session.Install] does that too.
func (in Installation) Validate() error {
	_, err := in.installCommands()
	return err
}

// installCommands returns an INSTALL for each application.
func (in Installation) installCommands() (commands []apdu.Command, err error) {
	switch {
	case in.CAP == nil || in.CAP.file == nil:
		return nil, callerr.BadArgument("there is no CAP file")
	case in.Loaded && len(in.Applications) == 0:
		return nil, callerr.BadArgument("there is no code to load and no application to make")
	}
	file := in.CAP.file
	taken := []apdu.AID{file.AID}
	for _, a := range in.Applications {
		switch {
		case !containsAID(file.Applets, a.Module):
			return nil, callerr.BadArgument("the CAP file has no applet %v, only %v", a.Module, file.Applets)
		case containsAID(taken, a.aid()):
			return nil, callerr.BadArgument("%v is the AID of the package or of another application", a.aid())
		}
		cmd, err := a.command(file.AID)
		if err != nil {
			return nil, err
		}
		commands, taken = append(commands, cmd), append(taken, a.aid())
	}
	return commands, nil
}

// Install loads code and makes its applications selectable (11.5 and 11.6). It returns them
// as the card then lists them, after the load file.
//
// Before it changes the card, it checks that every command fits the session and that no AID
// is taken. It replaces nothing. A later failure is an [*InstallError].
func (s *Session) Install(ctx context.Context, in Installation) ([]Entry, error) {
	job, err := s.planInstallation(in)
	if err != nil {
		return nil, fmt.Errorf("install: %w", err)
	}
	var entries []Entry
	err = s.held(ctx, func(t apdu.Transmitter) (err error) {
		if entries, err = s.list(ctx, t); err != nil {
			return err
		}
		if err := job.checkRoom(entries); err != nil {
			return err
		}
		entries, err = job.run(ctx, t)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("install %v: %w", in.CAP.file.AID, err)
	}
	return entries, nil
}

// An installJob is an Installation as commands.
type installJob struct {
	Installation
	session  *Session
	blocks   [][]byte
	commands []apdu.Command
}

func (s *Session) planInstallation(in Installation) (*installJob, error) {
	commands, err := in.installCommands()
	if err != nil {
		return nil, err
	}
	job, room := &installJob{Installation: in, session: s, commands: commands}, s.Link().MaxData
	if !in.Loaded {
		job.blocks = slices.Collect(slices.Chunk(tlv.Append(nil, gpwire.TagLoadFile, in.CAP.file.Code), room))
	}
	if len(job.blocks) > maxBlocks {
		return nil, fmt.Errorf("%w: the code needs %d blocks of %d bytes, and a load has at most %d", errors.ErrUnsupported, len(job.blocks), room, maxBlocks)
	}
	for _, cmd := range commands {
		if len(cmd.Data) > room {
			return nil, fmt.Errorf("%w: with its parameters, INSTALL has %d bytes, and the session carries %d", errors.ErrUnsupported, len(cmd.Data), room)
		}
	}
	return job, nil
}

// checkRoom compares the job with what the card has.
func (j *installJob) checkRoom(entries []Entry) error {
	switch file := find(entries, j.CAP.file.AID); {
	case !j.Loaded && file != nil:
		return fmt.Errorf("%w, as %s %v", ErrExists, file.Kind, file.AID)
	case j.Loaded && (file == nil || file.Kind != KindLoadFile):
		return ErrNotFound
	case j.Loaded && file.Version != "" && file.Version != j.CAP.Version():
		return fmt.Errorf("the card has version %s of the code, and the CAP file is %s", file.Version, j.CAP.Version())
	}
	for _, a := range j.Applications {
		if e := find(entries, a.aid()); e != nil {
			return fmt.Errorf("%w, as %s %v", ErrExists, e.Kind, e.AID)
		}
	}
	return nil
}

func (j *installJob) run(ctx context.Context, t apdu.Transmitter) ([]Entry, error) {
	state := &InstallError{Loaded: j.Loaded}
	if !j.Loaded {
		state.LoadFile = j.CAP.AID()
		if _, err := apdu.Send(ctx, t, j.forLoad()); err != nil { // which stores nothing yet
			return nil, fmt.Errorf("INSTALL [for load]: %w", err)
		}
		if state.Err = j.load(ctx, t); state.Err != nil {
			return nil, state
		}
		state.Loaded = true
	}
	for i, cmd := range j.commands {
		aid := j.Applications[i].aid()
		if _, err := apdu.Send(ctx, t, cmd); err != nil {
			state.Err = fmt.Errorf("INSTALL of the application %v: %w", aid, err)
			return nil, state
		}
		state.Installed = append(state.Installed, aid)
	}
	entries, err := j.readBack(ctx, t)
	if state.Err = err; err != nil {
		return nil, state
	}
	return entries, nil
}

// forLoad returns INSTALL [for load], without a hash, parameters or a token.
func (j *installJob) forLoad() apdu.Command {
	data := gpwire.AppendFields(nil, j.CAP.file.AID, j.session.domain.aid, nil, nil, nil)
	return apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsInstall, P1: gpwire.ForLoad, Data: data, Ne: apdu.MaxShortNe}
}

func (j *installJob) load(ctx context.Context, t apdu.Transmitter) error {
	progress := Progress{Total: len(bytes.Join(j.blocks, nil))}
	j.report(progress)
	for i, block := range j.blocks {
		cmd := apdu.Command{CLA: apdu.ClassUICC, INS: apdu.InsLoad, P2: byte(i), Data: block, Ne: apdu.MaxShortNe}
		if i == len(j.blocks)-1 {
			cmd.P1 = gpwire.LastBlock
		}
		if _, err := apdu.Send(ctx, t, cmd); err != nil {
			if errors.Is(err, apdu.StatusWrongData) || errors.Is(err, apdu.ErrConditions) {
				err = fmt.Errorf("%w: the card may lack a package that the code imports, or that version of it", err)
			}
			return fmt.Errorf("LOAD, block %d of %d: %w", i+1, len(j.blocks), err)
		}
		progress.Done += len(block)
		j.report(progress)
	}
	return nil
}

func (j *installJob) report(p Progress) {
	if j.Progress != nil {
		j.Progress(p)
	}
}

// readBack returns the entries that the job has made.
func (j *installJob) readBack(ctx context.Context, t apdu.Transmitter) (made []Entry, err error) {
	entries, err := j.session.list(ctx, t)
	if err != nil {
		return nil, fmt.Errorf("check the result: %w", err)
	}
	aids := []apdu.AID{j.CAP.file.AID}
	for _, a := range j.Applications {
		aids = append(aids, a.aid())
	}
	for _, aid := range aids {
		e := find(entries, aid)
		if e == nil {
			return nil, fmt.Errorf("the card has accepted every command, but does not list %v", aid)
		}
		made = append(made, *e)
	}
	return made, nil
}
