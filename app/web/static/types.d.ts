// What the page's modules hand to each other. Only the type checker reads this file.

/** A position in the problem's own terms, on a map's grid or on the screen. It may have a height as well. */
export type Position = number[];

/** A part of one of the service's documents. Its schema depends on the planner, and is in /openapi.json. */
export type Fields = Record<string, any>;

/** A field of the form, and its `path` from the top of the request. */
export interface Field {
  name: string;
  schema: Fields;
  path: string[];
  required?: boolean;
}

/** What ties a map's grid to positions. */
export interface Grid {
  geographic: boolean;
  unit: number;
  centre: Position;
  centre_xy: Position;
}

/** A map in the service's `drawing` format. */
export interface DrawnMap extends Grid {
  bounds: number[];
  layers: Fields[];
  notes: string[];
  places?: Position[];
  timeline?: Fields;
}

/** A figure under the pointer, and how many pixels `away` it is. */
export interface Hit {
  layer: Fields;
  figure: Fields;
  away: number;
}

/** A finished job whose plan is shown. */
export interface Solved {
  job: Fields;
  request: Fields;
  problem: Fields;
  result: Fields;
  drawing: Fields;
}

/** Where an area can be reshaped: at a corner, or in the middle of a side, which replaces no `corners`. */
export interface Handle {
  ring: number;
  index: number;
  corners: number;
  at: Position;
}

/** What is chosen on the map. One that `canMove` has a `place` and `moveTo`. */
export interface Chosen {
  open(): unknown;
  paint(context: CanvasRenderingContext2D): void;
  canMove?: boolean;
  place?: Position;
  moveTo?(place: Position): void;
  remove?(): void;
  isGone?: boolean;
  /** Of an area. */
  handles?(): Handle[];
  /** Of an area's corner. */
  area?: Chosen;
  handle?: Handle;
}

export interface Drag {
  move(...to: Position): unknown;
  drop(...to: Position): unknown;
  cancel(): unknown;
}

/** A tool of the map's toolbar. `radius` is how many pixels a tap may miss by. */
export interface Tool {
  help: string;
  tap(x: number, y: number, radius?: number): unknown;
  /** Of a shape that is being drawn: puts it in the problem, takes back its last corner if it has one, and whether it has. */
  finish?(): void;
  undo?(): boolean;
  isUnderWay?(): boolean;
  grab?(x: number, y: number): Drag | null;
  paint?(context: CanvasRenderingContext2D): unknown;
}
