// The time slider.

import { byId, fill } from "../dom.js";
import { number } from "../words.js";

const PLAY_MILLISECONDS = 10_000;
const [FASTEST, SLOWEST] = [50, 700];

export class Timeline {
  #slider = byId("period");
  #times = [];
  /** @type {number | undefined} */
  #player;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#slider.oninput = () => {
      this.stop();
      this.#go(this.period);
    };
    byId("play").onclick = () => (this.#player ? this.stop() : this.#play());
  }

  get period() {
    return this.#slider.valueAsNumber;
  }

  get periods() {
    return this.#times.length;
  }

  /** Keeps the period, if the new times have it. */
  show(times) {
    this.#times = times;
    this.#slider.max = `${Math.max(times.length - 1, 0)}`;
    byId("timeline").hidden = times.length < 2;
    this.#label();
  }

  rewind() {
    this.stop();
    this.#slider.valueAsNumber = 0;
  }

  stop() {
    clearInterval(this.#player);
    this.#player = undefined;
    fill(byId("play"), "Play");
  }

  #play() {
    const isAtEnd = () => this.period >= this.#times.length - 1;
    if (isAtEnd()) this.#go(0);
    const interval = Math.min(Math.max(PLAY_MILLISECONDS / this.#times.length, FASTEST), SLOWEST);
    this.#player = setInterval(() => {
      this.#go(this.period + 1);
      if (isAtEnd()) this.stop();
    }, interval);
    fill(byId("play"), "Pause");
  }

  #go(period) {
    this.#slider.valueAsNumber = period;
    this.#label();
    this.#onChange();
  }

  #label() {
    const time = this.#times[this.period] ?? 0;
    const when = typeof time === "string" ? time.replace("T", " ").replace("Z", " UTC") : `t = ${number(time, 10)}`;
    const label = `${when} (${number(this.period + 1)} of ${number(this.#times.length)})`;
    fill(byId("time"), label);
    this.#slider.setAttribute("aria-valuetext", label);
  }
}
