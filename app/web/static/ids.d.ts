// The ids in index.html by tag, so that the type checker knows what `byId` returns. A test compares the two.

interface IdsByTag {
  aside: "panel";
  button:
    | "apply-request"
    | "bring-back"
    | "cancel"
    | "cancel-sweep"
    | "clear-request"
    | "close-sweep"
    | "compare"
    | "copy-curl"
    | "copy-link"
    | "download-mission"
    | "drop-aside"
    | "edit-problem"
    | "edit-request"
    | "load-example"
    | "open-file"
    | "open-key"
    | "open-map"
    | "open-recent"
    | "open-sweep"
    | "play"
    | "redo"
    | "redo-in-form"
    | "replan"
    | "run-sweep"
    | "solve"
    | "start-on-map"
    | "undo"
    | "undo-in-form"
    | "use-fit"
    | "zoom-fit"
    | "zoom-in"
    | "zoom-out";
  canvas: "convergence" | "ground" | "highlight" | "picture";
  details: "fit-options";
  dialog:
    | "compare-dialog"
    | "copy-dialog"
    | "fit-dialog"
    | "height-dialog"
    | "key-dialog"
    | "recent-dialog"
    | "request-dialog"
    | "sweep-dialog";
  div:
    | "attribution"
    | "comparison"
    | "cover-key"
    | "curve"
    | "downloads"
    | "fields"
    | "fit"
    | "form-errors"
    | "keys"
    | "layers"
    | "legend"
    | "map"
    | "margins"
    | "mission"
    | "questions"
    | "readout"
    | "recent"
    | "scale"
    | "set-aside"
    | "stage"
    | "sweep-errors"
    | "timeline"
    | "tool-help"
    | "toolbar"
    | "tools"
    | "tooltip"
    | "zoom";
  dl: "figures";
  form: "height-form" | "request" | "sweep-form";
  h2: "answer" | "sweep-title";
  input:
    | "follow-ground"
    | "goto"
    | "height"
    | "hold"
    | "home"
    | "key"
    | "period"
    | "show-cover"
    | "show-relief"
    | "show-signal"
    | "sweep-values";
  output: "time";
  p:
    | "description"
    | "height-error"
    | "key-reason"
    | "map-notes"
    | "notice"
    | "question"
    | "request-error"
    | "signal-notes"
    | "sweep-about"
    | "unplaced";
  section: "chart" | "job" | "map-card" | "metrics" | "sweep" | "table" | "welcome";
  select: "compare-with" | "planner" | "sweep-field";
  span: "outcome" | "status";
  textarea: "copy-text" | "request-json";
  ul: "export-warnings" | "mission-warnings" | "warnings";
}

export type ElementsById = { [Tag in keyof IdsByTag as IdsByTag[Tag]]: HTMLElementTagNameMap[Tag] };
