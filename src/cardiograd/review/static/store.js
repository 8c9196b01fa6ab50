// What the page knows, and how it asks the server. All places in the record are samples.

export const store = {
  record: null, // its rate, leads and span
  state: null, // figures, episodes and all else that an edit changes
  buffer: null, // the signal and the beats, in and around the view
  start: 0, // of the view
  length: 0,
  gain: 1,
  leads: [],
  cursor: null,
  choice: null, // {sample}, {span, mv} or {group, sample}
  dragged: null, // where the chosen beat is being moved to
  calipers: false,
};

export const COLOURS = { N: "#1f6fb2", S: "#1b7f5c", V: "#c9530a", F: "#8046a8", Q: "#66707d" };
const RHYTHM_COLOURS = { vf: COLOURS.V, vt: COLOURS.V, pause: "#b3261e", af: COLOURS.F, svt: COLOURS.S, unreadable: COLOURS.Q };
export const rhythmColour = (kind) => RHYTHM_COLOURS[kind] ?? COLOURS.N;
export const element = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export async function ask(what, query = {}, body = null) {
  const words = new URLSearchParams({ name: store.record?.name ?? "", ...query });
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${what}?${words}`, options ?? {}).catch(() => {
    throw new Error("The review has ended, so nothing more is saved. Start cardiograd review again.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

let hiding;
export function tell(text, lasting = false) {
  Object.assign(element("message"), { textContent: text, hidden: !text });
  clearTimeout(hiding);
  if (!lasting) hiding = setTimeout(() => (element("message").hidden = true), 6000);
}

/** The time of day if the record has one, and else the time since its start. */
export function clock(sample, decimals = 0) {
  const { fs, start_time: startTime } = store.record;
  const since = startTime ? startTime.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : 0;
  const seconds = Math.floor((since + sample / fs) * 10 ** decimals + 1e-6) / 10 ** decimals;
  const hours = Math.floor(seconds / 3600);
  const day = startTime && hours > 23 ? `+${Math.floor(hours / 24)}d ` : "";
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, "0");
  return `${day}${startTime ? hours % 24 : hours}:${minutes}:${(seconds % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0")}`;
}

export function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(seconds < 20 ? 1 : 0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** The canvas's context, cleared, in CSS pixels at the screen's own sharpness. */
export function sheet(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  return { context, width, height };
}

let queue = Promise.resolve();

/** In turn, so that each of several quick keys finds what the one before has left. */
export function run(action, ...values) {
  queue = queue.then(() => store.state && action(...values)).catch((error) => tell(error.message));
  return queue;
}
