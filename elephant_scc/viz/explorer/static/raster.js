// Which unit is drawn where. Heights run from 0 at the top to 1 at the bottom.

const OTHERS_HEIGHT = 0.5;  // The most that the other units take, beside 1 for all members.
const LEAST_BAND = 0.09;  // The least that a motif takes, so that its name has room.
const LABEL_HEIGHT = 12;  // Pixels.
const LONGEST_LABEL = 17;

/** A band for each motif, with its members in firing order, and one for the other units. */
function layOutRows(content, motifs, withOthers) {
  const members = motifs.flatMap((motif) => motif.members), taken = new Set(members);
  const bands = motifs.map((motif) => {
    const weight = Math.max(1, LEAST_BAND * members.length / motif.members.length);
    return {motif, name: motif.name, units: motif.members, weight};
  });
  const others = [...content.unitNames.keys()].filter((unit) => !taken.has(unit));
  if (others.length && (withOthers || !motifs.length)) {
    const weight = Math.min(1, OTHERS_HEIGHT * Math.max(members.length, 15) / others.length);
    bands.push({name: motifs.length ? "others" : "", units: others, weight});
  }
  const total = bands.reduce((sum, band) => sum + band.weight * band.units.length, 0);
  const rows = [];
  let top = 0;
  for (const band of bands) {
    band.top = top;
    band.units.forEach((unit, place) => {
      const bottom = top + band.weight / total, {motif} = band;
      const explained = motif?.explained[place];
      rows.push({unit, motif, place, top, bottom, train: content.units[unit], explained});
      top = bottom;
    });
    band.bottom = top;
  }
  return {bands, rows};
}

