// The raster as an image: a heat map of samples, or the density of spikes too many to draw.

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
  const every = rows.map((row) => columnTotals(row.train, view, step));
  const explained = rows.map((row) => row.explained && columnTotals(row.explained, view, step));
  const full = step >= view.pixel ? 1 : fullShade([...every, ...explained.filter(Boolean)]);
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
