// @ts-check
// Plays back a trace: each worker's phases, over the whole trace and around one moment, and the event
// set then as a row of boxes.

/**
 * @typedef {"insert" | "release" | "current" | "remove"} Action
 * @typedef {[nanos: number, worker: number, action: Action, event: number]} Move
 * @typedef {[phase: number, start: number, end: number]} Span
 * @typedef {{ phases: string[], colours: string[], times: number[], initial: number[], moves: Move[], workers: Span[][] }} Trace
 * @typedef {{ state: "inserted" | "released" | "current", worker: number | null }} Box
 */

const MOST_BOXES = 45;
const SPANS_IN_VIEW = 40;
const LANE_HEIGHT = 30;
const LANE_START = 80;
const AXIS_HEIGHT = 28;
const MARGIN = 40;
const STEP_MILLISECONDS = 350;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`no element ${id}`);
  return element;
}

/** @type {Trace} */
const trace = JSON.parse(byId("trace", HTMLScriptElement).text);
const scrub = byId("scrub", HTMLInputElement);
const play = byId("play", HTMLButtonElement);
const canvas = byId("phases", HTMLCanvasElement);
const overview = byId("overview", HTMLCanvasElement);
const spans = trace.workers.flat();
/** The moments to step through: the moves if there are any, or else the ends of the phases. */
const moments = trace.moves.length
  ? trace.moves.map((move) => move[0])
  : spans.map((span) => span[2]).sort((a, b) => a - b);
const allNanos = spans.reduce((latest, [, , end]) => Math.max(latest, end), 1);
/** The close view has a few dozen phases of one worker. */
const viewNanos = Math.min(allNanos, (SPANS_IN_VIEW * allNanos * trace.workers.length) / (spans.length || 1));
/** @type {number | undefined} */
let timer;

/**
 * @param {number} index
 * @returns {{ background: string, color: string }}
 */
function paint(index) {
  const background = trace.colours[index % trace.colours.length];
  return { background, color: [0, 6].includes(index % trace.colours.length) ? "#fff" : "#000" };
}

/**
 * The set after so many moves. Events are numbered in their total order.
 * @param {number} steps
 * @returns {[number, Box][]}
 */
function setAfter(steps) {
  /** @type {Map<number, Box>} */
  const boxes = new Map(trace.initial.map((event) => [event, { state: "released", worker: null }]));
  for (const [, worker, action, event] of trace.moves.slice(0, steps)) {
    if (action === "remove") boxes.delete(event);
    else if (action === "release") boxes.set(event, { state: "released", worker: null });
    else boxes.set(event, { state: action === "insert" ? "inserted" : "current", worker });
  }
  return [...boxes].sort((a, b) => a[0] - b[0]);
}

/**
 * @param {number} event
 * @returns {string}
 */
function timeOf(event) {
  return String(Number(trace.times[event].toPrecision(5)));
}

/** @param {number} steps */
function drawSet(steps) {
  const boxes = setAfter(steps);
  const shown = boxes.slice(0, MOST_BOXES).map(([event, { state, worker }]) => {
    const box = document.createElement("div");
    box.className = `event ${state}`;
    box.title = `${state} event at time ${trace.times[event]}`;
    const holder = worker === null ? "" : `w${worker}`;
    box.textContent = state === "inserted" ? holder : `${timeOf(event)}\n${holder}`.trim();
    return box;
  });
  const rest = boxes.length > MOST_BOXES ? [`… and ${boxes.length - MOST_BOXES} more`] : [];
  byId("set", HTMLDivElement).replaceChildren(...shown, ...rest);
}

/**
 * Round ticks under the lanes, in a unit that suits their spacing.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} from
 * @param {number} length
 * @param {(nanos: number) => number} across
 */
function drawAxis(pen, from, length, across) {
  const power = 10 ** Math.floor(Math.log10(length / 8));
  const gap = power * ([1, 2, 5].find((digit) => length / (digit * power) <= 10) ?? 10);
  const [scale, unit] = gap >= 1e6 ? [1e6, "ms"] : [1e3, "µs"];
  const top = trace.workers.length * LANE_HEIGHT;
  pen.fillStyle = "#222";
  pen.fillText("real time", 0, top + 20);
  pen.fillRect(across(from), top, across(from + length) - across(from), 1);
  pen.textAlign = "center";
  for (let tick = Math.ceil(from / gap) * gap; tick <= from + length; tick += gap) {
    pen.fillRect(across(tick), top, 1, 5);
    pen.fillText(`${Number((tick / scale).toPrecision(9))} ${unit}`, across(tick), top + 20);
  }
  pen.textAlign = "left";
}

