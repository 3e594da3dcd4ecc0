// @ts-check
"use strict";
{
  /** @param {string} id @returns {HTMLInputElement} */
  const control = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
  const rows = [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(".finding"))];
  const texts = rows.map((row) => (row.textContent ?? "").toLowerCase());

  /** @returns {void} */
  const filter = () => {
    const words = control("text").value.toLowerCase().split(/\s+/);
    rows.forEach((row, index) => {
      const isChosen = ["severity", "state"].every((name) => ["", row.dataset[name]].includes(control(name).value));
      row.hidden = !isChosen || !words.every((word) => texts[index].includes(word));
    });
    control("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} findings shown`;
  };
  control("filters").hidden = rows.length === 0;
  control("filters").addEventListener("input", filter);
}
