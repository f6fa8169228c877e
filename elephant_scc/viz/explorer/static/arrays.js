// Reading what arrays.py packed, and searching sorted times.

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
    values[i] = origin + step * level;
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
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
