// Which unit is drawn where. Heights run from 0 at the top to 1 at the bottom.

const OTHERS_HEIGHT = 0.5;  // The most that the other units take, beside 1 for all members.
const LABEL_HEIGHT = 12;  // Pixels.
const LONGEST_LABEL = 17;

/** A band for each motif, with its members in firing order, and one for the other units. */
function layOutRows(content, motifs, withOthers) {
  const bands = motifs.map((motif) => ({motif, name: motif.name, units: motif.members, weight: 1}));
  const members = motifs.flatMap((motif) => motif.members), taken = new Set(members);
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
