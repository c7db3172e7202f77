// The search box, and types on hover. Without this script a page is still whole.
"use strict";

const MOST_RESULTS = 40;

/**
 * @param {string} tag
 * @param {string} text
 * @param {string} [className]
 * @returns {HTMLElement}
 */
function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/**
 * The same name first, then those that start with the query, then those that hold it. Among equals, this page's.
 * @param {string} query
 * @returns {OrcaName[]}
 */
function matches(query) {
  const fold = (/** @type {string} */ text) => text.normalize().toLowerCase();
  const wanted = fold(query);
  const here = `${location.pathname.split("/").pop()}#`;
  const rank = (/** @type {OrcaName} */ [name, , , address]) =>
    (name === query ? 0 : fold(name).startsWith(wanted) ? 2 : 4) + (address.startsWith(here) ? 0 : 1);
  const found = ORCA_NAMES.filter(([name]) => fold(name).includes(wanted));
  return found.sort((a, b) => rank(a) - rank(b) || a[0].length - b[0].length).slice(0, MOST_RESULTS);
}

/**
 * @param {OrcaName} row
 * @returns {HTMLElement}
 */
function result([name, kind, file, address, type]) {
  const link = element("a", "");
  link.setAttribute("href", address);
  link.append(element("span", name, kind), element("small", file), element("small", type));
  const item = element("li", "");
  item.append(link);
  return item;
}

/** @returns {void} */
function offerSearch() {
  const box = document.querySelector(".search");
  const [input, list] = [box?.querySelector("input"), box?.querySelector("ol")];
  if (!box || !input || !list) return;
  let chosen = 0;
  const choose = (/** @type {number} */ place) => {
    const links = list.querySelectorAll("a");
    chosen = Math.max(0, Math.min(place, links.length - 1));
    links.forEach((link, other) => link.classList.toggle("chosen", other === chosen));
    links[chosen]?.scrollIntoView({ block: "nearest" });
  };
  const update = () => {
    const query = input.value.trim();
    const results = query ? matches(query).map(result) : [];
    list.replaceChildren(...(results.length > 0 ? results : [element("li", "No such name")]));
    list.hidden = !query;
    choose(0);
  };
  input.addEventListener("input", update);
  input.addEventListener("focus", update);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === "ArrowDown") choose(chosen + 1);
    else if (event.key === "ArrowUp") choose(chosen - 1);
    else if (event.key === "Enter") list.querySelectorAll("a")[chosen]?.click();
    else if (event.key === "Escape") list.hidden = true;
    else return;
    event.preventDefault();
  });
  document.addEventListener("click", (event) => {
    if (event.target !== input) list.hidden = true;
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    input.focus();
    input.select();
  });
  box.removeAttribute("hidden");
}

/** @returns {void} */
function showTypes() {
  const tip = element("pre", "", "tip");
  const hide = () => {
    tip.remove();
    document.querySelectorAll(".same").forEach((name) => name.classList.remove("same"));
  };
  const show = (/** @type {Event} */ { target: name }) => {
    hide();
    if (!(name instanceof HTMLAnchorElement) || !name.closest(".source")) return;
    const address = CSS.escape(name.getAttribute("href") ?? "");
    document.querySelectorAll(`.source a[href="${address}"]`).forEach((other) => other.classList.add("same"));
    // The browser would show the title as well.
    name.dataset.type ??= name.title;
    name.removeAttribute("title");
    if (!name.dataset.type) return;
    tip.textContent = `${name.textContent} : ${name.dataset.type}`;
    document.body.append(tip);
    const { left, top, bottom } = name.getBoundingClientRect();
    const fitsBelow = bottom + tip.offsetHeight + 8 < innerHeight;
    tip.style.left = `${Math.max(8, Math.min(left, document.documentElement.clientWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${fitsBelow ? bottom + 4 : top - tip.offsetHeight - 4}px`;
  };
  document.addEventListener("mouseover", show);
  document.addEventListener("focusin", show);
  document.addEventListener("scroll", hide, true);
}

offerSearch();
showTypes();
if (matchMedia("(width < 60rem)").matches) document.querySelector("nav details")?.removeAttribute("open");
// A tree that is wider than the page starts with its root in view.
document.querySelectorAll(".tree").forEach((tree) => tree.scrollTo((tree.scrollWidth - tree.clientWidth) / 2, 0));
