// Reading what content.py packed, and searching sorted times.

async function unpack({packed, length, origin, step, modulus}) {
  const text = atob(packed);
  const compressed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) compressed[i] = text.charCodeAt(i);
  const stream = new Response(compressed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(length);
  for (let first = 0, weight = 1; first < bytes.length; first += length, weight *= 256) {
    for (let i = 0; i < length; i++) values[i] += weight * bytes[first + i];
  }
  for (let i = 0, level = 0; i < length; i++) {
    level += values[i];
    if (level >= modulus) level -= modulus;
    values[i] = step * (origin + level);
  }
  return values;
}

/** Replace every packed array within an object by its values. */
async function unpackAll(object) {
  await Promise.all(Object.entries(object).map(async ([key, value]) => {
    if (value?.packed !== undefined) object[key] = await unpack(value);
    else if (value && typeof value === "object") await unpackAll(value);
  }));
  return object;
}

/** Trains that lie end to end, each as an object of its own. */
function splitTrains({lengths, shares, time, strength}) {
  let last = 0;
  return lengths.map((length, index) => {
    const first = last;
    last += length;
    return {
      time: time.subarray(first, last),
      strength: strength?.subarray(first, last),
      share: shares[index],
    };
  });
}

/** The number of sorted values that are less than `value`. */
function countBelow(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the sorted value nearest to `value`; -1 if there is none. */
function nearest(sorted, value) {
  const after = countBelow(sorted, value);
  if (after === sorted.length) return after - 1;
  return after > 0 && value - sorted[after - 1] < sorted[after] - value ? after - 1 : after;
}

/** The spans in a view, as [start, stop, index]. Of those that end in one pixel, the first. */
function spansIn({start, stop}, view) {
  const found = [], last = countBelow(start, view.stop);
  for (let i = 0, reach = view.start; i < last; i++) {
    if (stop[i] < reach) continue;
    found.push([Math.max(start[i], view.start), Math.min(stop[i], view.stop), i]);
    reach = Math.max(view.start, start[i] + view.pixel);
  }
  return found;
}

/** Empty columns for Bokeh, with a method that appends a row. */
function table(...names) {
  const data = Object.fromEntries(names.map((name) => [name, []]));
  return {data, add: (...row) => names.forEach((name, i) => data[name].push(row[i]))};
}

const lineTable = () => table("x", "top", "bottom", "colour");
const boxTable = () => table("left", "right", "top", "bottom", "colour");
const SNAP = 8;  // The pointer finds a spike or an activation within so many pixels.
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// From positions on the time axis to trials, times and tick labels.

const TICK_SPACING = 90;  // Pixels, at least.
const LETTER_WIDTH = 6.5;  // Pixels.

/** The index of the span that holds a position; -1 if none does. */
function spanAt({start, stop}, position) {
  const index = countBelow(start, position) - 1;
  return index >= 0 && position <= stop[index] ? index : -1;
}

/** Of the spans within reach of a position, the one whose middle is nearest; -1 if there is none. */
function spanNear({start, stop}, position, view) {
  const reach = SNAP * view.pixel, last = countBelow(start, position + reach);
  let best = -1, least = Infinity;
  for (let i = 0; i < last; i++) {
    const outside = Math.max(start[i] - position, position - stop[i], 0);
    // One that holds the position comes before any that does not.
    const distance = outside || -1 / Math.abs((start[i] + stop[i]) / 2 - position);
    if (outside <= reach && distance < least) [best, least] = [i, distance];
  }
  return best;
}

/** "12.345 s", with the trial if there is one. An occurrence may begin just before its trial. */
function describeTime({trials, ownClocks}, position, digits = 3, trial = spanAt(trials, position)) {
  if (trial < 0) return ownClocks ? "between trials" : `${position.toFixed(digits)} s`;
  return `${(position - trials.offset[trial]).toFixed(digits)} s, trial ${trials.name[trial]}`;
}

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** A map from the position of each tick to its label. */
function timeTicks({trials, ownClocks}, view) {
  const room = TICK_SPACING * view.pixel, ticks = new Map();
  const addTimes = (start, stop, offset, step) => {
    const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    for (let n = Math.ceil((start - offset) / step - 1e-9); n * step + offset <= stop; n++) {
      ticks.set(n * step + offset, (n * step).toFixed(digits));
    }
  };
  if (!ownClocks) {
    addTimes(view.start, view.stop, 0, roundStep(room));
    return ticks;
  }
  const shown = spansIn(trials, view);
  const roomy = shown.some(([start, stop]) => stop - start > room);
  let free = -Infinity;
  for (const [start, stop, trial] of shown) {
    if (roomy) {
      addTimes(start, stop - room / 4, trials.offset[trial], roundStep(room / 2));
    } else if (start >= free) {
      ticks.set((start + stop) / 2, `trial ${trials.name[trial]}`);
      free = start + Math.max(room, (trials.name[trial].length + 8) * LETTER_WIDTH * view.pixel);
    }
  }
  return ticks;
}
