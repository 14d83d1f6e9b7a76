
// The table of items. Only one page of it is ever in the document.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { columns, concerns, kinds, unit, labels } = data;
const PAGE = 25;
const horizon = data.total.mean.length;
const everyRow = columns.item.map((_, row) => row);
const service = data.measure[0].toUpperCase() + data.measure.slice(1).replaceAll("_", " ");

const runOf = (count) => (count === 1 ? unit : plural(count, unit));
const kindsOf = (row) => [...new Set(concerns[row].map(([kind]) => kinds[kind][0]))];
const reasonsOf = (row) => concerns[row].map(([, reason]) => reason).join(" ");
const about = (row) => [columns.group?.[row], columns.class[row]].filter(Boolean).join(" · ");
const rangeOf = (row) => between(columns["q0.1"][row], columns["q0.9"][row]);
const searchable = everyRow.map((row) =>
  [columns.item[row], about(row), ...kindsOf(row), reasonsOf(row)].join(" ").toLowerCase(),
);

function numbers(key, title, note, { format = amount, wide = true } = {}) {
  const cell = (row) => [format(columns[key][row])];
  const style = wide ? "number wide" : "number";
  return columns[key] && { title, note, style, cell, values: columns[key], descending: true };
}

const COLUMNS = [
  {
    title: "Item",
    style: "item",
    values: columns.item,
    cell: (row) => [make("button", { type: "button" }, columns.item[row]), make("small", {}, about(row))],
  },
  { title: "History", note: "and forecast", style: "wide", cell: (row) => [sparkline(data.history[row], data.fans[row][0])] },
  numbers("recent", "Demand", `last ${runOf(data.lookedBack)}`),
  numbers("mean", "Forecast", `next ${runOf(horizon)}`, { wide: false }),
  { title: "Range", note: "80% likely", style: "number wide", cell: (row) => [rangeOf(row)] },
  numbers("order_up_to", "Level", "order up to", { wide: false }),
  numbers("order", "Order", "now", { wide: false }),
  numbers("service", service, "expected", { format: share }),
  numbers("stock_value", "Stock value", "on average"),
  {
    title: "Attention",
    style: "attention",
    values: concerns.map((list) => list[0]?.[0] ?? null),
    cell: (row) => [...kindsOf(row).map((kind) => make("span", { class: "tag" }, kind)), make("small", {}, reasonsOf(row))],
  },
].filter(Boolean);

const FILTERS = [
  { name: "All", keeps: () => true },
  { name: "Need attention", keeps: (row) => concerns[row].length > 0 },
  ...kinds.map(([name, advice], kind) => ({ name, advice, keeps: (row) => concerns[row].some(([its]) => its === kind) })),
].filter((filter) => everyRow.some(filter.keeps));

const view = { filter: FILTERS[0], column: COLUMNS.at(-1), descending: false, page: 0, rows: [] };
const alphabet = new Intl.Collator("en", { numeric: true });

function select(changes = {}) {
  Object.assign(view, changes, { page: 0 });
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const { values } = view.column;
  const order = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null); // empty cells come last
    return (typeof a === "string" ? alphabet.compare(a, b) : a - b) * (view.descending ? -1 : 1);
  };
  view.rows = everyRow
    .filter((row) => view.filter.keeps(row) && words.every((word) => searchable[row].includes(word)))
    .sort((a, b) => order(values[a], values[b]));
  for (const filter of FILTERS) filter.button.setAttribute("aria-pressed", filter === view.filter);
  for (const column of COLUMNS) column.heading.removeAttribute("aria-sort");
  view.column.heading.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
  byId("advice").textContent = view.filter.advice ?? "";
  turn(0);
}

function turn(pages) {
  view.page += pages;
  const [first, count] = [view.page * PAGE, view.rows.length];
  const lines = view.rows.slice(first, first + PAGE).map((row) => {
    const line = make("tr", {}, ...COLUMNS.map(({ style, cell }) => make("td", { class: style }, ...cell(row))));
    line.onclick = () => showItem(row);
    return line;
  });
  byId("table").tBodies[0].replaceChildren(...lines);
  const shown = `${WHOLE.format(first + 1)} to ${WHOLE.format(first + lines.length)} of `;
  byId("count").textContent = count ? (count > PAGE ? shown : "") + plural(count, "item") : "No item matches.";
  byId("pager").hidden = count <= PAGE;
  byId("previous").disabled = !view.page;
  byId("next").disabled = first + PAGE >= count;
}

const fanOf = (row) => ({ labels, history: data.history[row], fan: data.fans[row], stockouts: data.stockouts[row] });

