import { currentKey } from "../key.js";
import { prettyJson } from "./json.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * A command for a POSIX shell. The body goes in a quoted here-document, which has no size limit and expands nothing.
 * The key is named, not copied, so that the command is safe to share.
 */
export function curlCommand(path, body) {
  const options = [
    `curl --silent --show-error ${quoted(new URL(path, document.baseURI).href)}`,
    "--header 'Content-Type: application/json'",
    currentKey() && '--header "Authorization: Bearer $COMMPLAN_API_KEY"',
    "--data-binary @- <<'REQUEST'",
  ];
  return `${options.filter(Boolean).join(" \\\n  ")}\n${prettyJson(body)}\nREQUEST\n`;
}
