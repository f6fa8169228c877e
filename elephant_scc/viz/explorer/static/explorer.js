// The state of the page, and what buttons, keys and the pointer do to it.

/** The parts that figures.py named. */
class Figures {
  constructor(bokehDocument) {
    this.parts = new Map([...bokehDocument.all_models].map((model) => [model.name, model]));
    this.labels = {};
  }

  get(name) {
    return this.parts.get(name);
  }

  fill(name, {data}) {
    this.get(name).data = data;
  }

  label(name, ticks) {
    this.labels[name] = ticks;
    this.get(`${name} ticks`).ticks = [...ticks.keys()];
  }

  image(pixels, height, width) {
    const {Uint32NDArray} = Bokeh.require("core/util/ndarray");
    return new Uint32NDArray(pixels.buffer, [height, width]);
  }

  /** What a figure shows: its limits, its size in pixels, and the seconds in a pixel. */
  view(name) {
    const plot = this.get(name), {start, end: stop} = plot.x_range;
    const width = Math.max(Math.round(plot.inner_width), 1);
    const height = Math.max(Math.round(plot.inner_height), 1);
    const top = plot.y_range.end, bottom = plot.y_range.start;
    return {start, stop, top, bottom, width, height, pixel: (stop - start) / width};
  }

  /** Leave room at the left for the longest of these names, alike in all figures. */
  makeRoomFor(names) {
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = "11px system-ui, sans-serif";
    const widest = names.reduce((most, name) => Math.max(most, pen.measureText(shorten(name)).width), 0);
    for (const name of ["overview", "lanes", "raster"]) this.get(name).min_border_left = Math.ceil(widest) + 14;
  }

  /** Fit a figure's height to its lanes, and name them. */
  fit(name, lanes, margin) {
    const height = stack(lanes);
    this.get(name).height = Math.round(height + margin);
    this.label(`${name} y`, rowTicks(lanes, laneLabel, {top: 0, bottom: 1, height}));
  }
}

class Explorer {
  constructor(content, figures) {
    Object.assign(this, {content, figures, labels: figures.labels});
    content.units = splitTrains(content.units);
    const explained = splitTrains(content.explained);
    content.motifs.forEach((motif, index) => {
      Object.assign(motif, {index, explained: explained.splice(0, motif.members.length)});
    });
    listenToList(content, (motif) => this.choose(motif));
    figures.makeRoomFor(["motif 000", ...content.unitNames, ...content.variables.map(laneLabel)]);
    this.listen();
    this.setWindow(...content.window);
    this.choose(content.motifs.length === 1 ? content.motifs[0] : null);
  }