/** A long name loses its middle, since names tend to differ at their ends. */
function shorten(name, longest = LONGEST_LABEL) {
  const letters = [...name], half = Math.floor((longest - 1) / 2);
  if (letters.length <= longest) return name;
  return `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

/** A map from height to name, for as many of the rows as stay legible. */
function rowTicks(rows, nameOf, view) {
  const room = LABEL_HEIGHT * (view.bottom - view.top) / view.height, ticks = new Map();
  let free = -Infinity;
  for (const row of rows) {
    const middle = (Math.max(row.top, view.top) + Math.min(row.bottom, view.bottom)) / 2;
    if (row.bottom <= view.top || row.top >= view.bottom || middle < free) continue;
    ticks.set(middle, shorten(nameOf(row)));
    free = middle + room;
  }
  return ticks;
}

const rowAt = (rows, height) => rows.find((row) => row.top <= height && height < row.bottom);

// The raster as an image: a heat map of samples, or the density of spikes too many to draw.

const NARROWEST_SAMPLE = 4;  // Pixels. Sparse events would vanish otherwise.
const FULL_SHADE = 0.97;  // The quantile of the spike densities in view that gets the full colour.

const rgb = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

/** For each column of pixels: the spikes before thinning, or the mean of samples `step` long. */
function columnTotals({time, strength, share}, view, step) {
  const totals = new Float32Array(view.width), half = step / 2;
  const first = countBelow(time, view.start - half), last = countBelow(time, view.stop + half);
  for (let i = first; i < last; i++) {
    const left = (time[i] - half - view.start) / view.pixel;
    if (!step) {
      totals[Math.floor(left)] += 1 / share;
      continue;
    }
    const right = Math.min(left + step / view.pixel, view.width);
    for (let column = Math.max(Math.floor(left), 0); column < right; column++) {
      totals[column] += strength[i] * (Math.min(right, column + 1) - Math.max(left, column));
    }
  }
  return totals;
}

/** A high quantile of the positive totals, from a sample of the columns. */
function fullShade(totals) {
  const sample = [];
  totals.forEach((row, index) => {
    for (let i = index % 7; i < row.length; i += 7) if (row[i] > 0) sample.push(row[i]);
  });
  return Float32Array.from(sample).sort()[Math.floor(FULL_SHADE * sample.length)] ?? 1;
}

/**
 * RGBA pixels, top line first. The shade follows the activity (its square root, for spikes), and
 * the colour the share that is explained. Rows that share a line of pixels are averaged.
 */
function paintRows(rows, view, step, background) {
  const {width, height} = view, scale = height / (view.bottom - view.top);
  const drawn = step && Math.max(step, NARROWEST_SAMPLE * view.pixel);
  const every = rows.map((row) => columnTotals(row.train, view, drawn));
  const explained = rows.map((row) => row.explained && columnTotals(row.explained, view, drawn));
  const full = step && drawn === step ? 1 : fullShade([...every, ...explained.filter(Boolean)]);
  const sums = new Float32Array(4 * width * height), line = new Float32Array(4 * width);
  const grey = rgb(background);
  rows.forEach((row, index) => {
    const colour = row.motif ? rgb(row.motif.colour) : grey;
    for (let x = 0; x < width; x++) {
      const own = explained[index]?.[x] ?? 0, total = Math.max(every[index][x], own);
      const shade = Math.min(step ? total / full : Math.sqrt(total / full), 1);
      const front = total && shade * own / total, back = shade - front;
      for (let c = 0; c < 3; c++) line[4 * x + c] = front * colour[c] + back * grey[c];
      line[4 * x + 3] = shade;
    }
    const top = Math.max((row.top - view.top) * scale, 0);
    const bottom = Math.min((row.bottom - view.top) * scale, height);
    for (let y = Math.floor(top); y < bottom; y++) {
      const cover = Math.min(bottom, y + 1) - Math.max(top, y), first = 4 * width * y;
      for (let i = 0; i < line.length; i++) sums[first + i] += cover * line[i];
    }
  });
  const pixels = new Uint8ClampedArray(sums.length);
  for (let i = 0; i < sums.length; i += 4) {
    const alpha = sums[i + 3];
    if (!alpha) continue;
    for (let c = 0; c < 3; c++) pixels[i + c] = sums[i + c] / alpha;
    pixels[i + 3] = 255 * alpha;
  }
  return pixels;
}

// The raster of the window.

const MOST_TICKS = 20000;  // Beyond this many spikes in view, their density is drawn.
const CLOSE_SPIKES = 0.002;  // Seconds. The tooltip names a member that fires this close.
const TALLEST_TICK = 22;  // Pixels.

const timesIn = ({time}, view) =>
  time.subarray(countBelow(time, view.start), countBelow(time, view.stop));

/** Draw the rows, and return the words that say how to read them. */
function drawRaster(figures, content, {bands, rows}, view) {
  const shown = rows.filter((row) => row.bottom > view.top && row.top < view.bottom);
  const count = (train) => (train ? timesIn(train, view).length : 0);
  const total = shown.reduce((sum, row) => sum + count(row.train) + count(row.explained), 0);
  const withMotifs = bands.some((band) => band.motif);
  const background = withMotifs ? content.colours.grey : content.colours.ink;
  const spikes = lineTable(), explained = lineTable(), shades = table("image", "x", "y", "dw", "dh");
  const shaded = content.sampled || total > MOST_TICKS;
  if (shaded) {
    const pixels = paintRows(shown, view, content.sampled ? content.binSize : 0, background);
    const image = figures.image(pixels, view.height, view.width);
    shades.add(image, view.start, view.top, view.stop - view.start, view.bottom - view.top);
  } else {
    const pixel = (view.bottom - view.top) / view.height;
    for (const row of shown) {
      const middle = (row.top + row.bottom) / 2;
      const reach = clamp(0.43 * (row.bottom - row.top), 0.75 * pixel, TALLEST_TICK / 2 * pixel);
      const add = (lines, train, colour) => {
        for (const x of timesIn(train, view)) lines.add(x, middle - reach, middle + reach, colour);
      };
      add(spikes, row.train, background);
      if (row.explained) add(explained, row.explained, row.motif.colour);
    }
  }
  figures.fill("spikes", spikes);
  figures.fill("explained", explained);
  figures.fill("shades", shades);
  figures.fill("band limits", {data: {y: bands.slice(1).map((band) => band.top)}});
  figures.label("raster x", timeTicks(content, view));
  figures.label("raster y", rowTicks(rows, (row) => content.unitNames[row.unit], view));
  figures.label("bands", rowTicks(bands, (band) => band.name, view));
  return [
    content.sampled ? `Shade: ${content.noun}, scaled for each unit.` : "",
    shaded && !content.sampled ? "Shade: spike density; zoom in for single spikes." : "",
    withMotifs ? "Colour or black: part of a motif." : "",
    content.gaps.start.length ? "Grey time: not analysed." : "",
  ].join(" ").trim();
}

function drawGaps(figures, name, content, view) {
  const boxes = boxTable();
  for (const [start, stop] of spansIn(content.gaps, view)) boxes.add(start, stop, 0, 1, "");
  figures.fill(`${name} gaps`, boxes);
}

/** The spike or sample at the pointer, and how close another member's spike comes to it. */
function describeSpike(content, row, position, view) {
  const nearestTo = (time, ...trains) => trains
    .map((train) => train?.time[nearest(train.time, time)] ?? Infinity)
    .reduce((a, b) => (Math.abs(a - time) <= Math.abs(b - time) ? a : b));
  const time = nearestTo(position, row.train, row.explained);
  const reach = Math.max(SNAP * view.pixel, content.sampled ? content.binSize / 2 : 0);
  if (Math.abs(time - position) > reach) return [];
  if (content.sampled) return [`bin around ${describeTime(content, time)}`];
  const lines = [`spike at ${describeTime(content, time, 5)}`];
  const [partner] = (row.motif?.members ?? [])
    .map((unit, place) => ({unit, lag: nearestTo(time, content.units[unit], row.motif.explained[place]) - time}))
    .filter(({unit, lag}) => unit !== row.unit && Math.abs(lag) < CLOSE_SPIKES)
    .sort((a, b) => Math.abs(a.lag) - Math.abs(b.lag));
  if (partner) {
    const lag = `${Math.abs(1000 * partner.lag).toFixed(2)} ms ${partner.lag < 0 ? "before" : "after"}`;
    lines.push(`unit ${content.unitNames[partner.unit]} fires ${partner.lag ? lag : "at the same time"}`);
  }
  return lines;
}

/** The lines of the tooltip for a row. */
function describeRow(content, row, position, view) {
  const lines = [`unit ${content.unitNames[row.unit]}`, ...describeSpike(content, row, position, view)];
  if (row.motif) lines.push(`${row.motif.name}: ${row.motif.memberNotes[row.place]}`);
  const others = content.motifs.filter((one) => one !== row.motif && one.members.includes(row.unit));
  if (others.length) {
    lines.push(`${row.motif ? "also in" : "in"} ${others.map((one) => one.name).join(", ")}`);
  }
  if (row.train.share < 1) lines.push(`thinned to ${Math.floor(100 * row.train.share)} %`);
  return lines;
}
