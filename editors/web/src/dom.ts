// Making and finding elements. Strings always become text.

import type { Html } from "./checker/protocol";

type Child = Node | string | false | null | undefined;

export function element<T extends keyof HTMLElementTagNameMap>(
  tag: T,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[T] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== false && child !== null && child !== undefined));
  return made;
}

export function button(className: string, onClick: () => unknown, ...children: Child[]): HTMLButtonElement {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
}

/** The checker's messages have code in backticks. */
export function withCode(message: string): Child[] {
  return message.split(/`([^`]+)`/).map((part, place) => (place % 2 === 1 ? element("code", "", part) : part));
}

export function drawing(html: Html): HTMLElement {
  const made = element("div", "drawing");
  made.innerHTML = html;
  // It may have to be scrolled with the keys.
  for (const figure of made.children) figure.setAttribute("tabindex", "0");
  return made;
}

export function find<E extends HTMLElement = HTMLElement>(selector: string): E {
  const found = document.querySelector<E>(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return found;
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** A message above the editor. It stays until it is closed or replaced. */
export function notify(message: string | undefined): void {
  find("#notice span").replaceChildren(element("span", "", ...withCode(message ?? "")));
  find("#notice").hidden = message === undefined;
}
