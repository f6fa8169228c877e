// From positions on the time axis to trials, times and tick labels.

const TICK_SPACING = 90;  // Pixels, at least.

/** The index of the span that holds a position; -1 if none does. */
function spanAt({start, stop}, position) {
  const index = countBelow(start, position) - 1;
  return index >= 0 && position <= stop[index] ? index : -1;
}

/** "12.345 s", with the trial if there is one. An occurrence may begin just before its trial. */
function describeTime({trials, ownClocks}, position, trial = spanAt(trials, position)) {
  if (trial < 0) return ownClocks ? "between trials" : `${position.toFixed(3)} s`;
  return `${(position - trials.offset[trial]).toFixed(3)} s, trial ${trials.number[trial]}`;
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
      ticks.set((start + stop) / 2, `trial ${trials.number[trial]}`);
      free = start + room;
    }
  }
  return ticks;
}
