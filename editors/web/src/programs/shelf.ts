// Which program is open, and the header's controls. Opening one never replaces another: an example is copied at
// its first edit, and a link adds a program.

import { element, find, notify } from "../dom";
import { EXAMPLES, type Program } from "./examples";
import { fragmentOf, programIn } from "./link";
import { Store } from "./store";

const [EXAMPLE, OWN] = ["example/", "own/"];
const UNSAVED = "This browser does not let the playground save your text. Download it before you leave.";

export class Shelf {
  private readonly store = new Store();
  private readonly menu = find<HTMLSelectElement>("#programs");
  private program: Program = EXAMPLES[0];
  private isOwn = false;

  constructor(private readonly show: (program: Program) => void) {
    this.menu.addEventListener("change", () => this.open(this.menu.value));
    find("#new").addEventListener("click", () => this.open(OWN + this.store.add({ name: "untitled.orca", text: "" })));
    find("#delete").addEventListener("click", () => this.remove());
    find("#download").addEventListener("click", () => this.download());
    find("#share").addEventListener("click", () => this.share());
    addEventListener("storage", () => this.list());
    addEventListener("hashchange", () => this.followLink());
    addEventListener("beforeunload", (event) => this.store.hasUnsaved && event.preventDefault());
  }

  get current(): Program {
    return this.program;
  }

  async start(): Promise<void> {
    this.open(this.store.last ?? "");
    await this.followLink();
  }

  save(text: string): void {
    const { name, text: before } = this.program;
    const stored = this.isOwn ? this.store.read(name) : undefined;
    if (stored === before) {
      this.program = { name, text };
      this.store.write(this.program);
    } else {
      this.program = { name: this.store.add({ name: this.isOwn ? name : `my-${name}`, text }), text };
      if (stored !== undefined) notify(`Another tab has changed \`${name}\`, so this is now \`${this.program.name}\`.`);
      this.isOwn = true;
      this.remember();
    }
    if (this.store.hasUnsaved) notify(UNSAVED);
  }

  private get choice(): string {
    return (this.isOwn ? OWN : EXAMPLE) + this.program.name;
  }

  private open(choice: string): void {
    const name = choice.slice(OWN.length);
    const text = choice.startsWith(OWN) ? this.store.read(name) : undefined;
    const example = EXAMPLES.find((it) => EXAMPLE + it.name === choice) ?? EXAMPLES[0];
    [this.program, this.isOwn] = text === undefined ? [example, false] : [{ name, text }, true];
    notify(this.store.hasUnsaved ? UNSAVED : undefined);
    this.remember();
    this.show(this.program);
  }

  private remember(): void {
    this.store.last = this.choice;
    document.title = `${this.program.name} · Orca playground`;
    find<HTMLButtonElement>("#delete").disabled = !this.isOwn;
    this.list();
  }

  private list(): void {
    const group = (label: string, prefix: string, names: string[]): HTMLElement =>
      Object.assign(element("optgroup", "", ...names.map((name) => new Option(name, prefix + name))), { label });
    const own = [...new Set([...this.store.names(), ...(this.isOwn ? [this.program.name] : [])])];
    const examples = [...new Set(EXAMPLES.map((it) => it.group))].map((label) => {
      const names = EXAMPLES.filter((it) => it.group === label).map((it) => it.name);
      return group(label, EXAMPLE, names);
    });
    this.menu.replaceChildren(...(own.length > 0 ? [group("Your programs", OWN, own)] : []), ...examples);
    this.menu.value = this.choice;
  }

  private async followLink(): Promise<void> {
    try {
      const shared = await programIn(location.hash);
      if (!shared) return;
      const isSame = (name: string): boolean =>
        name.endsWith(shared.name.slice(shared.name.lastIndexOf("."))) && this.store.read(name) === shared.text;
      const hasOthers = this.store.names().some((name) => !isSame(name));
      this.open(OWN + (this.store.names().find(isSame) ?? this.store.add(shared)));
      if (this.store.hasUnsaved) return;
      if (hasOthers) notify(`The link's program is \`${this.program.name}\`. Your others are still in the menu.`);
    } catch {
      notify("This link is cut short, damaged or too large, so its program cannot be opened.");
    }
    // A reload must show the edits, and not the link's text again.
    history.replaceState(null, "", location.pathname + location.search);
  }

  private remove(): void {
    if (!confirm(`Delete ${this.program.name}? That cannot be undone.`)) return;
    // What another tab has made of it is not what the user sees here.
    if (this.store.read(this.program.name) === this.program.text) this.store.remove(this.program.name);
    this.open("");
  }

  private download(): void {
    const href = URL.createObjectURL(new Blob([this.program.text]));
    Object.assign(element("a", ""), { href, download: this.program.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  private async share(): Promise<void> {
    const [field, remark] = [find<HTMLInputElement>("#link"), find("#copied")];
    field.value = new URL(await fragmentOf(this.program), location.href).href;
    remark.textContent = "";
    find<HTMLDialogElement>("#sharing").showModal();
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
      remark.textContent = "It is on your clipboard.";
    } catch {
      remark.textContent = "Copy it from here.";
    }
  }
}