/**
 * Each worker's phases over a stretch of the trace, with a line at the moment shown.
 * @param {HTMLCanvasElement} target
 * @param {number} from
 * @param {number} length
 * @param {number} now
 */
function drawPhases(target, from, length, now) {
  const pen = target.getContext("2d");
  if (!pen) return;
  const width = target.width - LANE_START - MARGIN;
  /** @type {(nanos: number) => number} */
  const across = (nanos) => LANE_START + width * Math.min(1, Math.max(0, (nanos - from) / length));
  pen.clearRect(0, 0, target.width, target.height);
  pen.font = "14px sans-serif";
  trace.workers.forEach((lane, worker) => {
    const top = worker * LANE_HEIGHT + 4;
    pen.fillStyle = "#222";
    pen.fillText(`worker ${worker}`, 0, top + 16);
    for (const [phase, start, end] of lane) {
      const [left, pixels] = [across(start), across(end) - across(start)];
      if (pixels === 0) continue;
      pen.fillStyle = paint(phase).background;
      pen.fillRect(left, top, pixels, LANE_HEIGHT - 8);
      pen.fillStyle = paint(phase).color;
      const name = trace.phases[phase];
      if (pixels > 20 && pen.measureText(name).width + 6 < pixels) pen.fillText(name, left + 3, top + 16);
    }
  });
  drawAxis(pen, from, length, across);
  pen.fillStyle = "#000";
  pen.fillRect(across(now) - 1, 0, 2, trace.workers.length * LANE_HEIGHT);
}

/** @param {number} steps */
function show(steps) {
  const step = Math.min(moments.length, Math.max(0, steps));
  const now = moments[Math.max(0, step - 1)] ?? 0;
  const move = trace.moves[step - 1];
  const verbs = { insert: "inserts", release: "releases", current: "gets", remove: "removes" };
  const deed = move ? `: worker ${move[1]} ${verbs[move[2]]} the event due at simulated time ${timeOf(move[3])}` : "";
  scrub.value = String(step);
  byId("status", HTMLParagraphElement).textContent =
    `Step ${step} of ${moments.length}, ${(now / 1000).toFixed(2)} µs in${deed}`;
  if (trace.moves.length) drawSet(step);
  drawPhases(overview, 0, allNanos, now);
  drawPhases(canvas, Math.max(0, Math.min(now - viewNanos / 2, allNanos - viewNanos)), viewNanos, now);
  if (step === moments.length) pause();
}

function pause() {
  clearInterval(timer);
  timer = undefined;
  play.textContent = "Play";
}

function toggle() {
  if (timer !== undefined) return pause();
  if (scrub.valueAsNumber === moments.length) show(0);
  timer = setInterval(() => show(scrub.valueAsNumber + 1), STEP_MILLISECONDS);
  play.textContent = "Pause";
}

/** Names the colour of each phase that the trace has. */
function drawKey() {
  const phases = [...new Set(spans.map(([phase]) => phase))].sort((a, b) => a - b);
  const swatches = phases.map((phase) => {
    const swatch = document.createElement("span");
    swatch.textContent = trace.phases[phase];
    Object.assign(swatch.style, paint(phase));
    return swatch;
  });
  byId("phase-key", HTMLParagraphElement).replaceChildren(...swatches);
}

/** @param {number} change */
function stepBy(change) {
  pause();
  show(scrub.valueAsNumber + change);
}

/** @param {MouseEvent} click */
function goToClick(click) {
  const pixel = (click.offsetX * overview.width) / overview.clientWidth;
  const nanos = (allNanos * (pixel - LANE_START)) / (overview.width - LANE_START - MARGIN);
  pause();
  show(moments.filter((moment) => moment <= nanos).length);
}

scrub.max = String(moments.length);
canvas.height = LANE_HEIGHT * trace.workers.length + AXIS_HEIGHT;
overview.height = canvas.height;
overview.addEventListener("click", goToClick);
scrub.addEventListener("input", () => stepBy(0));
play.addEventListener("click", toggle);
byId("back", HTMLButtonElement).addEventListener("click", () => stepBy(-1));
byId("step", HTMLButtonElement).addEventListener("click", () => stepBy(1));
drawKey();
if (!trace.moves.length) byId("moves", HTMLElement).textContent = "Only concurrent:batch=1 shows its event set move by move.";
// A link such as trace.html#120 opens at that step. Otherwise it opens once the workers are under way.
show(location.hash ? Number(location.hash.slice(1)) || 0 : Math.floor(moments.length / 4));
