// The controls of the replay, and its list of steps.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("replay").textContent);
const map = new NetworkMap(byId("map"), run);
const LISTED_EVENTS = 60;
const PLAY_STEP_MS = 450;
const FEW_PATHS = 8;
const RECENT_S = 0.1;
// The clock counts picoseconds, and a slider may round off less than that.
const SAME_INSTANT_S = 1e-13;
run.steps.forEach((step, number) => (step.number = number));
// The demand shown alone, if any, the steps that concern it, and the times of their failures.
let chosen = null;
let steps = [];
let onsets_s = [];
let cursor = null;
// The time shown, and the last of the listed steps that has happened.
let now_s = run.opening_s;
let current = -1;
let player = null;

const isOnStep = () => steps[current]?.time_s === now_s;
const isChosen = ({ demand }) => chosen === null || demand === chosen;

// A demand's own, and of the rest what befalls its paths and what its source hears of that.
function stepsOfChosen() {
  if (chosen === null) return run.steps;
  const nodes = new Set(run.routes.filter(isChosen).flatMap((route) => run.real_paths[route.path]));
  const [source] = run.demands[chosen].ends;
  return run.steps.filter((step) => {
    if (step.kind === "cut_off") return true;
    if (step.demand !== undefined) return isChosen(step);
    if (step.failure !== undefined) return run.failures[step.failure].ends.every((node) => nodes.has(node));
    if (step.about !== undefined && step.node !== source) return false;
    return nodes.has(step.neighbour ?? step.about ?? step.node);
  });
}

// A bin that a failure falls in is partly held, but the failed memory is empty from that instant.
function heldNow({ emptied }) {
  const bin = Math.floor((now_s - run.start_s) / run.held_bin_s);
  return run.held.map(({ ends, shares }) => (ends.some((node) => emptied.has(node)) ? 0 : (shares[bin] ?? shares.at(-1))));
}

function describe(faults, routes) {
  if (steps[current]?.kind === "cut_off") return "The replay does not reach this far.";
  const partly = { degraded: " (degraded)", slots: " (slots)" };
  const down = [...new Set(faults.map(({ ends, kind }) => ends.map((node) => run.names[node]).join(" – ") + (partly[kind] ?? "")))];
  const inUse = routes.filter((route) => route.look === "running");
  const roles = { main: "The main path", replacement: "A replacement", detour: "A detour" };
  const failures = down.length > 3 ? `${down.length} nodes or links` : down.join(", ") || "nothing";
  const several = `${run.periods ? "Up to " : ""}${inUse.length} paths are`;
  const paths = inUse.length > 1 ? several : `${roles[inUse[0]?.role] ?? "No working path"} is`;
  return `${paths} in use. Failed: ${failures}.`;
}

function describeRate() {
  const { rate } = run.demands[chosen] ?? run;
  if (!rate) return "No pair was delivered.";
  const bin = rate.edges.slice(0, -1).findLastIndex((edge) => 1000 * edge <= alongStrip(now_s));
  const fidelity = rate.fidelity[bin] === null ? "" : `, with a mean fidelity of ${rate.fidelity[bin].toFixed(3)}`;
  return `Good pairs per second, in bins of ${rate.bin}, and failures. In this bin: ${rate.good_per_s[bin].toLocaleString("en", { maximumSignificantDigits: 3 })}${fidelity}.`;
}

// A recovery takes milliseconds, so it is timed from its onset, if no other is as near.
function timeLabel({ time_s, origin_s }) {
  const recent_s = onsets_s.filter((onset_s) => onset_s <= time_s && time_s - onset_s < RECENT_S);
  const [onset_s] = recent_s;
  if (recent_s.length !== 1 || onset_s === time_s || onset_s !== (origin_s ?? onset_s)) return `${time_s.toFixed(6)} s`;
  return `+${((time_s - onset_s) * 1000).toFixed(3)} ms`;
}

function listEvents() {
  const list = byId("events");
  list.replaceChildren();
  const first = Math.max(0, current - LISTED_EVENTS / 2);
  steps.slice(first, first + LISTED_EVENTS).forEach((step, offset) => {
    const index = first + offset;
    const item = list.appendChild(document.createElement("li"));
    item.className = `${step.kind} ${index === current ? "now" : index > current ? "later" : ""}`;
    item.appendChild(document.createElement("time")).textContent = timeLabel(step);
    item.appendChild(document.createElement("span")).textContent = step.text;
    item.onclick = () => pauseAt(index);
  });
  if (!steps.length) list.textContent = `Nothing happened ${chosen === null ? "in this run" : "to this demand"}.`;
  list.scrollTop = (list.querySelector(".now")?.offsetTop ?? 0) - list.clientHeight / 3;
}

