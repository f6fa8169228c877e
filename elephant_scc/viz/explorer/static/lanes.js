// The lanes above the raster, on its time axis: trials, tied variables and occurrences.

const LANE_HEIGHT = 18;  // Pixels.
const MOST_MOTIF_LANES = 4;  // More motifs than this share the height of so many lanes.
const MOST_VARIABLE_LANES = 6;
const LETTER_WIDTH = 6.5;  // Pixels.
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
  if (trials.number.length) {
    const labels = trials.number.map((number) => `trial ${number}`);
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

/** The lines of the tooltip for a lane. */
function describeLane(lane, position) {
  if (lane.trace) {
    const {time, part, columns, unit} = lane.trace, after = countBelow(time, position);
    if (!(after > 0 && part[after] === part[after - 1])) return [lane.name];
    const values = columns.map((column) => Number(column[nearest(time, position)].toPrecision(3)));
    return [lane.name, `${values.join(", ")} ${unit}`];
  }
  const index = lane.spans ? spanAt(lane.spans, position) : -1;
  if (index < 0 || lane.type === "event") return [lane.name];
  return [lane.name, lane.labels?.[index] ?? `amplitude ${lane.spans.amplitude[index].toFixed(2)}`];
}
