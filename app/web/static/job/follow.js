// A job's progress. EventSource cannot send an API key, so the stream is read with fetch.

import { jobPath, send, statusOf } from "../api.js";

const RETRY_MILLISECONDS = 1000;

export const hasEnded = (job) => job.status !== "queued" && job.status !== "running";
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Yields the job at each change until it ends, and null whenever the connection is lost. */
export async function* follow(id, signal) {
  for (;;) {
    try {
      for await (const job of jobEvents(await send(jobPath(id, "/events"), { signal }))) {
        signal.throwIfAborted();
        yield job;
        if (hasEnded(job)) return;
      }
    } catch (fault) {
      const status = statusOf(fault);
      if (signal.aborted || (status >= 400 && status < 500 && status !== 429)) throw fault;
    }
    yield null;
    await pause(RETRY_MILLISECONDS);
  }
}

async function* jobEvents(reply) {
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (unfinished + chunk.value).split(/\r?\n\r?\n/);
    unfinished = events.pop() ?? "";
    for (const lines of events.map((event) => event.split(/\r?\n/))) {
      const values = (name) => lines.filter((line) => line.startsWith(name)).map((line) => line.slice(name.length));
      if (values("event:")[0]?.trim() === "job") yield JSON.parse(values("data:").join("\n"));
    }
  }
}