function failureFrom(index, direction) {
  while (steps[index] && steps[index].kind !== "fault") index += direction;
  return index;
}

const targets = {
  previous: () => (isOnStep() ? current - 1 : current),
  next: () => current + 1,
  "previous-failure": () => failureFrom(targets.previous(), -1),
  "next-failure": () => failureFrom(targets.next(), 1),
};

function draw() {
  const last = isOnStep() ? steps[current].number : run.steps.findLastIndex((step) => step.time_s <= now_s);
  const state = stateAfter(run, last, now_s);
  const routes = state.routes.filter(isChosen);
  const [loaded, alone] = [byId("load").checked, chosen !== null];
  // Many paths would hide the colours of the links, so then only the broken ones are drawn.
  const crowded = loaded && !alone && routes.length > FEW_PATHS;
  byId("map").classList.toggle("alone", alone);
  map.draw({
    ...state,
    loaded,
    held: heldNow(state),
    routes: routes.filter((route) => !crowded || route.look === "broken"),
    planned: loaded ? [] : run.routes.filter((route) => isChosen(route) && route.role !== "detour"),
    ends: [...new Set(run.demands.flatMap(({ ends }, demand) => (isChosen({ demand }) ? ends : [])))],
    actor: isOnStep() ? steps[current].node : undefined,
  });
  byId("scale").hidden = !loaded;
  byId("time").value = now_s;
  byId("clock").textContent = `${now_s.toFixed(6)} s`;
  byId("status").textContent = describe(state.faults, routes);
  byId("reading").textContent = describeRate();
  cursor.setAttribute("d", `M${alongStrip(now_s)},0v50`);
  for (const [id, target] of Object.entries(targets)) byId(id).disabled = !steps[target()];
  listEvents();
}

function showStep(index) {
  if (!steps[index]) return;
  [current, now_s] = [index, steps[index].time_s];
  draw();
}

function pauseAt(index) {
  setPlaying(false);
  showStep(index);
}

function showTime(time_s) {
  setPlaying(false);
  current = steps.findLastIndex((step) => step.time_s <= time_s + SAME_INSTANT_S);
  now_s = time_s - steps[current]?.time_s < SAME_INSTANT_S ? steps[current].time_s : time_s;
  draw();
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

function isolate(demand, time_s = now_s) {
  chosen = demand === "" || run.demands.length < 2 ? null : Number(demand);
  byId("demand").value = chosen ?? "";
  steps = stepsOfChosen();
  const onsets = steps.filter((step) => ["fault", "outage_stopped"].includes(step.kind));
  onsets_s = [...new Set(onsets.map((step) => step.time_s))];
  cursor = drawStrip();
  byId("play").disabled = !steps.length;
  showTime(time_s);
}

function unfoldRemarks() {
  byId("demands").classList.toggle("open", byId("remarks")?.checked ?? false);
}

// Going back or forward, a browser sets the controls as they were, and fires no event on them.
function followControls() {
  unfoldRemarks();
  isolate(byId("demand").value, Number(byId("time").value));
}

run.demands.forEach(({ name }, index) => byId("demand").add(new Option(name, index)));
byId("demand").onchange = (event) => isolate(event.target.value);
byId("load").onchange = draw;
byId("remarks")?.addEventListener("change", unfoldRemarks);
byId("time").min = run.start_s;
byId("time").max = run.end_s;
byId("time").oninput = (event) => showTime(Number(event.target.value));
for (const [id, target] of Object.entries(targets)) byId(id).onclick = () => pauseAt(target());
byId("play").onclick = () => setPlaying(player === null);
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(0.5);
document.addEventListener("keydown", (event) => {
  const id = { ArrowLeft: "previous", ArrowRight: "next" }[event.key];
  if (!id || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  byId(id).click();
});
for (const link of document.querySelectorAll("a[href='#viewer']")) {
  link.onclick = () => isolate(link.dataset.demand ?? "", Number(link.dataset.timeS ?? now_s));
}
for (const arrival of ["pageshow", "hashchange"]) window.addEventListener(arrival, followControls);
isolate("");
