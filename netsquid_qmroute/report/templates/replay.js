// The time slider: the state of the network is the sum of the events up to the chosen one.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("replay").textContent);
const map = new NetworkMap(byId("map"), run);
const LISTED_EVENTS = 60;
const PLAY_STEP_MS = 450;
const FEW_PATHS = 8;
// The demand shown alone, if any, and the steps that concern it.
let chosen = null;
let steps = [];
let milestones = [];
let cursor = null;
let current = -1;
let player = null;

function stateAfter(last) {
  const [faults, told, running, pending] = [new Map(), new Map(), new Map(), new Map()];
  const count = (step, change) => {
    const key = [step.node, step.neighbour, step.failure].join();
    const depth = (faults.get(key)?.depth ?? 0) + change;
    if (depth > 0) faults.set(key, { ...step, depth });
    else faults.delete(key);
  };
  const tell = (about, neighbour, node) => {
    const key = [about, neighbour].join();
    told.set(key, (told.get(key) ?? new Set()).add(node));
  };
  const stop = (step, routes) => {
    const kept = (route) => step.path !== undefined && route.path !== step.path;
    routes.set(step.demand, (routes.get(step.demand) ?? []).filter(kept));
  };
  // A path takes the place of its demand's earlier ones, except those that go on beside it.
  const begin = (step, routes) => {
    const beside = (routes.get(step.demand) ?? []).filter((route) => step.others?.includes(route.path));
    routes.set(step.demand, [...beside, step]);
  };
  for (const step of steps.slice(0, last + 1)) {
    switch (step.kind) {
      case "fault":
        count(step, 1);
        break;
      case "repair":
        count(step, -1);
        // A node that restarts never takes back what it said before its crash.
        if (step.failure === "crash") {
          for (const key of told.keys()) if (key.startsWith(`${step.node},`)) told.delete(key);
        }
        break;
      case "notice_received":
        if (step.failed) tell(step.about, step.neighbour, step.node);
        else told.delete([step.about, step.neighbour].join());
        break;
      case "route_changed":
        begin(step, pending);
        if (running.get(step.demand)?.some((route) => route.path === step.path)) stop(step, pending);
        break;
      case "route_running":
      case "demand_started":
        begin(step, running);
        stop(step, pending);
        break;
      case "route_lost":
      case "route_released":
      case "source_told":
      case "demand_ended":
        stop(step, running);
        stop(step, pending);
        break;
      case "cut_off":
        for (const known of [faults, told, running, pending]) known.clear();
    }
  }
  const inForce = [...faults.values()];
  const blocks = (fault, path) =>
    fault.neighbour === undefined
      ? !["slots", "degraded"].includes(fault.failure) && path.includes(fault.node)
      : fault.failure !== "degraded" && path.includes(fault.node) && path.includes(fault.neighbour) &&
        Math.abs(path.indexOf(fault.node) - path.indexOf(fault.neighbour)) === 1;
  const links = (kind) => inForce.filter((f) => f.neighbour !== undefined && f.failure === kind).map((f) => [f.node, f.neighbour]);
  const lookOf = (step) => (inForce.some((f) => blocks(f, run.real_paths[step.path])) ? "broken" : "running");
  return {
    failed: new Set(inForce.filter((f) => f.neighbour === undefined).map((f) => f.node)),
    emptied: new Set(inForce.filter((f) => ["memory", "crash"].includes(f.failure)).map((f) => f.node)),
    cut: links("link"),
    degraded: links("degraded"),
    told: new Set([...told.values()].flatMap((nodes) => [...nodes])),
    routes: [
      ...[...running.values()].flat().map((step) => ({ ...step, look: lookOf(step) })),
      ...[...pending.values()].flat().map((step) => ({ ...step, look: "pending" })),
    ],
  };
}

// A bin that a failure falls in is partly held, but the failed memory is empty from that instant.
function heldAt(time_s, { emptied }) {
  const bin = Math.floor((time_s - run.start_s) / run.held_bin_s);
  return run.held.map(({ ends, shares }) => (ends.some((node) => emptied.has(node)) ? 0 : (shares[bin] ?? shares.at(-1))));
}

function describe(state) {
  if (steps[current]?.kind === "cut_off") return "The replay does not reach this far.";
  const down = [...state.failed].map((node) => run.names[node]);
  const named = (ends) => ends.map((node) => run.names[node]).join(" – ");
  down.push(...state.cut.map(named), ...state.degraded.map((ends) => `${named(ends)} (degraded)`));
  const inUse = state.routes.filter((route) => route.look === "running");
  const roles = { main: "The main path", replacement: "A replacement", detour: "A detour" };
  const failures = down.length > 3 ? `${down.length} nodes or links` : down.join(", ") || "nothing";
  const paths = inUse.length > 1 ? `${inUse.length} paths are` : `${roles[inUse[0]?.role] ?? "No working path"} is`;
  return `${paths} in use. Failed: ${failures}.`;
}

// A recovery takes milliseconds, so it is timed from its fault or repair, if no other is as near.
function timeLabel(index) {
  const { time_s } = steps[index];
  const recent = milestones.filter((m) => m <= index && time_s - steps[m].time_s < 0.1);
  if (recent.length !== 1 || recent[0] === index) return `${time_s.toFixed(6)} s`;
  return `+${((time_s - steps[recent[0]].time_s) * 1000).toFixed(3)} ms`;
}

