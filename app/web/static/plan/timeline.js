// The time slider.

import { byId, fill } from "../dom.js";
import { number } from "../words.js";

const PLAY_MILLISECONDS = 15_000;
const [FASTEST, SLOWEST] = [50, 700];

/** As the slider and the mission's axis write it. On a clock, seconds become hours and minutes. */
export function timeText(time, isClock) {
  if (typeof time === "string") return time.replace("T", " ").replace("Z", " UTC");
  if (!isClock) return `t = ${number(time, 10)}`;
  const seconds = Math.round(Math.abs(time));
  const parts = [Math.floor(seconds / 60) % 60, ...(seconds % 60 ? [seconds % 60] : [])];
  return `${time < 0 ? "−" : ""}${Math.floor(seconds / 3600)}:${parts.map((part) => `${part}`.padStart(2, "0")).join(":")}`;
}

export class Timeline {
  /** How far play has gone from the period shown to the next, from 0 to 1. */
  share = 0;
  #slider = byId("period");
  #times = [];
  #isClock = false;
  #player = 0;
  #onChange;

  /** `onChange` is told whether the period is another, or only the share. */
  constructor(onChange) {
    this.#onChange = onChange;
    this.#slider.oninput = () => this.go(this.period);
    byId("play").onclick = () => (this.#player ? this.go(this.period) : this.#play());
  }

  get period() {
    return this.#slider.valueAsNumber;
  }

  get periods() {
    return this.#times.length;
  }

  /** Keeps the period, if the new times have it. */
  show(times, isClock = false) {
    [this.#times, this.#isClock] = [times, isClock];
    this.#slider.max = `${Math.max(times.length - 1, 0)}`;
    byId("timeline").hidden = times.length < 2;
    if (times.length < 2) this.stop();
    this.#label();
  }

  rewind() {
    this.stop();
    this.#slider.valueAsNumber = 0;
  }

  stop() {
    cancelAnimationFrame(this.#player);
    [this.#player, this.share] = [0, 0];
    fill(byId("play"), "Play");
  }

  go(period) {
    this.stop();
    this.#move(period, true);
  }

  #play() {
    if (this.period >= this.periods - 1) this.go(0);
    const interval = Math.min(Math.max(PLAY_MILLISECONDS / this.periods, FASTEST), SLOWEST);
    const [first, began] = [this.period, performance.now()];
    const step = () => {
      const moment = first + (performance.now() - began) / interval;
      if (moment >= this.periods - 1) return this.go(this.periods - 1);
      this.#player = requestAnimationFrame(step);
      this.#move(moment, Math.floor(moment) !== this.period);
    };
    this.#player = requestAnimationFrame(step);
    fill(byId("play"), "Pause");
  }

  #move(moment, isAnother) {
    this.share = moment % 1;
    this.#slider.valueAsNumber = Math.floor(moment);
    if (isAnother) this.#label();
    this.#onChange(isAnother);
  }

  #label() {
    const when = timeText(this.#times[this.period] ?? 0, this.#isClock);
    const label = `${when} (${number(this.period + 1)} of ${number(this.#times.length)})`;
    fill(byId("time"), label);
    this.#slider.setAttribute("aria-valuetext", label);
  }
}
