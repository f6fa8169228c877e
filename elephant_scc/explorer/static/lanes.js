// The lanes above the raster, on its time axis: trials, tied variables and occurrences.

const LANE_HEIGHT = 18;  // Pixels.
const MOST_MOTIF_LANES = 4;  // More motifs than this share the height of so many lanes.
const MOST_VARIABLE_LANES = 6;
const LETTER_WIDTH = 6.5;  // Pixels.
const MOST_EVENT_LINES = 40;  // With more events in view, their lines would hide the spikes.

/** Give lanes that have a height in pixels their top and bottom, and return the total. */
function stack(lanes) {
  const height = lanes.reduce((sum, lane) => sum + lane.height, 0);
  let top = 0;
  for (const lane of lanes) Object.assign(lane, {top, bottom: top += lane.height / height});
  return height;
}

function layOutLanes(content, motifs) {
  const {trials, variables} = content, lanes = [];
  if (trials.number.length) {
    const labels = trials.number.map((number) => `trial ${number}`);
    lanes.push({name: "trials", spans: trials, labels, height: LANE_HEIGHT});
  }
  const tied = new Set(motifs.flatMap((motif) => motif.ties.map((tie) => tie.variable)));
  for (const index of [...tied].slice(0, MOST_VARIABLE_LANES)) {
    lanes.push({...variables[index], height: (variables[index].trace ? 2 : 1) * LANE_HEIGHT});
  }
  const height = LANE_HEIGHT * Math.min(0.8, MOST_MOTIF_LANES / motifs.length);
  for (const motif of motifs) lanes.push({name: motif.name, spans: motif.occurrences, motif, height});
  return lanes;
}

function drawLanes(figures, content, lanes, view) {
  const boxes = boxTable(), events = lineTable(), lines = lineTable();
  const labels = table("x", "y", "text"), traces = table("x", "y");
  for (const lane of lanes) {
    const margin = 0.12 * (lane.bottom - lane.top);
    const top = lane.top + margin, bottom = lane.bottom - margin;
    if (lane.trace) {
      traces.add(...traceIn(lane.trace, view, top, bottom));
      continue;
    }
    const spans = spansIn(lane.spans, view);
    for (const [start, stop, index] of spans) {
      if (lane.type === "event") {
        events.add(start, top, bottom, content.colours.ink);
        if (spans.length <= MOST_EVENT_LINES) lines.add(start, 0, 1, "#33333355");
        continue;
      }
      boxes.add(start, stop, top, bottom, lane.motif?.colour ?? content.colours.grey);
      const text = lane.labels?.[index], room = (stop - start) / view.pixel / LETTER_WIDTH;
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
function traceIn({time, level, longestStep, circular}, view, top, bottom) {
  const first = Math.max(countBelow(time, view.start) - 1, 0);
  const last = Math.min(countBelow(time, view.stop) + 1, time.length);
  const stride = Math.ceil((last - first) / (4 * view.width)), x = [], y = [];
  for (let i = first; i < last; i += stride) {
    const wraps = circular && Math.abs(level[i] - level[i - stride]) > 0.5;
    if (wraps || time[i] - time[i - stride] > stride * longestStep) {
      x.push(NaN);
      y.push(NaN);
    }
    x.push(time[i]);
    y.push(bottom + level[i] * (top - bottom));
  }
  return [x, y];
}

/** The lines of the tooltip for a lane. */
function describeLane(lane, position) {
  if (lane.trace) {
    const {time, level, low, high, longestStep, unit} = lane.trace, at = nearest(time, position);
    if (!(Math.abs(time[at] - position) <= longestStep)) return [lane.name];
    return [lane.name, `${Number((low + level[at] * (high - low)).toPrecision(3))} ${unit}`];
  }
  const index = lane.spans ? spanAt(lane.spans, position) : -1;
  if (index < 0 || lane.type === "event") return [lane.name];
  return [lane.name, lane.labels?.[index] ?? `amplitude ${lane.spans.amplitude[index].toFixed(2)}`];
}
