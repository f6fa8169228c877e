// The raster of the window.

const MOST_TICKS = 20000;  // Beyond this many spikes in view, their density is drawn.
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
    content.sampled ? "Shade: activity, scaled for each unit." : "",
    shaded && !content.sampled ? "Shade: spike density; zoom in for single spikes." : "",
    withMotifs ? "Colour or black: explained by a motif." : "",
    content.gaps.start.length ? "Grey time: not analysed." : "",
  ].join(" ").trim();
}

function drawGaps(figures, name, content, view) {
  const boxes = boxTable();
  for (const [start, stop] of spansIn(content.gaps, view)) boxes.add(start, stop, 0, 1, "");
  figures.fill(`${name} gaps`, boxes);
}

/** The lines of the tooltip for a row. */
function describeRow(content, row) {
  const lines = [`unit ${content.unitNames[row.unit]}`];
  if (row.motif) lines.push(`${row.motif.name}: ${row.motif.memberNotes[row.place]}`);
  const others = content.motifs.filter((one) => one !== row.motif && one.members.includes(row.unit));
  if (others.length) {
    lines.push(`${row.motif ? "also in" : "in"} ${others.map((one) => one.name).join(", ")}`);
  }
  if (row.train.share < 1) lines.push(`thinned to ${Math.floor(100 * row.train.share)} %`);
  return lines;
}
