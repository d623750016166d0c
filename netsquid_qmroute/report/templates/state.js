// The state of the network is the sum of a run's steps up to one of them.

function blocks({ kind, ends: [node], cut_from }, path) {
  const place = path.indexOf(node);
  return kind !== "degraded" && place >= 0 && [place - 1, place + 1].some((next) => cut_from.includes(path[next]));
}

function stateAfter(run, last, time_s) {
  const [faults, told, running, pending] = [new Map(), new Map(), new Map(), new Map()];
  // Without a path, all the demand's paths stop.
  const stop = ({ demand, path }, states = [running, pending]) => {
    const kept = (route) => path !== undefined && route.path !== path;
    for (const routes of states) routes.set(demand, (routes.get(demand) ?? []).filter(kept));
  };
  // A run without events comes with its periods instead.
  run.periods?.forEach((periods, demand) => {
    running.set(demand, periods.findLast(([from_s]) => from_s <= time_s)?.[1] ?? []);
  });
  for (const step of run.steps.slice(0, last + 1)) {
    switch (step.kind) {
      case "fault":
        faults.set(step.failure, run.failures[step.failure]);
        break;
      case "repair":
        faults.delete(step.failure);
        // A node that restarts never takes back what it said, or leaves the paths it had, before.
        if (run.failures[step.failure].kind === "crash") {
          for (const key of told.keys()) if (key.startsWith(`${step.node},`)) told.delete(key);
          run.demands.forEach(({ ends: [source] }, demand) => source === step.node && !run.periods && stop({ demand }));
        }
        break;
      case "notice_received": {
        const key = [step.about, step.neighbour].join();
        if (step.failed) told.set(key, (told.get(key) ?? new Set()).add(step.node));
        else told.delete(key);
        break;
      }
      case "route_changed":
        stop(step, [pending]);
        if (!running.get(step.demand)?.some((route) => route.path === step.path)) pending.get(step.demand).push(step);
        break;
      case "route_running":
        stop(step);
        running.get(step.demand).push(step);
        break;
      case "route_lost":
      case "route_released":
      case "demand_ended":
        stop(step);
        break;
      case "cut_off":
        for (const known of [faults, told, running, pending]) known.clear();
    }
  }
  const inForce = [...faults.values()];
  const links = (kind) => inForce.filter((f) => f.ends.length > 1 && f.kind === kind).map((f) => f.ends);
  const lookOf = (route) => (inForce.some((f) => blocks(f, run.real_paths[route.path])) ? "broken" : "running");
  return {
    faults: inForce,
    failed: new Set(inForce.filter((f) => f.ends.length === 1).map((f) => f.ends[0])),
    emptied: new Set(inForce.filter((f) => ["memory", "crash"].includes(f.kind)).map((f) => f.ends[0])),
    cut: links("link"),
    degraded: links("degraded"),
    told: new Set([...told.values()].flatMap((nodes) => [...nodes])),
    routes: [
      ...[...running.values()].flat().map((route) => ({ ...route, look: lookOf(route) })),
      ...[...pending.values()].flat().map((route) => ({ ...route, look: "pending" })),
    ],
  };
}
