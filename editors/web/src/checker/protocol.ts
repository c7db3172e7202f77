// The requests that `src/web/` of the crate answers. Places are offsets in the editor's text.

export interface Range {
  from: number;
  to: number;
}

export interface Problem {
  range: Range;
  severity: "error" | "warning";
  code: string;
  message: string;
  help: string | null;
}

export interface Goal {
  range: Range;
  /** One for each branch that reaches the hole. */
  texts: string[];
}

/** Drawn by the checker, which has escaped all text of the source in it. */
export type Html = string & { readonly isHtml: true };

export interface Output {
  text: string;
  trees: Html[];
}

export interface Report {
  problems: Problem[];
  goals: Goal[];
  colours: [from: number, to: number, kind: string][];
  commands: { place: number; range: Range; output: Output | null }[];
}

export interface Figure {
  range: Range;
  figure: Html;
  theorem: { title: string; status: string } | null;
}

export interface Hover {
  range: Range;
  paragraphs: { isCode: boolean; text: string }[];
}

export interface Edit {
  range: Range;
  text: string;
}

/** The arguments and the answer of each kind of request. */
interface Requests {
  library: [{ files: Record<string, string> }, null];
  /** This and `step` give the first word of what the next step checks. */
  open: [{ text: string; markdown: boolean }, Range];
  /** The worker repeats it for a moment, while the next word lies before `until`. */
  step: [{ until: number }, Range | null];
  report: [object, Report];
  run: [{ place: number }, Output];
  rules: [object, Figure[]];
  hover: [{ at: number }, Hover | null];
  /** A string is the name of another module. */
  definition: [{ at: number }, Range | string | null];
  complete: [{ at: number }, { range: Range; names: { name: string; kind: string; type: string | null }[] }];
  actions: [Range, string[]];
  perform: [Range & { title: string }, Edit[]];
  refine: [{ at: number; expression: string }, Edit[]];
  split: [{ at: number; expression: string }, Edit[]];
}

export type Kind = keyof Requests;
export type Arguments<K extends Kind> = Requests[K][0];
export type Answer<K extends Kind> = Requests[K][1];
export type Request = { kind: Kind; until?: number };
export type Response = { answer: unknown } | { refusal: string };

/** Why the worker had to be replaced in the middle of a request. */
export type Cause = "stopped" | "stack" | "trap";
export type Reply = Response | { cause: Cause } | { progress: Range };
