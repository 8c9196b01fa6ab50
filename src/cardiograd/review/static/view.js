// Which stretch is shown. It is drawn at once from what is at hand, and again when its own samples have come.

import { draw } from "./draw.js";
import { ask, clamp, element, store, tell } from "./store.js";

let loading = null;
let retry;

export const usualLength = () => Math.round((Math.min(10, element("trace").clientWidth / 90) * store.record.fs) / store.record.pace);

export function show(start, length = store.length) {
  const { span: [first, last], fs, pace } = store.record;
  store.length = Math.round(clamp(length, Math.min((0.5 * fs) / pace, last - first), last - first));
  store.start = Math.round(clamp(start, first, last - store.length));
  draw();
  return load();
}

/** Brings a sample into view, close enough to work on. */
export function reach(sample, always = false) {
  const length = store.length > 6 * usualLength() ? usualLength() : store.length;
  const share = (sample - store.start) / length;
  return always || length !== store.length || share < 0.05 || share > 0.95 ? show(sample - 0.4 * length, length) : show(store.start);
}

export function zoom(factor, around = store.cursor) {
  const fixed = around !== null && around >= store.start && around <= store.start + store.length ? around : store.start + store.length / 2;
  return show(fixed - (fixed - store.start) * factor, store.length * factor);
}

function isServed() {
  const { buffer, start, length, record } = store;
  if (!buffer || buffer.stale || buffer.name !== record.name) return false;
  const reaches = buffer.from <= Math.max(start - length / 5, record.span[0]) && buffer.stop >= Math.min(start + 1.2 * length, record.span[1]);
  return reaches && buffer.length < 1.3 * length;
}

/** One request at a time, so that a fast wheel builds no queue. */
export function load(anew = false) {
  if (anew && store.buffer) store.buffer.stale = true;
  if (anew && loading) return loading.then(() => load(true));
  loading ??= fetchUntilServed()
    .catch((error) => tell(error.message))
    .finally(() => (loading = null));
  return loading;
}

async function fetchUntilServed() {
  while (!isServed()) {
    const { start, length, record: { name, span } } = store;
    const [from, stop] = [Math.max(Math.round(start - length / 2), span[0]), Math.min(Math.round(start + 1.5 * length), span[1])];
    const found = await ask("view", { start: from, stop, width: Math.round((element("trace").clientWidth * (stop - from)) / length) });
    if (name !== store.record.name) continue;
    store.buffer = { ...found, name, from, length };
    draw();
    // The server is still going through a long record for the first time.
    clearTimeout(retry);
    if (!found.whole) retry = setTimeout(() => load(true), 250);
  }
}
