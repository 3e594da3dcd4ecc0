// @ts-check
"use strict";
{
  /** @param {string} id @returns {HTMLInputElement} */
  const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
  const report = /** @type {HTMLIFrameElement} */ (document.getElementById("report"));
  /** @type {File | undefined} */
  let chosen;

  /** @param {File | undefined} file @returns {Promise<void>} */
  const audit = async (file) => {
    if (!file) return;
    chosen = file;
    report.hidden = true;
    element("status").textContent = `Auditing ${file.name}…`;
    try {
      const token = element("token").value;
      const response = await fetch(`v1/audit?format=html&name=${encodeURIComponent(file.name)}`, {
        method: "POST",
        headers: token ? { Authorization: `Bearer ${token}` } : {},
        body: file,
      });
      if (response.status === 401) element("access").hidden = false;
      const text = await response.text();
      if (chosen !== file) return;
      if (!response.ok) throw new Error(JSON.parse(text).detail);
      report.srcdoc = text;
      report.hidden = false;
      element("status").textContent = "";
    } catch (error) {
      element("status").textContent = `The audit failed: ${error instanceof Error ? error.message : error}`;
    }
  };

  element("file").addEventListener("change", () => {
    audit(element("file").files?.[0]);
    // Otherwise choosing the same file again would do nothing.
    element("file").value = "";
  });
  element("token").addEventListener("change", () => audit(chosen));
  document.addEventListener("dragleave", () => element("drop").classList.remove("over"));
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    element("drop").classList.add("over");
  });
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    element("drop").classList.remove("over");
    audit(event.dataTransfer?.files[0]);
  });
}
