
// The table of items. Only one page of it is ever in the document.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { columns, concerns, kinds, unit, labels } = data;
const PAGE = 25;
const horizon = data.families.fans[0][0].length;
const everyRow = columns.item.map((_, row) => row);
const service = data.measure[0].toUpperCase() + data.measure.slice(1).replaceAll("_", " ");

const runOf = (count) => (count === 1 ? unit : plural(count, unit));
const kindsOf = (row) => [...new Set(concerns[row].map(([kind]) => kinds[kind][0]))];
const reasonsOf = (row) => concerns[row].map(([, reason]) => reason).filter(Boolean).join(" ");
const isCalled = (row) => row < data.called;
const stakeOf = (row) => (columns.priority?.[row] ? `At risk: ${columns.stock_value ? amount(columns.at_risk[row]) : plural(Math.ceil(columns.at_risk[row]), "unit")}.` : "");
const textsOf = (row, ...keys) => keys.map((key) => columns[key]?.[row]).filter(Boolean).join(" · ");
const pattern = (row) => textsOf(row, "group", "class");
const about = (row) => textsOf(row, "description") || pattern(row);
const rangeOf = (row) => between(columns["q0.1"][row], columns["q0.9"][row]);
const coverOf = (row, format) =>
  columns.cover[row] !== null ? format(columns.cover[row]) : columns.order[row] === null ? "–" : "10+ years";
const searchable = everyRow.map((row) =>
  [columns.item[row], textsOf(row, "description", "supplier"), pattern(row), ...kindsOf(row), reasonsOf(row)].join(" ").toLowerCase(),
);

/** A column of the table. Narrow screens drop the "extra" ones first, and then the "wide" ones. */
function numbers(key, title, note, { format = amount, room = "wide", descending = true } = {}) {
  const cell = (row) => [format(columns[key][row])];
  return columns[key] && { title, note, style: `number ${room}`, cell, values: columns[key], descending };
}

const FORECAST = ["mean", "Forecast", `next ${runOf(horizon)}`];
const FIGURES = columns.order
  ? [
      numbers(...FORECAST, { room: "extra" }),
      numbers("on_hand", "On hand", "", { format: exact, room: "" }),
      numbers("on_order", "On order", "", { format: exact }),
      numbers("order", "Order", "now", { format: exact, room: "strong" }),
      numbers("value", "Value", "", { format: money }),
      { ...numbers("cover", "Cover", `${unit}s`, { room: "extra" }), cell: (row) => [coverOf(row, amount)] },
      numbers("run_out", "Runs out", "without it", { format: (day) => day ?? "–", descending: false }),
    ]
  : [
      numbers("recent", "Demand", `last ${runOf(data.lookedBack)}`, { room: "extra" }),
      numbers(...FORECAST, { room: "" }),
      { title: "Range", note: "80% likely", style: "number wide", cell: (row) => [rangeOf(row)] },
      numbers("order_up_to", "Level", "order up to", { room: "strong" }),
      numbers("service", service, "expected", { format: share }),
      numbers("stock_value", "Stock value", "on average", { room: "extra" }),
    ];
const HISTORY = {
  title: "History and forecast",
  style: "wide",
  cell: (row) => [sparkline(data.history[row], data.fans[row][0], view.top)],
};

const COLUMNS = [
  {
    title: "Item",
    style: "item",
    values: columns.item,
    cell: (row) => [make("button", { type: "button" }, columns.item[row]), make("small", {}, about(row))],
  },
  HISTORY,
  ...FIGURES,
  {
    title: "Attention",
    style: "attention",
    values: everyRow.map((row) => (concerns[row].length ? row : null)), // they come by urgency
    cell: (row) => [...kindsOf(row).map((kind) => make("span", { class: isCalled(row) ? "tag" : "tag quiet" }, kind)), make("small", {}, `${reasonsOf(row)} ${stakeOf(row)}`)],
  },
].filter(Boolean);

const FILTERS = [
  { name: "All", keeps: () => true },
  { name: "To order", keeps: (row) => columns.order?.[row] > 0 },
  { name: "Need attention", keeps: isCalled },
  ...kinds.map(([name, advice], kind) => ({ name, advice, keeps: (row) => concerns[row].some(([its]) => its === kind) })),
].filter((filter) => everyRow.some(filter.keeps));

const view = { filter: FILTERS[0], column: COLUMNS.at(-1), descending: false, page: 0, rows: [] };
const alphabet = new Intl.Collator("en", { numeric: true });

