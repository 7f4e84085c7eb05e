package gate

import (
	"context"
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// reload rereads the configuration file and applies it. Scanners and displays whose entries
// are unchanged keep running.
func (g *gate) reload(ctx context.Context) error {
	service.NotifyReloading()
	defer service.NotifyReady()
	if err := g.apply(ctx); err != nil {
		faults := humanize.OneLine(err.Error())
		g.bus.setProblems("reload", "the reload failed and the old configuration stays in force: "+faults)
		return err
	}
	g.bus.setProblems("reload")
	g.log.Info("configuration reloaded")
	return nil
}

func (g *gate) apply(ctx context.Context) error {
	config, err := g.options.Load()
	if err != nil {
		return err
	}
	old := g.config.Load()
	if config.Hub != nil {
		return errors.New("the file is now a hub's configuration; put the gate's back")
	}
	if config.StateDir != old.StateDir {
		return fmt.Errorf("state_dir cannot change from %s while the gate runs; restart it", old.StateDir)
	}
	for _, entry := range config.Displays {
		if pages, ok := entry.Options.(*web.Config); ok {
			if err := (*httpserver.Config)(&pages.Server).CheckSecrets(); err != nil {
				return fmt.Errorf("%s: %w", status.DisplayTopic(entry.Name), err)
			}
		}
	}
	access, err := config.API.Load()
	if err != nil {
		return err
	}
	configured, err := policy.New(config.Policy)
	if err != nil {
		return err
	}
	member, err := g.records.join(config)
	if err != nil {
		return err
	}
	if err := g.records.checkDropped(config, member); err != nil {
		return err
	}
	// This is the last step that can fail, so a reload applies fully or not at all.
	if err := g.syncer.Reconfigure(config.Trust); err != nil {
		return err
	}
	g.config.Store(config)
	g.api.SetAccess(access)
	g.records.reload(config, configured, member)
	g.reconcileReceivers(ctx, config)
	g.configureLane(config)
	g.reconcileScanners(ctx, config)
	g.reconcileDisplays(ctx, config)
	g.reconcileInputs(ctx, config)
	g.reconcileAPI(ctx, config)
	return nil
}
