package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/text/hextext"
)

// installFlags are what gp install is told about the applications to make.
type installFlags struct {
	loadOnly, loaded bool
	// application and toolkit hold the flags that describe each.
	application, toolkit *pflag.FlagSet

	app         gp.Application
	privileges  []string
	api         string
	resources   gp.Toolkit
	menuEntries int
	tars, adfs  []string
}

func (a *app) gpInstallCommand() *cobra.Command {
	var (
		config gp.Config
		flags  installFlags
	)
	c := prepared(&cobra.Command{
		Use:   "install CAP",
		Short: "Load a CAP file and install its applets",
		Long: `Load a CAP file, and make each of its applets an application that can be selected.
The file is checked whole before the first command. Nothing on the card is
replaced: to update an applet, delete it first.

An applet that imports sim.toolkit or uicc.toolkit gets the toolkit parameters of
TS 102 226, which the flags from --toolkit on change.`,
		Example: `  uicc gp install hello.cap
  uicc gp install menu.cap --menu-entries 2 --tar B20001 --file-access`,
		Args: argCount(1, 1),
	}, func(args []string) (action, error) {
		if err := flags.parse(); err != nil {
			return nil, err
		}
		return func(ctx context.Context) error {
			file, err := gp.ReadCAPFile(args[0])
			if err != nil {
				return err
			}
			in, err := flags.installation(file)
			if err != nil {
				return &usageError{err: err}
			}
			return a.onDomain(config, func(ctx context.Context, s *gp.Session) error { return a.gpInstall(ctx, s, in) })(ctx)
		}, nil
	})
	c.Flags().SortFlags = false
	sessionFlags(c, &config)
	flags.register(c)
	return c
}

func (f *installFlags) register(c *cobra.Command) {
	c.Flags().BoolVar(&f.loadOnly, "load-only", false, "load the code, and make no application")
	c.Flags().BoolVar(&f.loaded, "loaded", false, "the card has the code already: only make the application")
	c.MarkFlagsMutuallyExclusive("load-only", "loaded")

	f.application, f.toolkit = &pflag.FlagSet{}, &pflag.FlagSet{}
	f.application.Var(aidFlag{&f.app.Module}, "applet", "install only this applet of the file")
	f.application.Var(aidFlag{&f.app.AID}, "aid", "the application's AID (default the applet's)")
	f.application.Var((*hexBytes)(&f.app.Parameters), "params", "the parameters for the applet's install method")
	f.application.StringSliceVar(&f.privileges, "privileges", nil, "the application's privileges, by `NAME`, such as card-reset")
	decimalVar(f.application, &f.app.NonVolatileQuota, "memory", 0, "limit the application to `N` bytes of lasting memory")
	decimalVar(f.application, &f.app.VolatileQuota, "ram", 0, "limit the application to `N` bytes of volatile memory")
	f.application.StringVar(&f.api, "toolkit", "", "the `API` to give toolkit parameters for: uicc, sim or none (default what the file imports)")

	defaults := gp.DefaultToolkit()
	decimalVar(f.toolkit, &f.resources.Priority, "priority", defaults.Priority, "the toolkit priority `N`, from 1, the highest")
	decimalVar(f.toolkit, &f.menuEntries, "menu-entries", len(defaults.Menu), "allow `N` entries in the phone's menu")
	decimalVar(f.toolkit, &f.resources.MenuText, "menu-text", defaults.MenuText, "allow `N` bytes in the text of an entry")
	decimalVar(f.toolkit, &f.resources.Timers, "timers", defaults.Timers, "allow `N` timers, up to 8")
	decimalVar(f.toolkit, &f.resources.Channels, "channels", defaults.Channels, "allow `N` data channels, up to 7")
	decimalVar(f.toolkit, &f.resources.Services, "services", defaults.Services, "allow `N` services, up to 8")
	f.toolkit.StringSliceVar(&f.tars, "tar", nil, "a TAR by which secured packets reach the application: 3 bytes in `HEX`")
	f.toolkit.Var(byteFlag{&f.resources.MinimumSPI}, "min-spi", "the least that the first SPI byte of such a packet must ask for")
	f.toolkit.BoolVar(&f.resources.FileAccess, "file-access", false, "give full access to the files below the MF")
	f.toolkit.StringSliceVar(&f.adfs, "adf", nil, "extend --file-access to the files of the application with this `AID`")

	f.application.AddFlagSet(f.toolkit)
	c.Flags().AddFlagSet(f.application)
	completeFlag(c, "toolkit", "uicc", "sim", "none")
}

// firstGiven returns the name of a flag of the set that the user has given, or "".
func firstGiven(set *pflag.FlagSet) (name string) {
	set.VisitAll(func(f *pflag.Flag) {
		if f.Changed && name == "" {
			name = f.Name
		}
	})
	return name
}