function listEvents() {
  const list = byId("events");
  list.replaceChildren();
  const first = Math.max(0, current - LISTED_EVENTS / 2);
  steps.slice(first, first + LISTED_EVENTS).forEach((step, offset) => {
    const index = first + offset;
    const item = list.appendChild(document.createElement("li"));
    item.className = `${step.kind} ${index === current ? "now" : index > current ? "later" : ""}`;
    item.appendChild(document.createElement("time")).textContent = timeLabel(index);
    item.appendChild(document.createElement("span")).textContent = step.text;
    item.onclick = () => showStep(index);
  });
  if (!steps.length) list.textContent = "Nothing happened in this run.";
  list.scrollTop = (list.querySelector(".now")?.offsetTop ?? 0) - list.clientHeight / 3;
}

function failureFrom(index, direction) {
  do index += direction;
  while (steps[index] && steps[index].kind !== "fault");
  return index;
}

const targets = {
  previous: () => current - 1,
  next: () => current + 1,
  "previous-failure": () => failureFrom(current, -1),
  "next-failure": () => failureFrom(current, 1),
};

function show(index, time_s) {
  current = index;
  const state = stateAfter(index);
  const loaded = byId("load").checked;
  // Many paths would hide the colours of the links, so then only the broken ones are drawn.
  const crowded = loaded && state.routes.length > FEW_PATHS;
  map.draw({
    ...state,
    loaded,
    held: heldAt(time_s, state),
    routes: state.routes.filter((route) => !crowded || route.look === "broken"),
    planned: loaded ? [] : run.planned.filter(concerns),
    ends: [...new Set(run.demands.flatMap(({ ends }, demand) => (concerns({ demand }) ? ends : [])))],
    actor: steps[index]?.time_s === time_s ? steps[index].node : undefined,
  });
  byId("scale").hidden = !loaded;
  byId("time").value = time_s;
  byId("clock").textContent = `${time_s.toFixed(6)} s`;
  byId("status").textContent = describe(state);
  cursor.setAttribute("d", `M${alongStrip(time_s)},0v50`);
  for (const [id, target] of Object.entries(targets)) byId(id).disabled = !steps[target()];
  listEvents();
}

function showStep(index) {
  if (steps[index]) show(index, steps[index].time_s);
}

function showTime(time_s) {
  const later = steps.findIndex((step) => step.time_s > time_s);
  show((later < 0 ? steps.length : later) - 1, time_s);
}

function setPlaying(playing) {
  clearInterval(player);
  player = null;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  showStep(steps[current + 1] ? current + 1 : 0);
  player = setInterval(() => (steps[current + 1] ? showStep(current + 1) : setPlaying(false)), PLAY_STEP_MS);
}

function alongStrip(time_s) {
  return (1000 * (time_s - run.start_s)) / (run.end_s - run.start_s || 1);
}

function drawStrip() {
  const strip = byId("strip");
  const { rate } = run.demands[chosen] ?? run;
  strip.replaceChildren();
  if (rate) {
    const { edges, good_per_s } = rate;
    const top = Math.max(...good_per_s) || 1;
    const outline = good_per_s.map((rate, bin) => `V${50 - (40 * rate) / top}H${1000 * edges[bin + 1]}`);
    addShape(strip, "path", { class: "rate", d: `M0,50${outline.join("")}V50` });
  }
  const faults = steps.filter((step) => step.kind === "fault");
  const ticks = faults.map((step) => `M${alongStrip(step.time_s)},0v${faults.length > 30 ? 7 : 50}`);
  addShape(strip, "path", { class: "faults", d: ticks.join("") });
  return addShape(strip, "path", { class: "cursor" });
}

function concerns({ demand }) {
  return chosen === null || demand === undefined || demand === chosen;
}

function isolate(demand, time_s = Number(byId("time").value)) {
  setPlaying(false);
  chosen = demand === "" ? null : Number(demand);
  byId("demand").value = demand;
  steps = run.steps.filter(concerns);
  milestones = [...steps.keys()].filter((i) => ["fault", "repair"].includes(steps[i].kind));
  cursor = drawStrip();
  byId("play").disabled = !steps.length;
  showTime(time_s);
}

run.demands.forEach(({ name }, index) => byId("demand").add(new Option(name, index)));
byId("demand").onchange = (event) => isolate(event.target.value);
byId("load").onchange = () => showTime(Number(byId("time").value));
byId("remarks")?.addEventListener("change", (event) => byId("demands").classList.toggle("open", event.target.checked));
byId("time").min = run.start_s;
byId("time").max = run.end_s;
byId("time").oninput = (event) => {
  setPlaying(false);
  showTime(Number(event.target.value));
};
for (const [id, target] of Object.entries(targets)) {
  byId(id).onclick = () => {
    setPlaying(false);
    showStep(target());
  };
}
byId("play").onclick = () => setPlaying(player === null);
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(0.5);
document.addEventListener("keydown", (event) => {
  const id = { ArrowLeft: "previous", ArrowRight: "next" }[event.key];
  if (!id || event.altKey || event.ctrlKey || event.metaKey || event.target === byId("demand")) return;
  event.preventDefault();
  byId(id).click();
});
for (const link of document.querySelectorAll("[data-time-s]")) {
  link.onclick = () => showTime(Number(link.dataset.timeS));
}
for (const link of document.querySelectorAll("[data-demand]")) {
  link.onclick = () => isolate(link.dataset.demand);
}
isolate("", run.opening_s);
