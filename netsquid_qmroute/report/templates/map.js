// The map of the replay. Names reach the page only through textContent.
"use strict";

function addShape(parent, tag, attributes) {
  const shape = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return parent.appendChild(shape);
}

function loadColour(use) {
  const colours = {{ style.LOAD_COLOURS|tojson }};
  const place = Math.min(use, 0.9999) * (colours.length - 1);
  const [low, part] = [Math.floor(place), place % 1];
  const channel = (index, at) => parseInt(colours[index].substr(at, 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round((1 - part) * channel(low, at) + part * channel(low + 1, at)))})`;
}

class NetworkMap {
  static MARGIN = 45;
  static MOST_NAMES = 120;
  static MOST_NODES_ALL_NAMED = 40;

  constructor(svg, run) {
    Object.assign(this, { svg, run, zoom: 1, state: null, added: new Set(run.added) });
    this.extent = [0, 1].map((axis) => run.points.reduce((most, p) => Math.max(most, p[axis]), 0));
    this.centre = this.extent.map((length) => length / 2);
    this.ground = addShape(svg, "g", {});
    const links = run.links.map(([a, b]) => `M${run.points[a]}L${run.points[b]}`).join("");
    this.held = run.held.map(({ ends }) => addShape(this.ground, "path", { class: "held", d: "M" + ends.map((node) => run.points[node]).join("L") }));
    this.links = addShape(this.ground, "path", { class: "links", d: links });
    this.loads = addShape(this.ground, "g", {});
    for (const { ends, use } of run.loads) {
      const d = "M" + ends.map((node) => run.points[node]).join("L");
      const line = addShape(this.loads, "path", { class: "load", d, stroke: loadColour(use), "stroke-width": 3 + 5 * use });
      addShape(line, "title", {}).textContent = `${ends.map((node) => run.names[node]).join(" – ")}: ${(100 * use).toFixed(1)}%`;
    }
    const dots = (nodes) => addShape(this.ground, "path", { class: "nodes", d: nodes.map((node) => `M${run.points[node]}h1e-6`).join("") });
    this.sites = [...run.names.keys()].filter((node) => !this.added.has(node));
    [this.nodes, this.repeaters] = [dots(this.sites), dots(run.added)];
    this.overlay = addShape(svg, "g", {});
    this.tip = addShape(svg, "text", { class: "strong", "text-anchor": "middle" });
    this.ruler = document.createElement("canvas").getContext("2d");
    this.ruler.font = `bold 12px ${getComputedStyle(svg).fontFamily}`;
    svg.addEventListener("pointermove", (event) => this.onPointer(event));
    svg.addEventListener("pointerleave", () => (this.tip.textContent = ""));
    window.addEventListener("resize", () => this.draw());
  }

  zoomBy(factor) {
    this.zoom = Math.min(256, Math.max(1, this.zoom * factor));
    if (this.zoom === 1) this.centre = this.extent.map((length) => length / 2);
    this.draw();
  }

  onPointer(event) {
    if (event.buttons && this.zoom > 1) {
      this.centre[0] -= event.movementX / this.scale;
      this.centre[1] += event.movementY / this.scale;
      return this.draw();
    }
    const frame = this.svg.getBoundingClientRect();
    let [nearest, least] = [null, 14];
    this.run.points.forEach((_, node) => {
      const [x, y] = this.at(node);
      const distance = Math.hypot(x + frame.left - event.clientX, y + frame.top - event.clientY);
      if (distance < least) [nearest, least] = [node, distance];
    });
    this.tip.textContent = nearest === null ? "" : this.run.names[nearest];
    if (nearest === null) return;
    this.tip.setAttribute("x", this.at(nearest)[0]);
    this.tip.setAttribute("y", this.at(nearest)[1] - 16);
  }

  at(node) {
    const [x, y] = this.run.points[node];
    return [this.origin[0] + x * this.scale, this.origin[1] - y * this.scale];
  }

  draw(state = this.state) {
    this.state = state;
    const { width, height } = this.svg.getBoundingClientRect();
    this.frame = [width, height];
    const room = this.frame.map((length) => Math.max(50, length - 2 * NetworkMap.MARGIN));
    const fit = Math.min(...room.map((length, axis) => length / (this.extent[axis] || 0.01)));
    this.scale = fit * this.zoom;
    this.origin = [width / 2 - this.centre[0] * this.scale, height / 2 + this.centre[1] * this.scale];
    this.ground.setAttribute("transform", `translate(${this.origin}) scale(${this.scale} ${-this.scale})`);
    // Marks shrink as the nodes in view crowd.
    const inView = this.sites.length / this.zoom ** 2;
    const size = Math.max(0.2, Math.min(1.2, (50 / inView) ** 0.3));
    this.links.setAttribute("stroke-width", size);
    this.nodes.setAttribute("stroke-width", 6 * size);
    this.repeaters.setAttribute("stroke-width", 3 * size);
    this.held.forEach((line, index) => Object.assign(line.style, { strokeWidth: 10 * size, opacity: state.loaded ? 0 : state.held[index] }));
    this.loads.style.display = state.loaded ? "" : "none";
    this.svg.classList.toggle("loaded", state.loaded);
    this.overlay.replaceChildren();
    this.drawRoutes(state);
    this.drawMarks(state, size);
    this.drawNames(state, inView);
  }

  drawRoutes(state) {
    const planned = state.planned.map((route) => ({ ...route, look: "planned" }));
    for (const { path, role, look } of [...planned, ...state.routes]) {
      const d = "M" + this.run.paths[path].map((node) => this.at(node)).join("L");
      addShape(this.overlay, "path", { class: `route ${role} ${look}`, d });
    }
  }

  drawMarks(state, size) {
    const circle = (kind, node, r) => {
      const [cx, cy] = this.at(node);
      addShape(this.overlay, "circle", { class: kind, cx, cy, r, "data-node": node });
    };
    const cross = (kind, node, [x, y], r) => {
      const d = `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`;
      addShape(this.overlay, "path", { class: kind, d, "data-node": node });
    };
    const large = Math.sqrt(size);
    if (state.actor !== undefined) circle("actor", state.actor, 19);
    for (const node of this.nodesOn(state.routes)) circle("stop", node, (this.added.has(node) ? 2 : 3.5) * large);
    const r = 7 * size;
    const diamonds = this.run.hubs.map((node) => `M${this.at(node)}m0,${-r}l${r},${r} ${-r},${r} ${-r},${-r}z`);
    addShape(this.overlay, "path", { class: "hub", d: diamonds.join(""), "stroke-width": size });
    for (const node of state.ends) circle("end", node, 7 * large);
    for (const node of state.told) circle("told", node, 11 * large);
    for (const node of state.failed) cross("failed", node, this.at(node), 5.5 * large);
    const middle = ([a, b]) => this.at(a).map((value, axis) => (value + this.at(b)[axis]) / 2);
    for (const ends of state.cut) cross("cut", ends[0], middle(ends), 5 * large);
    for (const [x, y] of (state.degraded ?? []).map(middle)) {
      addShape(this.overlay, "rect", { class: "degraded", x: x - 4 * large, y: y - 4 * large, width: 8 * large, height: 8 * large });
    }
  }

  nodesOn(routes) {
    return new Set(routes.flatMap((route) => this.run.paths[route.path]));
  }

  // Each name takes the side of its node that is clearest, or is left out. The first groups win.
  drawNames(state, inView) {
    const { run } = this;
    const onPaths = [...this.nodesOn([...state.planned, ...state.routes])].filter((node) => !this.added.has(node));
    const few = (nodes, most) => (nodes.length <= most * this.zoom ? nodes : []);
    const groups = [
      [state.ends, "strong"],
      [few([...state.failed], 15), "strong bad"],
      [state.actor === undefined ? [] : [state.actor], ""],
      [few(onPaths, 40), ""],
      [few(run.hubs, 15), "minor"],
      [inView <= NetworkMap.MOST_NODES_ALL_NAMED ? this.sites : [], "minor"],
    ];
    const stops = [...state.ends, ...run.hubs.slice(0, 50), ...onPaths].slice(0, 300).map((node) => this.at(node));
    const lines = state.planned.slice(0, 12).flatMap((route) => this.pointsAlong(run.paths[route.path]));
    const [taken, seen] = [[], new Set()];
    for (const [nodes, look] of groups) {
      for (const node of nodes) {
        if (seen.has(node) || taken.length >= NetworkMap.MOST_NAMES) continue;
        seen.add(node);
        const letters = [...run.names[node]];
        const name = letters.length > 30 ? letters.slice(0, 29).join("") + "…" : run.names[node];
        const box = this.clearestBox(node, this.ruler.measureText(name).width / 2, taken, stops, lines);
        if (!box) continue;
        taken.push(box);
        const placing = { x: box.x, y: box.y, "text-anchor": "middle" };
        addShape(this.overlay, "text", { class: look, ...placing }).textContent = name;
      }
    }
  }

  pointsAlong(path) {
    const shares = [0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9];
    return path.slice(1, 60).flatMap((node, index) => {
      const [from, to] = [this.at(path[index]), this.at(node)];
      return shares.map((share) => from.map((value, axis) => value + share * (to[axis] - value)));
    });
  }

  clearestBox(node, half, taken, stops, lines) {
    const [[x, y], [width, height]] = [this.at(node), this.frame];
    const offsets = [[half + 11, 0], [-half - 11, 0], [0, -19], [0, 19]];
    for (const side of [1, -1]) offsets.push([side * (half + 4), -16], [side * (half + 4), 16]);
    const hits = (box, points) =>
      points.filter(([px, py]) => Math.abs(px - box.x) < half + 3 && Math.abs(py - box.y) < 10).length;
    return offsets
      .map(([dx, dy]) => ({ x: x + dx, y: y + dy, half }))
      .filter((box) => box.x > half && box.x < width - half && box.y > 8 && box.y < height - 8)
      .filter((box) => !taken.some((o) => Math.abs(o.x - box.x) < o.half + half && Math.abs(o.y - box.y) < 14))
      .map((box) => ({ ...box, crowding: 5 * hits(box, stops) + hits(box, lines) }))
      .sort((a, b) => a.crowding - b.crowding)[0];
  }
}