function select(changes = {}) {
  Object.assign(view, changes, { page: 0 });
  const asked = byId("search").value;
  const words = asked.toLowerCase().split(/\s+/);
  // A supplier's whole name finds its items alone.
  const matches =
    asked && columns.supplier?.includes(asked)
      ? (row) => columns.supplier[row] === asked
      : (row) => words.every((word) => searchable[row].includes(word));
  const { values } = view.column;
  const order = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null); // empty cells come last
    return (typeof a === "string" ? alphabet.compare(a, b) : a - b) * (view.descending ? -1 : 1);
  };
  view.rows = everyRow
    .filter((row) => view.filter.keeps(row) && matches(row))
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
  const rows = view.rows.slice(first, first + PAGE);
  // One scale for all the small charts in view, so that their heights compare.
  const drawn = rows.flatMap((row) => [recentOf(data.history[row], data.fans[row][0]), data.fans[row][0]]);
  view.top = Math.ceil(largest(...drawn)) || 1;
  HISTORY.heading.querySelector("small").textContent = `all from 0 to ${WHOLE.format(view.top)}`;
  const lines = rows.map((row) => {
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
    ["Pattern", pattern(row)],
    [`Last ${runOf(data.lookedBack)}`, amount(value("recent"))],
    [`Next ${runOf(horizon)}`, value("mean") === null ? "–" : `${amount(value("mean"))} (80% range: ${rangeOf(row)})`],
    ...(value("adjustment") ? [["Adjusted", value("adjustment")]] : []),
    ["Order up to", amount(value("order_up_to"))],
    ...(columns.order
      ? [
          [`Last ${unit}s’ sales`, value("recent_sales")],
          ["Demand + safety − position", value("working")],
          ["Pack size", exact(value("pack_size"))],
          ["On hand", `${exact(value("on_hand"))}, and ${exact(value("on_order"))} on order`],
          ...(value("booked") ? [["Booked by customers", exact(value("booked"))]] : []),
          ["Runs out", value("run_out") ?? "–"],
          ["Order now", exact(value("order")) + (value("order") ? `, arriving ${value("delivery")}` : "")],
          ["Cover, with it", coverOf(row, (cover) => plural(cover, unit))],
        ]
      : []),
    ["Review every", plural(value("review"), unit)],
    ["Lead time", plural(value("lead_time"), unit)],
    [`Expected ${service.toLowerCase()}`, share(value("service"))],
    ["Average stock", amount(value("mean_on_hand")) + (columns.stock_value ? `, worth ${amount(value("stock_value"))}` : "")],
  ];
  const half = Math.ceil(facts.length / 2);
  const list = (part) => make("dl", {}, ...part.flatMap(([name, said]) => [make("dt", {}, name), make("dd", {}, said)]));
  const warning = ([kind, reason]) => make("p", { class: "warning" }, make("strong", {}, `${kinds[kind][0]}. `), `${reason} ${kinds[kind][1]}`);
  const [mean, , low, high] = data.fans[row];
  const line = (tag, ...cells) => make("tr", {}, ...cells.map((cell, at) => make(tag, { class: at ? "number" : "" }, cell)));
  const periods = labels.slice(-horizon).map((label, at) => line("td", label, amount(mean[at]), between(low[at], high[at])));
  const table = make("table", {}, make("thead", {}, line("th", "Period", "Forecast", "80% range")), make("tbody", {}, ...periods));
  const figure = make("figure");
  byId("detail-name").textContent = textsOf(row, "item", "description", "supplier");
  byId("detail-body").replaceChildren(
    ...concerns[row].map(warning),
    figure,
    make("div", { class: "pair" }, list(facts.slice(0, half)), list(facts.slice(half))),
    make("details", {}, make("summary", {}, `The forecast for each ${unit}`), table),
  );
  byId("detail").showModal();
  keepDrawn(figure, () => drawFan(figure, fanOf(row)));
}

function download() {
  const keys = Object.keys(columns).filter((key) => key !== "group");
  const quoted = (cell) => (typeof cell === "string" ? `"${cell.replaceAll('"', '""')}"` : (cell ?? ""));
  // csvTexts holds those that a spreadsheet would otherwise run as formulas.
  const safe = new Map(data.csvTexts);
  const cell = (key, row) => safe.get(columns[key][row]) ?? columns[key][row];
  const lines = [
    [...keys.map((key) => (key === "service" ? data.measure : key)), "attention", "reason"],
    ...view.rows.map((row) => [...keys.map((key) => cell(key, row)), kindsOf(row).join(", "), reasonsOf(row)].map(quoted)),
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
for (const link of document.querySelectorAll("[data-filter]")) {
  link.onclick = () => {
    byId("search").value = link.dataset.search ?? "";
    select({ filter: FILTERS.find(({ name }) => name === link.dataset.filter) ?? FILTERS[0] });
  };
}
for (const line of document.querySelectorAll("[data-item]")) {
  const row = columns.item.indexOf(line.dataset.item);
  if (row >= 0) line.onclick = () => showItem(row);
}
byId("previous").onclick = () => turn(-1);
byId("next").onclick = () => turn(1);
byId("download").onclick = download;
byId("close").onclick = () => byId("detail").close();
byId("detail").onclick = (event) => event.target === byId("detail") && byId("detail").close();
select();

// The chart shows the row of the families' table that was chosen; at first, the whole catalogue.
let family = 0;
function drawTotal(figure) {
  const { history, fans } = data.families;
  drawFan(figure, everyRow.length === 1 && !byId("in-money") ? fanOf(0) : { labels, history: history[family], fan: fans[family] });
}
const familyRows = document.querySelectorAll("#families tbody tr");
for (const line of familyRows) {
  line.onclick = () => {
    family = Number(line.dataset.family);
    for (const other of familyRows) other.classList.toggle("used", other === line);
    drawTotal(byId("total-chart"));
  };
}
const stockName = `Average stock on hand, ${columns.stock_value ? "by value" : "in units"}`;
keepDrawn(byId("total-chart"), drawTotal);
keepDrawn(byId("stock-chart"), (figure) => drawCurve(figure, data.curve, stockName, columns.order ? "After this order" : "These levels"));