function showItem(row) {
  const value = (key) => columns[key]?.[row];
  const facts = [
    ["Pattern", about(row)],
    [`Last ${runOf(data.lookedBack)}`, amount(value("recent"))],
    [`Next ${runOf(horizon)}`, value("mean") === null ? "–" : `${amount(value("mean"))} (80% range: ${rangeOf(row)})`],
    ["Order up to", amount(value("order_up_to"))],
    columns.order && ["Order now", amount(value("order"))],
    ["Review every", plural(value("review"), unit)],
    ["Lead time", plural(value("lead_time"), unit)],
    [`Expected ${service.toLowerCase()}`, share(value("service"))],
    ["Average stock", amount(value("mean_on_hand")) + (columns.stock_value ? `, worth ${amount(value("stock_value"))}` : "")],
  ].filter(Boolean);
  const list = (part) => make("dl", {}, ...part.flatMap(([name, said]) => [make("dt", {}, name), make("dd", {}, said)]));
  const warning = ([kind, reason]) => make("p", { class: "warning" }, make("strong", {}, `${kinds[kind][0]}. `), `${reason} ${kinds[kind][1]}`);
  const [mean, , low, high] = data.fans[row];
  const line = (tag, ...cells) => make("tr", {}, ...cells.map((cell, at) => make(tag, { class: at ? "number" : "" }, cell)));
  const periods = labels.slice(-horizon).map((label, at) => line("td", label, amount(mean[at]), between(low[at], high[at])));
  const table = make("table", {}, make("thead", {}, line("th", "Period", "Forecast", "80% range")), make("tbody", {}, ...periods));
  const figure = make("figure");
  byId("detail-name").textContent = columns.item[row];
  byId("detail-body").replaceChildren(
    ...concerns[row].map(warning),
    figure,
    make("div", { class: "pair" }, list(facts.slice(0, -4)), list(facts.slice(-4))),
    make("details", {}, make("summary", {}, `The forecast for each ${unit}`), table),
  );
  byId("detail").showModal();
  keepDrawn(figure, () => drawFan(figure, fanOf(row)));
}

function download() {
  const keys = Object.keys(columns).filter((key) => key !== "group");
  const quoted = (cell) => (typeof cell === "string" ? `"${cell.replaceAll('"', '""')}"` : (cell ?? ""));
  // csvNames holds the names that a spreadsheet would otherwise run as formulas.
  const cell = (row, key) => (key === "item" && data.csvNames[row]) || columns[key][row];
  const lines = [
    [...keys.map((key) => (key === "service" ? data.measure : key)), "attention"],
    ...view.rows.map((row) => [...keys.map((key) => cell(row, key)), kindsOf(row).join(", ")].map(quoted)),
  ];
  const file = new Blob(["\ufeff", ...lines.map((line) => `${line.join(",")}\r\n`)], { type: "text/csv" });
  make("a", { href: URL.createObjectURL(file), download: "items.csv" }).click();
}

for (const column of COLUMNS) {
  const title = [make("span", {}, column.title), make("small", {}, column.note ?? "")];
  const content = column.values ? [make("button", { type: "button" }, ...title)] : title;
  column.heading = make("th", { class: column.style, scope: "col" }, ...content);
  if (column.values) {
    column.heading.onclick = () => select({ column, descending: column === view.column ? !view.descending : !!column.descending });
  }
}
for (const filter of FILTERS) {
  filter.button = make("button", { type: "button" }, `${filter.name} (${WHOLE.format(everyRow.filter(filter.keeps).length)})`);
  filter.button.onclick = () => select({ filter });
}
byId("table").tHead.append(make("tr", {}, ...COLUMNS.map((column) => column.heading)));
byId("filters").append(...FILTERS.map((filter) => filter.button));
byId("search").oninput = () => select();
byId("to-attention").onclick = () => select({ filter: FILTERS[1] ?? FILTERS[0] });
byId("previous").onclick = () => turn(-1);
byId("next").onclick = () => turn(1);
byId("download").onclick = download;
byId("close").onclick = () => byId("detail").close();
byId("detail").onclick = (event) => event.target === byId("detail") && byId("detail").close();
select();

// Ranges of separate items do not add up, so the total has none.
const total = everyRow.length === 1 ? fanOf(0) : { labels, history: data.total.history, fan: [data.total.mean] };
const stockName = `Average stock on hand, ${columns.stock_value ? "by value" : "in units"}`;
keepDrawn(byId("total-chart"), (figure) => drawFan(figure, total));
keepDrawn(byId("stock-chart"), (figure) => drawCurve(figure, data.curve, stockName));
