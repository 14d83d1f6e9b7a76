"use strict";
// Charts as SVG. Text always goes in as a text node, never as markup.

const SHAPES = new Set(["svg", "path", "text"]);

function make(tag, attributes = {}, ...children) {
  const node = SHAPES.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });
const EXACT = new Intl.NumberFormat("en", { maximumFractionDigits: 3 });
const MONEY = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

const amount = (value) => (value === null ? "–" : (Math.abs(value) < 9.95 ? SMALL : WHOLE).format(value));
const exact = (value) => (value === null ? "–" : EXACT.format(value));
const money = (value) => (value === null ? "–" : MONEY.format(value));
const between = (low, high) => (low === high ? amount(low) : `${amount(low)} to ${amount(high)}`);
const plural = (count, noun) => `${EXACT.format(Math.round(100 * count) / 100)} ${noun}${count === 1 ? "" : "s"}`;
const share = (value) => (value === null ? "–" : `${(100 * value).toFixed(1)}%`);
const tick = (value, ticks) => (ticks.at(-1) < 1e5 ? EXACT : SHORT).format(value);
const largest = (...lists) => lists.flat().reduce((most, value) => Math.max(most, value), 0);

/** Round numbers from zero to at least `top`, in about `count` steps of at least `least`. */
function ticksTo(top, count, least) {
  const rough = Math.max(top / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  return Array.from({ length: Math.max(Math.ceil(top / step), 1) + 1 }, (_, at) => at * step);
}

/** A path through [x, y] points, broken where a point is null. */
function through(points) {
  const step = (point, at) => `${points[at - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}h0`;
  return points.map((point, at) => (point ? step(point, at) : "")).join("");
}

const path = (name, d) => make("path", { class: name, d });
const dots = (name, points) => path(name, through(points.flatMap((point) => [point, null])));
const text = (x, y, anchor, words) => make("text", { x, y, "text-anchor": anchor }, words);

function caption(entries, ...rest) {
  const entry = ([name, words]) => make("span", {}, make("i", { class: name }), words);
  return make("figcaption", {}, ...entries.map(entry), ...rest);
}

/** The bands, mean and history. A fan is [mean, low95, low80, high80, high95], or the mean alone. */
function seriesPaths(history, fan, x, y) {
  // Each period has its own width, so that a horizon of one shows too.
  const ahead = (values) => [
    [x(history.length - 0.5), y(values[0])],
    ...values.map((value, at) => [x(history.length + at), y(value)]),
    [x(history.length + values.length - 0.5), y(values.at(-1))],
  ];
  const band = (name, low, high) => path(name, through([...ahead(low), ...ahead(high).reverse()]));
  const paths = [];
  if (fan[0][0] !== null) {
    if (fan.length > 1) paths.push(band("band95", fan[1], fan[4]), band("band80", fan[2], fan[3]));
    paths.push(path("mean", through(ahead(fan[0]))));
  }
  const past = history.map((value, at) => (value === null ? null : [x(at), y(value)]));
  return { past, paths: [...paths, path("demand", through(past))] };
}

const recentOf = (history, mean) => history.slice(-Math.max(36, 3 * mean.length));

/** From zero, which is the grey line, to `top`. */
function sparkline(history, mean, top) {
  const [width, height, shown] = [130, 40, recentOf(history, mean)];
  const x = (at) => ((at + 0.5) * width) / (shown.length + mean.length);
  const y = (value) => height - 2 - ((height - 4) * value) / top;
  const { paths } = seriesPaths(shown, [mean], x, y);
  return make("svg", { class: "spark", width, height, "aria-hidden": true }, path("grid", `M0 ${y(0)}H${width}`), ...paths);
}

function frame(figure, height, description) {
  const width = figure.clientWidth;
  const viewBox = `0 0 ${width} ${height}`;
  const svg = make("svg", { width, height, viewBox, role: "img", "aria-label": description });
  return { svg, left: 52, right: width - 14, top: 10, bottom: height - 26 };
}

function drawFan(figure, { labels, history, fan, stockouts = [] }) {
  const height = figure.clientWidth < 500 ? 220 : 280;
  const { svg, left, right, top, bottom } = frame(figure, height, "Demand and its forecast");
  const ticks = ticksTo(largest(history, ...fan), 5, 1);
  const x = (at) => left + ((at + 0.5) * (right - left)) / labels.length;
  const y = (value) => bottom - ((bottom - top) * value) / ticks.at(-1);
  for (const value of ticks) {
    svg.append(path("grid", `M${left} ${y(value)}H${right}`), text(left - 8, y(value) + 4, "end", tick(value, ticks)));
  }
  const needed = (labels.length * (8 * labels.at(-1).length + 22)) / (right - left);
  const step = [1, 2, 3, 6].find((each) => each >= needed) ?? 12 * Math.ceil(needed / 12);
  for (let at = history.length % step; at < labels.length; at += step) {
    if (x(at) + 3.5 * labels[at].length < right + 14) svg.append(text(x(at), bottom + 19, "middle", labels[at]));
  }
  const { past, paths } = seriesPaths(history, fan, x, y);
  const roomy = x(1) - x(0) > 8;
  const cursor = path("rule", "");
  svg.append(
    path("rule", `M${x(history.length - 0.5)} ${top}V${bottom}`),
    ...paths,
    dots("mark", stockouts.map((at) => past[at])),
    dots("dots", past.filter((_, at) => roomy || !(past[at - 1] || past[at + 1]))),
    cursor,
  );

  const readout = make("output", {}, "\u00a0");
  svg.onpointermove = (event) => {
    const place = (event.clientX - svg.getBoundingClientRect().left - left) / (right - left);
    const at = Math.min(Math.max(Math.floor(place * labels.length), 0), labels.length - 1);
    const ahead = at - history.length;
    const said = ahead >= 0 ? `forecast ${amount(fan[0][ahead])}` : history[at] === null ? "no data" : EXACT.format(history[at]);
    readout.textContent = `${labels[at]}: ${said}`;
    cursor.setAttribute("d", `M${x(at)} ${top}V${bottom}`);
  };
  const entries = [["demand", "Demand"]];
  if (fan[0][0] !== null) entries.push(["mean", "Forecast"]);
  if (fan[1]?.[0] != null) entries.push(["band80", "80% range"], ["band95", "95% range"]);
  if (stockouts.length) entries.push(["mark", "Out of stock"]);
  figure.replaceChildren(svg, caption(entries, readout));
}

function drawCurve(figure, { stock, rate, own }, stockName, ownName) {
  const { svg, left, right, top, bottom: foot } = frame(figure, 310, "Service against stock");
  const bottom = foot - 18;
  const tenths = Math.max(Math.min(5, Math.floor(10 * (own[1] ?? 1)) - 1), 0);
  const lowest = tenths / 10;
  const ticks = ticksTo(largest(stock, own[0]), right < 400 ? 4 : 6, 1);
  const x = (value) => left + ((right - left) * value) / ticks.at(-1);
  const y = (value) => bottom - ((bottom - top) * (value - lowest)) / (1 - lowest);
  for (let tenth = tenths; tenth <= 10; tenth++) {
    const level = y(tenth / 10);
    svg.append(path("grid", `M${left} ${level}H${right}`), text(left - 8, level + 4, "end", `${10 * tenth}%`));
  }
  svg.append(...ticks.map((value) => text(x(value), bottom + 19, value === ticks.at(-1) ? "end" : "middle", tick(value, ticks))));
  // The line starts where it crosses the foot of the chart.
  const first = Math.max(rate.findIndex((value) => value >= lowest), 0);
  const points = stock.slice(first).map((value, at) => [x(value), y(rate[first + at])]);
  if (first) {
    const part = (lowest - rate[first - 1]) / (rate[first] - rate[first - 1]);
    points.unshift([x(stock[first - 1] + part * (stock[first] - stock[first - 1])), bottom]);
  }
  svg.append(
    text((left + right) / 2, bottom + 38, "middle", stockName),
    path("mean", through(points)),
    own[1] === null ? path("rule", `M${x(own[0])} ${top}V${bottom}`) : dots("mark", [[x(own[0]), y(own[1])]]),
  );
  const mark = own[1] === null ? ["", `Dashed: ${ownName.toLowerCase()}`] : ["mark", ownName];
  figure.replaceChildren(svg, caption([["mean", "Least stock"], mark]));
}

/** Draw now, and again whenever the figure's width changes. */
function keepDrawn(figure, draw) {
  let drawn = 0;
  const redraw = () => {
    if (figure.clientWidth && figure.clientWidth !== drawn) {
      drawn = figure.clientWidth;
      draw(figure);
    }
  };
  redraw();
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(figure);
}
