package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/virtual"
)

// TestGlobalPlatformScripts is TestScripts with CAP files, and the virtual card's key in $KEY.
func TestGlobalPlatformScripts(t *testing.T) {
	two, toolkit := captest.Sample(), captest.Sample()
	two.Applets = append(two.Applets, "F00000000102")
	toolkit.Imports = []string{"A0000000090003FFFFFFFF8910710002"}
	files := map[string][]byte{"one.cap": captest.Sample().Bytes(), "two.cap": two.Bytes(), "menu.cap": toolkit.Bytes(), "cut.cap": two.Bytes()[:900]}
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "gp"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("UICC_READER", "virtual")
			env.Setenv("KEY", virtual.TestGPKey)
			for name, content := range files {
				if err := os.WriteFile(filepath.Join(env.WorkDir, name), content, 0o600); err != nil {
					return err
				}
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": execStatus, "image": writeImage},
	})
}
