// Links each name of the library, in code and in prose, to the API reference. staging/links.py lists the addresses.
function linkNames() {
  const addresses = new Map(Object.entries(JSON.parse(document.getElementById("dvclib-api")?.textContent ?? "{}")));

  function link(element, name) {
    if (!addresses.has(name) || element.closest("a, h1, h2, h3, summary")) return;
    const anchor = Object.assign(document.createElement("a"), { href: addresses.get(name), className: "dvclib-api" });
    element.replaceWith(anchor);
    anchor.append(element);
  }

  const names = [...document.querySelectorAll(".cell_input .highlight span.n")].map(token => {
    const isAttribute = token.previousSibling?.textContent === ".";
    const owner = isAttribute ? `${token.previousSibling.previousSibling?.textContent}.` : "";
    const isKeyword = token.nextSibling?.textContent === "=";
    return [token, isKeyword ? "" : owner + token.textContent];
  });
  for (const [token, name] of names) link(token, name);
  for (const code of document.querySelectorAll(".bd-article code.literal")) link(code, code.textContent.split("(")[0]);
}

// A figure is too small to read on a phone, so a tap enlarges it, and it then scrolls in its box.
function enlargeOnTap() {
  for (const picture of document.querySelectorAll(".dvclib-figure img")) {
    if (!picture.closest(".dvclib-slider")) picture.addEventListener("click", () => picture.classList.toggle("enlarged"));
  }
}

// On a phone, book.css lists a table of sentences row by row. The tables of a run come with these marks, and others get them.
function markSentences() {
  const SENTENCE_LETTERS = 70;
  for (const table of document.querySelectorAll(".bd-article table.table:not(.scores)")) {
    const columns = [...table.querySelectorAll("thead th")].map(heading => heading.textContent.trim());
    const cells = [...table.querySelectorAll("td")];
    if (columns.length < 3 || !cells.some(cell => cell.textContent.length > SENTENCE_LETTERS)) continue;
    table.classList.add("dvclib-sentences");
    for (const cell of cells) cell.dataset.column = columns[cell.cellIndex];
  }
}

document.addEventListener("DOMContentLoaded", () => {
  linkNames();
  enlargeOnTap();
  markSentences();
});
