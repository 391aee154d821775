// How a run's purpose and verdict read, on the Test and Records tabs.
import { badge } from "./ui.js";

export const PURPOSES = {
  fat: "Factory acceptance",
  sat: "Site acceptance",
  commissioning: "Commissioning",
  "proof-test": "Proof test",
};
const LEVELS = { PASS: "normal", FAIL: "alarm", ERROR: "alarm", "UNDER WAY": "unknown" };

/** Takes a verdict or a headline. A qualified pass, such as "PASS, INCOMPLETE", is a warning. */
export const levelOf = (words) => LEVELS[words.toUpperCase()] ?? "warn";

export const verdictBadge = (words, text = words.toUpperCase()) => badge(levelOf(words), text);