// parse reads the flags that are lists or words.
func (f *installFlags) parse() (err error) {
	const maxMenuEntries = 255
	switch given := firstGiven(f.application); {
	case f.loadOnly && given != "":
		return fmt.Errorf("--load-only makes no application, so --%s has no use", given)
	case !slices.Contains([]string{"", "uicc", "sim", "none"}, f.api):
		return errors.New("--toolkit takes uicc, sim or none")
	case f.menuEntries < 0 || f.menuEntries > maxMenuEntries:
		return fmt.Errorf("--menu-entries takes 0 to %d", maxMenuEntries)
	}
	f.resources.Menu = make([]gp.MenuEntry, f.menuEntries)
	for _, text := range f.tars {
		tar, err := hextext.Decode(text)
		if err != nil || len(tar) != 3 {
			return errors.New("--tar takes 3 bytes in hexadecimal")
		}
		f.resources.TARs = append(f.resources.TARs, [3]byte(tar))
	}
	f.resources.ADFs = make([]apdu.AID, len(f.adfs))
	for i, text := range f.adfs {
		if err := (aidFlag{&f.resources.ADFs[i]}).Set(text); err != nil {
			return fmt.Errorf("--adf: %w", err)
		}
	}
	f.app.Privileges, err = gp.ParsePrivileges(f.privileges...)
	return err
}

// installation applies the flags to the applets of a file.
func (f *installFlags) installation(file *gp.CAP) (gp.Installation, error) {
	in, applets := gp.Installation{CAP: file, Loaded: f.loaded}, file.Applications()
	switch given := firstGiven(f.application); {
	case f.loadOnly:
		applets = nil
	case len(applets) == 0 && given != "":
		return in, fmt.Errorf("the CAP file is a library without applets, so --%s has no use", given)
	case f.app.Module != nil:
		applets = []gp.Application{{Module: f.app.Module, Toolkit: applets[0].Toolkit}}
	case f.app.AID != nil && len(applets) > 1:
		return in, fmt.Errorf("the CAP file has %d applets, so --aid needs --applet", len(applets))
	}
	for _, applet := range applets {
		app := f.app
		if app.Module = applet.Module; f.api != "none" && (f.api != "" || applet.Toolkit != nil) {
			app.Toolkit = new(f.resources)
			app.Toolkit.SIM = f.api == "sim" || f.api == "" && applet.Toolkit.SIM
		} else if given := firstGiven(f.toolkit); given != "" {
			return in, fmt.Errorf("--%s is for a toolkit applet: add --toolkit uicc or sim", given)
		}
		in.Applications = append(in.Applications, app)
	}
	return in, in.Validate()
}

func (a *app) gpInstall(ctx context.Context, s *gp.Session, in gp.Installation) error {
	line := a.startProgress(ctx, "Loading")
	in.Progress = func(p gp.Progress) {
		if line != nil {
			line.show(p.Done, p.Total, fmt.Sprintf("bytes of %v, version %s", in.CAP.AID(), in.CAP.Version()))
		} else if p.Done == 0 && !a.json {
			a.notef("Loading %v, version %s: %d bytes.", in.CAP.AID(), in.CAP.Version(), in.CAP.Size())
		}
	}
	entries, err := s.Install(ctx, in)
	line.end()
	if left, ok := errors.AsType[*gp.InstallError](err); ok {
		return a.adviseCleanUp(left, s, err)
	}
	switch {
	case errors.Is(err, gp.ErrExists):
		return withAdvice(err, "Nothing was changed. To replace it, use 'uicc gp delete' first. To make an application\n"+
			"from code that the card has, add --loaded, and --aid for a second one.")
	case err != nil:
		return err
	case in.Loaded:
		entries = entries[1:] // the load file was there
	}
	return a.printChanged("installed", entries)
}

// adviseCleanUp names the commands that remove what an installation has left, and no more. They
// repeat the session's domain and key version, as the keys would cost an attempt at another.
func (a *app) adviseCleanUp(left *gp.InstallError, s *gp.Session, err error) error {
	aids := left.Installed
	if left.LoadFile != nil {
		aids = []apdu.AID{left.LoadFile}
	}
	var lines []string
	for _, aid := range aids {
		words := []string{"uicc", "gp", "delete", aid.String(), "--domain", s.Domain().String(), "--key-version", fmt.Sprintf("%02X", s.KeyVersion())}
		lines = append(lines, "To clean up: "+joinForShell(append(words, a.sameCardFlags(a.save)...)))
	}
	if left.LoadFile != nil && left.Loaded {
		lines = append(lines, "To go on from the loaded code, add --loaded.")
	}
	if lines == nil {
		return err
	}
	return withAdvice(err, strings.Join(lines, "\n"))
}
