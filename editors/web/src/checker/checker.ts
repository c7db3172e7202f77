// Keeps the worker up to date with the text. A round checks the declarations, reports, and then runs the commands.

import { Connection, Interruption, Refusal } from "./connection";
import type { Answer, Arguments, Cause, Edit, Kind, Output, Problem, Range, Report } from "./protocol";

/** In milliseconds: work that is quicker is not shown, and work on an old text that is slower is not waited for. */
const NOTICEABLE = 300;
const PATIENCE = 1000;
/** Of those for one text that no declaration, command or action is to blame for. */
const MOST_MISHAPS = 2;

const EXPLANATIONS: Record<Cause, string> = {
  stopped: "was stopped",
  stack: "is nested too deeply for the browser's stack; the command line has no such limit",
  trap: "made the checker run out of memory or fail, so it was restarted",
};

export interface Command {
  range: Range;
  source: string;
  /** While it is due, this is what the same command gave before the last edit. */
  output: Output | undefined;
  isDue: boolean;
  failure: string | undefined;
}

export interface Findings extends Omit<Report, "commands"> {
  commands: Command[];
  /** A declaration or a command was given up. */
  isCutShort: boolean;
}

export interface Work {
  what: string;
  at?: number;
}

export interface Listener {
  /** Of the text that was given last. Here `isFinal` is false if only a part of it has been checked so far. */
  found(findings: Findings, isFinal: boolean): void;
  ran(commands: Command[]): void;
  /** What has been taking a while, or nothing. */
  busy(work: Work | undefined): void;
  failed(message: string): void;
}

type Step = "perform" | "refine" | "split";
type Ask = <K extends Kind>(kind: K, args: Arguments<K>, blame?: (cause: Cause) => void) => Promise<Answer<K>>;

/** What the rounds on one text have learnt, which a new worker must not run into again. */
class Attempt {
  barrier: Problem | undefined;
  readonly outcomes = new Map<number, Output | Cause>();
  mishaps = 0;

  constructor(
    readonly text: string,
    readonly markdown: boolean,
  ) {}
}

