// @ts-check
// Sorts and filters the findings of the HTML report, which is whole without this script.
"use strict";
{
  /** So many rows are on screen until all are asked for. Print always has all that match. */
  const FIRST_ROWS = 500;
  const SEVERITIES = ["critical", "high", "medium", "low", "unknown"];

  /**
   * @typedef {object} Row
   * @property {HTMLElement} element
   * @property {number} place Its place in the order of urgency.
   * @property {number} copies How many findings it stands for.
   * @property {string} [text] What a search looks through, once there has been one.
   *
   * @typedef {object} Package
   * @property {HTMLElement} element
   * @property {number} place
   * @property {Row[]} rows
   */

  /** @param {string} id @returns {HTMLInputElement} */
  const control = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

  /** @param {ParentNode} parent @param {string} selector @returns {HTMLElement[]} */
  const within = (parent, selector) => [.../** @type {NodeListOf<HTMLElement>} */ (parent.querySelectorAll(selector))];

  /** @param {HTMLElement} element @param {number} place @returns {Row} */
  const readRow = (element, place) => ({ element, place, copies: Number(element.dataset.copies ?? 1) });

  /** @param {HTMLElement} element @param {number} place @returns {Package} */
  const readPackage = (element, place) => ({ element, place, rows: within(element, ".finding").map(readRow) });

  const lists = within(document, ".packages").map((element) => ({
    element,
    packages: within(element, ".package").map(readPackage),
  }));
  const allPackages = () => lists.flatMap((list) => list.packages);
  const total = allPackages()
    .flatMap((group) => group.rows)
    .reduce((sum, row) => sum + row.copies, 0);
  let rowLimit = FIRST_ROWS;

  /** @param {Row} row @param {Package} group @returns {string} */
  const textOf = (row, group) => {
    row.text ??= `${group.element.firstElementChild?.textContent} ${row.element.textContent}`.toLowerCase();
    return row.text;
  };

  /** @returns {(row: Row, group: Package) => boolean} */
  const chosenFilter = () => {
    const severity = control("severity").value;
    const state = control("state").value;
    const words = control("text").value.toLowerCase().split(/\s+/).filter(Boolean);

    return (row, group) =>
      (!severity || row.element.dataset.severity === severity) &&
      (!state || (row.element.dataset.state ?? "").split(" ").includes(state)) &&
      words.every((word) => textOf(row, group).includes(word));
  };

  /** @returns {void} */
  const filter = () => {
    const matches = chosenFilter();
    let rows = 0;
    let findings = 0;

    for (const group of allPackages()) {
      const rowsBefore = rows;
      for (const row of group.rows) {
        const isMatch = matches(row, group);
        row.element.toggleAttribute("hidden", !isMatch);
        row.element.classList.toggle("later", rows >= rowLimit);
        if (isMatch) {
          rows += 1;
          findings += row.copies;
        }
      }
      group.element.toggleAttribute("hidden", rows === rowsBefore);
      group.element.classList.toggle("later", rowsBefore >= rowLimit);
    }

    control("shown").textContent = `${findings} of ${total} findings match`;
    for (const button of [control("more"), control("rest")]) {
      button.hidden = rows <= rowLimit;
      button.textContent = `Show all ${rows} rows, not only the first ${rowLimit}`;
    }
  };

  /** A lower number comes first. @param {Row} row @param {string} order @returns {number} */
  const rank = (row, order) => {
    const { severity = "", epss = "-1" } = row.element.dataset;
    if (order === "severity") return SEVERITIES.indexOf(severity);
    return order === "epss" ? -Number(epss) : 0;
  };

  /** @param {Package} a @param {Package} b @param {string} order @returns {number} */
  const comparePackages = (a, b, order) =>
    order === "name"
      ? (a.element.dataset.name ?? "").localeCompare(b.element.dataset.name ?? "")
      : rank(a.rows[0], order) - rank(b.rows[0], order);

  /** @returns {void} */
  const sort = () => {
    const order = control("order").value;

    for (const list of lists) {
      for (const group of list.packages) {
        group.rows.sort((a, b) => rank(a, order) - rank(b, order) || a.place - b.place);
        for (const row of group.rows) group.element.append(row.element);
      }
      list.packages.sort((a, b) => comparePackages(a, b, order) || a.place - b.place);
      for (const group of list.packages) list.element.append(group.element);
    }
  };

  control("controls").hidden = total === 0;
  control("order").addEventListener("input", sort);
  control("controls").addEventListener("input", () => {
    rowLimit = FIRST_ROWS;
    filter();
  });
  for (const button of [control("more"), control("rest")]) {
    button.addEventListener("click", () => {
      rowLimit = Infinity;
      filter();
    });
  }
  filter();
}
