package gate

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
)

func TestReconcileRestartsOnlyChangedJobs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		events := make(chan string, 16)
		newJob := func(name string, config int) job {
			return job{name, config, func(ctx context.Context, started func()) {
				events <- "start " + name
				started()
				<-ctx.Done()
				events <- "stop " + name
			}}
		}
		var set workerSet
		for i, step := range []struct {
			jobs []job
			want []string
		}{
			{[]job{newJob("a", 1)}, []string{"start a"}},
			{[]job{newJob("a", 1), newJob("b", 1)}, []string{"start b"}},
			{[]job{newJob("a", 1), newJob("b", 2)}, []string{"stop b", "start b"}},
			{[]job{newJob("b", 2)}, []string{"stop a"}},
			{nil, []string{"stop b"}},
		} {
			set.reconcile(t.Context(), step.jobs)
			var got []string
			for len(events) > 0 {
				got = append(got, <-events)
			}
			if !slices.Equal(got, step.want) {
				t.Errorf("step %d: got %q, want %q", i, got, step.want)
			}
		}
	})
}
