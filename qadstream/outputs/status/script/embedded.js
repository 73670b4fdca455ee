// What Python has put into the page.

const embedded = JSON.parse(document.getElementById("embedded").textContent);

/** This is null on a running agent's page. */
export const report = embedded.report;

export const kindTitle = (kind) => embedded.kinds[kind] ?? kind.replaceAll("_", " ");