export class Checker {
  private readonly connection: Connection;
  private attempt = new Attempt("", false);
  /** Resolves once the latest round has reported, or is over. */
  private round: Promise<Findings | undefined> = Promise.resolve(undefined);
  private rounds = 0;
  private hasLibrary = false;
  private earlierOutputs = new Map<string, Output>();
  private work: (Work & { since: number }) | undefined;
  /** The step that the user waits for. It is shown when no round has work to show. */
  private task: Work | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    module: WebAssembly.Module,
    private readonly library: Record<string, string>,
    private readonly listener: Listener,
  ) {
    this.connection = new Connection(module, () => {
      this.hasLibrary = false;
      this.begin();
    });
  }

  check(text: string, markdown: boolean): void {
    this.attempt = new Attempt(text, markdown);
    this.begin();
  }

  /** Tries again what was stopped. */
  retry(): void {
    this.check(this.attempt.text, this.attempt.markdown);
  }

  stop(): void {
    if (this.connection.isBusy) this.connection.restart("stopped");
  }

  /** What is found in the text as it is now. It gives nothing if that changes first. */
  async findings(): Promise<Findings | undefined> {
    const { attempt, round } = this;
    const findings = await round;
    if (attempt !== this.attempt) return undefined;
    return round === this.round ? findings : this.findings();
  }

  /** The answer about the text as it is now. It gives nothing if that changes first. */
  async query<K extends Kind>(kind: K, args: Arguments<K>): Promise<Answer<K> | undefined> {
    const attempt = this.attempt;
    if (!(await this.findings())) return undefined;
    const answer = await this.connection.ask(kind, args, this.mishap(attempt)).catch(ignoreInterruption);
    return attempt === this.attempt ? answer : undefined;
  }

  /** As `query`, for work that the user waits for. If there are no edits, a `Refusal` says why. */
  async edits<K extends Step>(kind: K, args: Arguments<K>, what: string): Promise<Edit[] | undefined> {
    const attempt = this.attempt;
    if (!(await this.findings())) return undefined;
    // Otherwise it would wait for a command that may never end.
    if (this.work?.what === "Running" && this.connection.busyFor > NOTICEABLE) {
      this.stop();
      return this.edits(kind, args, what);
    }
    let failure: Refusal | undefined;
    const blame = (cause: Cause): void => void (failure = new Refusal(`this step ${EXPLANATIONS[cause]}`));
    this.task = { what };
    this.announce(this.work);
    try {
      const edits = await this.connection.ask(kind, args, blame).catch(ignoreInterruption);
      if (failure) throw failure;
      return attempt === this.attempt ? edits : undefined;
    } finally {
      this.task = undefined;
      if (this.work?.what === what) this.announce(undefined);
    }
  }

  private mishap(attempt: Attempt): (cause: Cause) => void {
    return (cause) => void (cause !== "stopped" && attempt.mishaps++);
  }

  private announce(work: Work | undefined = this.task): void {
    const since = this.work?.since ?? performance.now();
    this.work = work && { ...work, since };
    clearTimeout(this.timer);
    if (!work) return this.listener.busy(undefined);
    this.timer = setTimeout(() => this.listener.busy(work), since + NOTICEABLE - performance.now());
  }

  private begin(): void {
    const round = ++this.rounds;
    this.announce(undefined);
    if (this.attempt.mishaps > MOST_MISHAPS) {
      this.round = Promise.resolve(undefined);
      return this.listener.failed("The checker keeps failing on this text. It tries again after the next edit.");
    }
    this.round = new Promise((resolve) => {
      this.play(round, resolve)
        .catch(ignoreInterruption)
        .finally(() => resolve(undefined));
    });
  }

  /** A way to ask for a round, which ends that once a later one has begun. */
  private askerFor(round: number): Ask {
    const mishap = this.mishap(this.attempt);
    return async (kind, args, blame = mishap) => {
      const answer = await this.connection.ask(kind, args, blame);
      if (round !== this.rounds) throw new Interruption();
      return answer;
    };
  }

  private async checkDeclarations(round: number, ask: Ask): Promise<Report> {
    const [attempt, isWaiting] = [this.attempt, this.connection.isBusy];
    const until = attempt.barrier?.range.from ?? Infinity;
    let [shownAt, atHand] = [performance.now(), { from: 0, to: 0 }];
    const reach = (range: Range): Range => {
      if (round === this.rounds) this.announce({ what: "Checking", at: range.from });
      return (atHand = range);
    };
    const step = (): Promise<Range | null> =>
      ask("step", { until }, (cause) => (attempt.barrier = barrier(atHand, cause)));

    if (!this.hasLibrary) ask("library", { files: this.library }).catch(ignoreInterruption);
    this.hasLibrary = true;
    const impatience = isWaiting ? this.abandonOldWork(round) : undefined;
    const opened = ask("open", { text: attempt.text, markdown: attempt.markdown })
      .finally(() => clearTimeout(impatience))
      .then((range) => {
        this.connection.onProgress = reach;
        return reach(range);
      });
    // Most checks take one step. Asking for all at once lets the worker do that while the page draws the edit.
    const first = isWaiting || attempt.barrier ? undefined : await Promise.all([opened, step(), ask("report", {})]);
    if (first?.[1] === null) return first[2];

    for (let next: Range | null = first?.[1] ?? (await opened); next && next.from < until; next = await step()) {
      reach(next);
      if (performance.now() - shownAt < PATIENCE) continue;
      this.listener.found(this.completed(await ask("report", {})), false);
      shownAt = performance.now();
    }
    return ask("report", {});
  }

  private async play(round: number, reported: (findings: Findings) => void): Promise<void> {
    const [attempt, ask] = [this.attempt, this.askerFor(round)];
    this.announce({ what: "Checking" });
    const report = await this.checkDeclarations(round, ask);
    if (round !== this.rounds) return;
    const findings = this.completed(report);
    reported(findings);
    this.listener.found(findings, true);
    // What the page asks about the report goes first, as a command may never end.
    await new Promise((resolve) => setTimeout(resolve));
    if (round !== this.rounds) return;

    for (const { place, range, output } of report.commands) {
      if (output || attempt.outcomes.has(place)) continue;
      this.announce({ what: "Running", at: range.from });
      attempt.outcomes.set(place, await ask("run", { place }, (cause) => attempt.outcomes.set(place, cause)));
      this.listener.ran(this.completed(report).commands);
    }
    const outputs = this.completed(report).commands.flatMap((it) =>
      it.output ? [[it.source, it.output] as const] : [],
    );
    this.earlierOutputs = new Map(outputs);
    this.announce(undefined);
  }

  private abandonOldWork(round: number): ReturnType<typeof setTimeout> {
    const restart = (): void => void (round === this.rounds && this.connection.restart());
    return setTimeout(restart, Math.max(PATIENCE - this.connection.busyFor, NOTICEABLE / 3));
  }

  private completed(report: Report): Findings {
    const { text, barrier, outcomes } = this.attempt;
    const commands = report.commands.map(({ place, range, output }): Command => {
      const [source, outcome] = [text.slice(range.from, range.to), output ?? outcomes.get(place)];
      return typeof outcome === "string"
        ? { range, source, output: undefined, isDue: false, failure: `This command ${EXPLANATIONS[outcome]}.` }
        : { range, source, output: outcome ?? this.earlierOutputs.get(source), isDue: !outcome, failure: undefined };
    });
    const problems = barrier ? [...report.problems, barrier] : report.problems;
    return { ...report, problems, commands, isCutShort: !!barrier || commands.some((command) => command.failure) };
  }
}

function barrier(range: Range, cause: Cause): Problem {
  const message = `this declaration ${EXPLANATIONS[cause]}`;
  return { range, severity: "error", code: "orca::limit", message, help: "nothing from here on has been checked" };
}

function ignoreInterruption(error: unknown): undefined {
  if (error instanceof Interruption) return undefined;
  throw error;
}
