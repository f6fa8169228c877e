// The lanes above the raster, on its time axis: trials, tied variables and occurrences.

const LANE_HEIGHT = 18;  // Pixels.
const MOST_MOTIF_LANES = 4;  // More motifs than this share the height of so many lanes.
const MOST_VARIABLE_LANES = 6;
const EVENT_LINE_SPACING = 40;  // Pixels. The lines of closer events would hide the spikes.

/** Give lanes that have a height in pixels their top and bottom, and return the total. */
function stack(lanes) {
  const height = lanes.reduce((sum, lane) => sum + lane.height, 0);
  let top = 0;
  for (const lane of lanes) Object.assign(lane, {top, bottom: top += lane.height / height});
  return height;
}

/** A long "table/column" is labelled by its column, and the tooltip has the whole name. */
const laneLabel = ({name}) => (name.length > LONGEST_LABEL && name.split("/").pop()) || name;

function layOutLanes(content, motifs) {
  const {trials, variables} = content, lanes = [];
  if (trials.name.length) {
    const labels = trials.name.map((name) => `trial ${name}`);
    lanes.push({name: "trials", spans: trials, labels, height: LANE_HEIGHT});
  }
  const tied = new Set(motifs.flatMap((motif) => motif.ties.map((tie) => tie.variable)));
  for (const index of [...tied].slice(0, MOST_VARIABLE_LANES)) {
    const height = (variables[index].trace ? 2 : 1) * LANE_HEIGHT;
    // With one motif shown, the label that it prefers has its colour.
    const tie = motifs.length === 1 && motifs[0].ties.find((one) => one.variable === index);
    lanes.push({...variables[index], height, preferred: tie.preferred, colour: motifs[0].colour});
  }
  const height = LANE_HEIGHT * Math.min(0.8, MOST_MOTIF_LANES / motifs.length);
  for (const motif of motifs) {
    lanes.push({name: motif.name, spans: motif.occurrences, colour: motif.colour, motif, height});
  }
  return lanes;
}

function drawLanes(figures, content, lanes, view) {
  const boxes = boxTable(), events = lineTable(), lines = lineTable();
  const labels = table("x", "y", "text"), traces = table("x", "y", "colour");
  for (const lane of lanes) {
    const margin = 0.12 * (lane.bottom - lane.top);
    const top = lane.top + margin, bottom = lane.bottom - margin;
    if (lane.trace) {
      lane.trace.columns.forEach((values, column) => {
        const colour = column ? content.colours.grey : content.colours.ink;
        traces.add(...traceIn(lane.trace, values, view, top, bottom), colour);
      });
      continue;
    }
    const spans = spansIn(lane.spans, view);
    for (const [start, stop, index] of spans) {
      if (lane.type === "event") {
        events.add(start, top, bottom, content.colours.ink);
        if (spans.length * EVENT_LINE_SPACING <= view.width) lines.add(start, 0, 1, "#33333355");
        continue;
      }
      const text = lane.labels?.[index], room = (stop - start) / view.pixel / LETTER_WIDTH;
      const coloured = lane.motif || text === lane.preferred;
      boxes.add(start, stop, top, bottom, coloured ? lane.colour : content.colours.grey);
      if (text && room > Math.min(text.length, 8)) {
        labels.add((start + stop) / 2, (top + bottom) / 2, shorten(text, room));
      }
    }
  }
  figures.fill("lane boxes", boxes);
  figures.fill("lane events", events);
  figures.fill("lane labels", labels);
  figures.fill("lane traces", traces);
  figures.fill("event lines", lines);
}

/** The x and y of a signal's line, broken where samples are missing or an angle wraps around. */
function traceIn({time, part, low, high, period}, values, view, top, bottom) {
  const first = Math.max(countBelow(time, view.start) - 1, 0);
  const last = Math.min(countBelow(time, view.stop) + 1, time.length);
  const stride = Math.ceil((last - first) / (4 * view.width)), x = [], y = [];
  for (let i = first; i < last; i += stride) {
    const wraps = period && Math.abs(values[i] - values[i - stride]) > period / 2;
    if (wraps || part[i] > part[i - stride]) {
      x.push(NaN);
      y.push(NaN);
    }
    x.push(time[i]);
    y.push(bottom + (top - bottom) * (values[i] - low) / (high - low));
  }
  return [x, y];
}

