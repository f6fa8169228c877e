// The whole recording: a lane of activations for each motif, above the activity of all units.

const OVERVIEW_LANE = 24;  // Pixels.
const OVERVIEW_MOTIFS = [44, 130];  // The least and the most pixels for all motifs together.
const OVERVIEW_AXIS = 40;

function layOutOverview(content, motifs) {
  const height = clamp(OVERVIEW_LANE * motifs.length, ...OVERVIEW_MOTIFS) / motifs.length;
  const lanes = motifs.map((motif) => ({name: motif.name, motif, height}));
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