  listen() {
    const actions = {
      "previous": () => this.step(-1),
      "next": () => this.step(1),
      "zoom-in": () => this.zoom(0.5),
      "zoom-out": () => this.zoom(2),
      "whole": () => this.showWhole(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
    byId("others").onchange = () => this.layOut();
    byId("order").onchange = ({target}) => {
      this.listOccurrences();
      this.visit(target.value === "time" ? this.nearestOccurrence(this.centre) : 0);
      target.blur();  // Or it would keep the arrow keys.
    };
    const keys = {
      "ArrowLeft": actions.previous,
      "ArrowRight": actions.next,
      "ArrowUp": () => this.chooseNeighbour(-1),
      "ArrowDown": () => this.chooseNeighbour(1),
      "+": actions["zoom-in"],
      "=": actions["zoom-in"],
      "-": actions["zoom-out"],
      "Home": actions.whole,
    };
    document.addEventListener("keydown", (event) => {
      const modified = event.ctrlKey || event.metaKey || event.altKey;
      if (!keys[event.key] || modified || event.target === byId("order")) return;
      event.preventDefault();
      showTooltip([]);
      keys[event.key]();
    });
    byId("plots").addEventListener("pointermove", (event) => this.pointer = event, true);
    byId("plots").addEventListener("pointerleave", () => showTooltip([], this.pointer = null));
  }

  get centre() {
    const {start, end} = this.figures.get("window");
    return (start + end) / 2;
  }

  get width() {
    const {start, end} = this.figures.get("window");
    return end - start;
  }

  /** Show a window, moved or narrowed to lie within the recording. */
  setWindow(start, stop) {
    const [first, last] = this.content.extent, range = this.figures.get("window");
    const width = Math.min(Math.max(stop - start, range.min_interval), last - first);
    start = clamp(start, first, last - width);
    range.setv({start, end: start + width});
    this.redraw();
  }

  centreOn(position, width = this.width) {
    this.setWindow(position - width / 2, position + width / 2);
  }

  /** Zoom about the current occurrence if it is in view. */
  zoom(factor) {
    const current = this.currentInView();
    this.centreOn(current ? current.middle : this.centre, factor * this.width);
  }

  showWhole() {
    this.figures.get("raster rows").setv({start: 1, end: 0});
    this.setWindow(...this.content.extent);
  }

  /** Show one motif at its nearest occurrence or, for null, all of them where the window is. */
  choose(motif) {
    const {content} = this;
    this.chosen = motif;
    this.shown = motif ? [motif] : content.together.map((index) => content.motifs[index]);
    showDetails(motif);
    this.listOccurrences();
    this.layOut();
    if (!motif) return;
    const place = byId("order").value === "time" ? this.nearestOccurrence(this.centre) : 0;
    this.visit(place, motif.width);
  }

  chooseNeighbour(direction) {
    const {motifs} = this.content, first = motifs.length === 1 ? 0 : -1;
    const index = clamp((this.chosen?.index ?? -1) + direction, first, motifs.length - 1);
    if ((motifs[index] ?? null) !== this.chosen) this.choose(motifs[index] ?? null);
  }

  listOccurrences() {
    this.occurrences = this.shown.flatMap((motif) => {
      const {start, stop, amplitude} = motif.occurrences;
      return Array.from(start, (_, index) => ({
        motif, index, start: start[index], stop: stop[index], amplitude: amplitude[index],
        middle: (start[index] + stop[index]) / 2,
      }));
    });
    const inTime = byId("order").value === "time";
    this.occurrences.sort(inTime ? (a, b) => a.middle - b.middle : (a, b) => b.amplitude - a.amplitude);
    this.place = -1;
    byId("order").hidden = !this.occurrences.length;
  }

  /** The place in the list of the occurrence nearest to a position. */
  nearestOccurrence(position) {
    let best = -1, least = Infinity;
    this.occurrences.forEach((one, place) => {
      const distance = Math.abs(one.middle - position);
      if (distance < least) [best, least] = [place, distance];
    });
    return best;
  }

  currentInView() {
    const current = this.occurrences[this.place];
    const reach = current && (this.width + current.stop - current.start) / 2;
    return current && Math.abs(current.middle - this.centre) <= reach ? current : undefined;
  }

  visit(place, width = this.width) {
    if (!this.occurrences[place]) return;
    this.place = place;
    this.centreOn(this.occurrences[place].middle, width);
  }

  /** The place that a step leads to. After panning away, steps in time go on from the window. */
  placeAfter(direction) {
    if (this.currentInView() || byId("order").value !== "time") return this.place + direction;
    const after = this.occurrences.findIndex((one) => one.middle > this.centre);
    return (after < 0 ? this.occurrences.length : after) - (direction < 0 ? 1 : 0);
  }

  /** Go to the next or previous occurrence or, if there are none, move by one window. */
  step(direction) {
    if (!this.occurrences.length) {
      this.centreOn(this.centre + direction * this.width);
      return;
    }
    const place = this.placeAfter(direction), target = this.occurrences[place];
    const [first, last] = this.content.extent, whole = this.width > 0.999 * (last - first);
    if (target) this.visit(place, whole ? target.motif.width : this.width);
  }

  rowsOf(name) {
    return {raster: this.layout.rows, lanes: this.lanes, overview: this.overviewLanes}[name];
  }

  /** A click on an activation zooms in on it. Any other in the overview moves the window. */
  click(name, {x, y}) {
    const view = this.figures.view(name), motif = rowAt(this.rowsOf(name), y)?.motif;
    const index = motif ? spanNear(motif.occurrences, x, view) : -1;
    const place = this.occurrences.findIndex((one) => one.motif === motif && one.index === index);
    if (place >= 0) this.visit(place, Math.min(this.width, motif.width));
    else if (name === "overview") this.centreOn(x);
  }

  /** A drag in the overview moves the box: by where it was grabbed, or else by its middle. */
  grabBox({x}) {
    this.grip = Math.abs(x - this.centre) < this.width / 2 ? x - this.centre : 0;
  }

  dragBox({x}) {
    if (Number.isFinite(x)) this.centreOn(x - this.grip);
  }

  hover(name, {x, y}) {
    const {content} = this, view = this.figures.view(name);
    const inside = x >= view.start && x <= view.stop && y >= view.top && y <= view.bottom;
    const row = inside && rowAt(this.rowsOf(name), y);
    if (!row) return showTooltip([]);
    const lines = (name === "raster" ? describeRow : describeLane)(content, row, x, view);
    if (spanAt(content.gaps, x) >= 0) lines.push(content.ownClocks ? "between trials" : "not analysed");
    showTooltip(lines, this.pointer);
  }

  layOut() {
    const {content, figures, shown} = this;
    const recorded = content.units.some((train) => train.time.length);
    byId("others").parentElement.hidden = !shown.length || !recorded;
    this.layout = layOutRows(content, shown, byId("others").checked && recorded);
    this.lanes = layOutLanes(content, shown);
    this.overviewLanes = layOutOverview(content, shown);
    figures.get("raster rows").setv({start: 1, end: 0});
    figures.fit("lanes", this.lanes, 4);
    figures.fit("overview", this.overviewLanes, OVERVIEW_AXIS);
    this.resize();
  }

  resize() {
    this.overviewIsStale = true;
    this.redraw();
  }

  /** Draw once, at the next frame, however many changes ask for it. */
  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const {content, figures} = this, view = figures.view("raster"), marked = boxTable();
    if (this.overviewIsStale) {
      drawOverview(figures, content, this.overviewLanes, figures.view("overview"));
      this.overviewIsStale = false;
    }
    const current = this.currentInView();
    if (current) marked.add(current.start, current.stop, 0, 1, current.motif.colour);
    figures.fill("occurrence", marked);
    drawGaps(figures, "raster", content, view);
    drawBox(figures, this.centre, this.width);
    drawLanes(figures, content, this.lanes, view);
    byId("legend").textContent = drawRaster(figures, content, this.layout, view);
    byId("position").textContent = this.describePosition(current);
    for (const [id, direction] of [["previous", -1], ["next", 1]]) {
      const target = this.occurrences[this.placeAfter(direction)];
      byId(id).disabled = this.occurrences.length > 0 && !target;
    }
  }

  describePosition(current) {
    const total = this.occurrences.length.toLocaleString("en");
    if (!current) return this.shown.length ? `${total} activation${total === "1" ? "" : "s"}` : "";
    const {motif, index} = current;
    return `Motif ${motif.index}, ${describeActivation(this.content, motif, index)}`;
  }
}

try {
  const read = (id) => JSON.parse(byId(id).textContent);
  const [content] = await Promise.all([
    unpackAll(read("content")),
    Bokeh.embed.embed_item(read("figures"), "plots"),
  ]);
  window.explorer = new Explorer(content, new Figures(Bokeh.documents[0]));
} catch (error) {
  byId("position").textContent = `This browser could not draw the page: ${error.message}`;
  throw error;
}