/** The lines of the tooltip for a lane. A time is that of the thing pointed at. */
function describeLane(content, lane, position, view) {
  if (lane.trace) {
    const {time, part, columns, unit} = lane.trace, after = countBelow(time, position);
    if (!(after > 0 && part[after] === part[after - 1])) return [lane.name];
    const sample = nearest(time, position);
    const values = columns.map((column) => Number(column[sample].toPrecision(3)));
    return [lane.name, `${values.join(", ")} ${unit}`, describeTime(content, time[sample])];
  }
  const index = lane.spans ? spanNear(lane.spans, position, view) : -1;
  if (index < 0) return [lane.name];
  if (lane.motif) return [lane.name, describeActivation(content, lane.motif, index)];
  const start = describeTime(content, lane.spans.start[index] + 1e-7);
  return lane.labels ? [lane.name, lane.labels[index], `from ${start}`] : [lane.name, start];
}

/** An activation under its number in the table "activations". */
function describeActivation(content, {occurrences}, index) {
  const {number, time, start, stop, amplitude} = occurrences, {trials} = content;
  const trial = countBelow(trials.start, (start[index] + stop[index]) / 2) - 1;
  const when = describeTime(content, time[index], 3, trials.stop[trial] >= start[index] ? trial : -1);
  return `activation ${number[index]} at ${when}, amplitude ${amplitude[index].toFixed(2)}`;
}

// The whole recording: a lane of activations for each motif, above the activity of all units.

const OVERVIEW_LANE = 24;  // Pixels.
const OVERVIEW_MOTIFS = [44, 130];  // The least and the most pixels for all motifs together.
const OVERVIEW_AXIS = 40;

function layOutOverview(content, motifs) {
  const height = clamp(OVERVIEW_LANE * motifs.length, ...OVERVIEW_MOTIFS) / motifs.length;
  const lanes = motifs.map((motif) => ({name: motif.name, spans: motif.occurrences, motif, height}));
  if (content.units.some((train) => train.time.length)) {
    lanes.push({name: "all units", height: OVERVIEW_LANE});
  }
  return lanes;
}

/** The activity of all units in each column. */
function populationTotals(content, view) {
  if (content.population?.length === view.width) return content.population;
  const totals = new Float32Array(view.width);
  for (const train of content.units) {
    const own = columnTotals(train, view, content.sampled ? content.binSize : 0);
    for (let column = 0; column < view.width; column++) totals[column] += own[column];
  }
  return content.population = totals;
}

/** The summed amplitude of a motif's occurrences in each column. */
function amplitudeTotals({start, stop, amplitude}, view) {
  const totals = new Float32Array(view.width);
  amplitude.forEach((value, i) => {
    const column = Math.floor(((start[i] + stop[i]) / 2 - view.start) / view.pixel);
    totals[clamp(column, 0, view.width - 1)] += value;
  });
  return totals;
}

function drawOverview(figures, content, lanes, view) {
  const bars = lineTable();
  for (const {motif, top, bottom} of lanes) {
    const totals = motif ? amplitudeTotals(motif.occurrences, view) : populationTotals(content, view);
    const most = Math.max(...totals), colour = motif?.colour ?? content.colours.grey;
    totals.forEach((total, column) => {
      const height = 0.9 * (bottom - top) * Math.max(total / most, motif ? 0.15 : 0);
      if (total) bars.add(view.start + (column + 0.5) * view.pixel, bottom - height, bottom, colour);
    });
  }
  figures.fill("overview bars", bars);
  figures.label("overview x", timeTicks(content, view));
  drawGaps(figures, "overview", content, view);
}

/** The window's place in the whole recording, never too thin to see or to grab. */
function drawBox(figures, centre, width) {
  const box = boxTable(), half = Math.max(width / 2, 2 * figures.view("overview").pixel);
  box.add(centre - half, centre + half, 0, 1, "");
  figures.fill("overview box", box);
}
