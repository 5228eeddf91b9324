import type { Failure } from "../../base/error.ts";
import { csvText } from "./csv.ts";
import { jsonDocument, jsonLines } from "./json.ts";
import type { Screen } from "../terminal/screen.ts";
import type { Format, View } from "./view.ts";

/** A view as the text of one format. `failure` is why the exit code will not be 0. */
export function render(view: View, format: Format, screen: Screen, failure?: Failure): Iterable<string> {
  switch (format) {
    case "text":
      return view.text(screen);
    case "json":
      return jsonDocument(view.data(), failure);
    case "jsonl":
      return jsonLines(view.rows().records);
    case "csv":
      return csvText(view.rows(), screen);
  }
}
