// @ts-check
"use strict";
/** A title, a note, a page, and further words to find it by. @typedef {[string, string, string, string]} Entry */
{
  const MOST_RESULTS = 30;
  /** @param {string} id @returns {HTMLInputElement} */
  const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
  /** @type {{ entry: Entry, text: string }[] | undefined} */
  let index;
  let isRequested = false;

  /** @param {Entry} entry @returns {HTMLLIElement} */
  const row = ([title, note, page]) => {
    const item = document.createElement("li");
    const link = Object.assign(document.createElement("a"), { href: page, textContent: title });
    item.append(link, " ", Object.assign(document.createElement("span"), { className: "soft", textContent: note }));
    return item;
  };

  /** @returns {void} */
  const search = () => {
    if (!index) return;
    const query = element("query").value.trim().toLowerCase();
    const words = query.split(/\s+/);
    const hits = query ? index.filter(({ text }) => words.every((word) => text.includes(word))) : [];
    /** @param {{ entry: Entry }} hit @returns {number} */
    const rank = ({ entry }) => (entry[0].toLowerCase().includes(query) ? entry[0].length : Number.MAX_SAFE_INTEGER);
    const best = hits.map((hit) => ({ hit, rank: rank(hit) })).sort((left, right) => left.rank - right.rank);
    element("results").replaceChildren(...best.slice(0, MOST_RESULTS).map(({ hit }) => row(hit.entry)));
    element("found").textContent = query ? `${hits.length} found` : "";
  };

  // The index is a script, so that it loads from a plain folder too, and only once someone searches.
  /** @returns {void} */
  const load = () => {
    if (isRequested) return;
    isRequested = true;
    const script = Object.assign(document.createElement("script"), { src: "assets/search-index.js" });
    script.addEventListener("load", () => {
      const entries = /** @type {Entry[]} */ (Reflect.get(window, "searchIndex"));
      index = entries.map((entry) => ({ entry, text: `${entry[0]} ${entry[1]} ${entry[3]}`.toLowerCase() }));
      search();
    });
    document.head.append(script);
  };

  element("search").hidden = false;
  element("query").addEventListener("focus", load);
  element("query").addEventListener("input", () => (index ? search() : load()));
  element("query").addEventListener("keydown", (event) => {
    if (event.key === "Enter") element("results").querySelector("a")?.click();
  });
}
