// The user's programs, in the browser's storage, one under each key. Other tabs may change them at any time.

import type { Program } from "./examples";

const PROGRAM = "orca-playground/program/";
const LAST = "orca-playground/last";

/** Storage can be full or forbidden, and then even looking at it throws. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export class Store {
  /** What storage has refused lasts as long as the page. */
  private readonly unsaved = new Map<string, string>();

  get hasUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  names(): string[] {
    const keys = attempt(() => Object.keys(localStorage)) ?? [];
    const saved = keys.filter((key) => key.startsWith(PROGRAM)).map((key) => key.slice(PROGRAM.length));
    return [...new Set([...saved, ...this.unsaved.keys()])].sort(new Intl.Collator("en", { numeric: true }).compare);
  }

  read(name: string): string | undefined {
    return this.unsaved.get(name) ?? attempt(() => localStorage.getItem(PROGRAM + name)) ?? undefined;
  }

  write({ name, text }: Program): void {
    this.unsaved.set(name, text);
    attempt(() => {
      localStorage.setItem(PROGRAM + name, text);
      this.unsaved.delete(name);
    });
  }

  /** Saves it under a name that is still free, and gives that. */
  add({ name, text }: Program): string {
    const [, stem = "", ending = ".orca"] = /^(.*?)(?:-\d+)?(\.orca|\.md)?$/s.exec(name) ?? [];
    let free = name;
    for (let number = 2; this.read(free) !== undefined; number++) free = `${stem}-${number}${ending}`;
    this.write({ name: free, text });
    return free;
  }

  remove(name: string): void {
    this.unsaved.delete(name);
    attempt(() => localStorage.removeItem(PROGRAM + name));
  }

  /** What this tab had open, or else what any tab had last. */
  get last(): string | undefined {
    return attempt(() => sessionStorage.getItem(LAST) ?? localStorage.getItem(LAST)) ?? undefined;
  }

  set last(choice: string) {
    attempt(() => sessionStorage.setItem(LAST, choice));
    attempt(() => localStorage.setItem(LAST, choice));
  }
}
