// The volcano plot, a link's values and traces by sample, and how well the samples agree.
"use strict";

if (DATA.quantities.links.name.length) {
  const SIGNIFICANT = 0.05;
  const MAX_LISTED = 200;
  const COLOURS = ["#1763a6", "#cf4f0b", "#0d8a76", "#8a4bb0", "#9c2f2f", "#8a7a00", "#5f6d7b"];
  const { conditions, topHeight } = DATA.quantities;
  const links = records(DATA.quantities.links);
  const comparisons = DATA.quantities.changes.map(records);
  const samples = records(DATA.quantities.samples).sort(
    (a, b) => conditions.indexOf(a.condition) - conditions.indexOf(b.condition),
  );
  const colourOf = (condition) => `--colour: ${COLOURS[conditions.indexOf(condition) % COLOURS.length]}`;
  const ratioText = (ratio) => (ratio === null ? "none" : `${ratio > 0 ? "+" : ""}${ratio.toFixed(2)}`);
  const caption = (...text) => html("figcaption", { class: "muted" }, text);
  const extent = (values, margin) => [Math.min(...values) - margin, Math.max(...values) + margin];

  /** Axes around what `draw` makes of the two scales. `names` stand in for the numbers along x. */
  function plot({ xs, ys, xTitle, yTitle, names, width = 560, height = 280 }, draw) {
    const [left, right, top, bottom] = [46, width - 12, 10, height - (names ? 70 : 36)];
    const x = (value) => (left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - left)).toFixed(1);
    const y = (value) => (bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - top)).toFixed(1);
    const turned = (at, level, angle, anchor, text) =>
      svg(
        "text",
        { class: `minor ${anchor}`, transform: `translate(${at} ${level}) rotate(${angle})` },
        text,
      );
    return svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": yTitle },
      svg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }),
      names?.map((name, at) => turned(x(at), bottom + 12, -40, "end", shortened(name, 14))) ??
        ticks(...xs, 7).map((tick) => turned(x(tick), bottom + 14, 0, "middle", `${tick}`)),
      ticks(...ys, 5).map((tick) => turned(left - 5, Number(y(tick)) + 4, 0, "end", `${tick}`)),
      turned((left + right) / 2, height - 4, 0, "middle", xTitle),
      turned(12, (top + bottom) / 2, -90, "middle", yTitle),
      draw(x, y),
    );
  }
  const dot = (cx, cy, r, attributes, title) =>
    svg("circle", { cx, cy, r, class: "dot", ...attributes }, svg("title", {}, title));
  const rule = (x1, y1, x2, y2) => svg("line", { class: "rule", x1, y1, x2, y2 });

  const comparison = () => comparisons[byId("change-condition").selectedIndex];
  const compared = () => conditions[byId("change-condition").selectedIndex + 1];
  const isCalled = (change) => (change?.adjusted_p_value ?? 1) <= SIGNIFICANT;
  const direction = (change) => (isCalled(change) ? (change.log2_ratio > 0 ? "up" : "down") : "");
  const onlyIn = (change) =>
    ({ "condition only": compared(), "reference only": conditions[0] })[change.seen_in];
  const verdict = (change) => (onlyIn(change) ? `${onlyIn(change)} only` : ratioText(change.log2_ratio));

  /** Without p-values, the height is the link's intensity. */
  function drawVolcano() {
    const ratios = comparison().filter((change) => change.log2_ratio !== null);
    const tested = ratios.filter((change) => change.p_value !== null);
    const called = tested.filter(isCalled);
    const heightOf = tested.length
      ? (change) => -Math.log10(Math.max(change.p_value, 1e-300))
      : (change) => Math.max(...links[change.index].logs);
    const drawn = tested.length ? tested : ratios;
    show(
      byId("change-summary"),
      `${counted(ratios.length, "link")} with a ratio; `,
      tested.length
        ? `${thousands(tested.length)} tested, ${thousands(called.length)} at an adjusted p of ${SIGNIFICANT} or less. `
        : "no p-values without replicates. ",
      `${thousands(comparison().filter(onlyIn).length)} seen on one side only.`,
    );
    if (!drawn.length) return show(byId("volcano"), html("p", { class: "empty" }, "No link has a ratio."));
    const reach = Math.max(1, ...drawn.map((change) => Math.abs(change.log2_ratio))) * 1.08;
    const [low, high] = extent(drawn.map(heightOf), 0.5);
    const axes = {
      xs: [-reach, reach],
      ys: [tested.length ? 0 : low, high],
      xTitle: `log2 of ${compared()} over ${conditions[0]}`,
      yTitle: tested.length ? "−log10 p" : "log2 intensity",
      width: 760,
      height: 400,
    };
    const cut = Math.min(...called.map(heightOf));
    const draw = (x, y) => [
      rule(x(0), y(axes.ys[0]), x(0), y(high)),
      called.length > 0 && rule(x(-reach), y(cut), x(reach), y(cut)),
      drawn.map(({ index, ...change }) => {
        const attributes = {
          class: `dot ${direction(change)}`,
          "data-link": index,
          click: () => choose(index),
        };
        return dot(
          x(change.log2_ratio),
          y(heightOf({ index, ...change })),
          3.5,
          attributes,
          links[index].name,
        );
      }),
    ];
    show(byId("volcano"), plot(axes, draw));
  }

  function list() {
    const wanted = byId("change-filter").value.trim().toLowerCase();
    const found = links.filter((link) => link.name.toLowerCase().includes(wanted));
    const entry = ({ index, name }) => {
      const change = comparison()?.[index];
      const ratio = change && html("span", { class: direction(change) }, shortened(verdict(change), 24));
      return html("button", { "data-link": index, click: () => choose(index) }, html("b", {}, name), ratio);
    };
    const more = found.length - MAX_LISTED;
    show(
      byId("change-list"),
      found.slice(0, MAX_LISTED).map(entry),
      more > 0 && html("p", { class: "muted" }, `Type to find the ${thousands(more)} others.`),
    );
  }

  let chosen = 0;
  function choose(index) {
    const [link, change] = [links[(chosen = index)], comparison()?.[index]];
    for (const element of byId("changes").querySelectorAll("[data-link]")) {
      const isChosen = element.dataset.link === `${index}`;
      element.classList.toggle("chosen", isChosen);
      if (element.tagName === "BUTTON") element.setAttribute("aria-pressed", isChosen);
    }
    show(byId("change-name"), link.name);
    const facts = change && {
      "log2 ratio": verdict(change),
      p: change.p_value?.toPrecision(2) ?? "none",
      "Adjusted p": change.adjusted_p_value?.toPrecision(2) ?? "none",
      "First protein's own log2 ratio": ratioText(change.protein_log2_ratio_a),
      "Second protein's": ratioText(change.protein_log2_ratio_b),
    };
    const fact = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, `${value}`));
    show(byId("change-facts"), Object.entries(facts ?? {}).map(fact));
    drawValues(link);
    drawTraces(link.traced);
  }

  function drawValues({ logs, transferred }) {
    const names = samples.map(({ sample }) => sample);
    const ys = extent(
      logs.filter((log) => log !== null),
      0.6,
    );
    const draw = (x, y) =>
      samples.map(({ index, sample, condition }, at) => {
        const style = {
          style: colourOf(condition),
          class: transferred.includes(index) ? "dot transferred" : "dot",
        };
        return logs[index] !== null && dot(x(at), y(logs[index]), 5, style, sample);
      });
    show(
      byId("change-values"),
      plot({ xs: [-0.6, names.length - 0.4], ys, xTitle: "", yTitle: "log2 intensity", names }, draw),
      caption(
        "An open circle was transferred from another run. A sample without a circle did not show the link.",
      ),
    );
  }

  function drawTraces(traced) {
    if (!traced)
      return show(byId("change-traces"), html("p", { class: "empty" }, "Reporter ions have no traces."));
    const xs = extent(
      traced.peaks.flatMap(({ start, end }) => [start, end]),
      1,
    );
    const draw = (x, y) =>
      traced.peaks.map(({ sample, start, end, heights }) => {
        const step = (end - start) / (heights.length - 1);
        const points = heights.map(
          (height, at) => `${x(start + at * step)},${y((100 * height) / topHeight)}`,
        );
        const own = samples.find(({ index }) => index === sample);
        const attributes = { class: "peak", style: colourOf(own.condition), points: points.join(" ") };
        return svg("polyline", attributes, svg("title", {}, own.sample));
      });
    show(
      byId("change-traces"),
      plot({ xs, ys: [0, 104], xTitle: "seconds from the apex", yTitle: "% of the highest" }, draw),
      caption(`Each sample's MS1 trace of ${traced.form}, ${traced.charge}+.`),
    );
  }

  /** The links that two samples share, and Pearson's r of their logs. */
  function agreement(one, other) {
    const pairs = links
      .map(({ logs }) => [logs[one.index], logs[other.index]])
      .filter((pair) => !pair.includes(null));
    const mean = (of) => pairs.reduce((sum, pair) => sum + of(...pair), 0) / pairs.length;
    const [x, y] = [mean((a) => a), mean((_, b) => b)];
    const spread = Math.sqrt(mean((a) => (a - x) ** 2) * mean((_, b) => (b - y) ** 2));
    return { pairs, r: pairs.length > 2 ? mean((a, b) => (a - x) * (b - y)) / spread : NaN };
  }
  const rText = (r) => (Number.isFinite(r) ? r.toFixed(2) : "–");

  function drawPair(one, other) {
    const { pairs, r } = agreement(one, other);
    if (!pairs.length)
      return show(byId("agreement-pair"), html("p", { class: "empty" }, "They share no link."));
    const range = extent(pairs.flat(), 0.5);
    const apart = pairs.map(([a, b]) => Math.abs(a - b)).sort((a, b) => a - b)[pairs.length >> 1];
    const draw = (x, y) => [
      rule(x(range[0]), y(range[0]), x(range[1]), y(range[1])),
      pairs.map(([a, b]) => svg("circle", { class: "dot down", cx: x(a), cy: y(b), r: 2 })),
    ];
    show(
      byId("agreement-pair"),
      plot({ xs: range, ys: range, xTitle: one.sample, yTitle: other.sample, height: 340 }, draw),
      caption(
        `log2 intensities of ${counted(pairs.length, "link")}: r = ${rText(r)}, ${apart.toFixed(2)} apart in the median.`,
      ),
    );
  }

  function drawAgreement() {
    const [margin, side] = [110, Math.min(330 / samples.length, 70)];
    const cells = samples.flatMap((one, column) =>
      samples
        .slice(column + 1)
        .map((other, after) => ({ one, other, column, row: column + after, ...agreement(one, other) })),
    );
    const lowest = Math.min(0.98, ...cells.map(({ r }) => r).filter(Number.isFinite));
    const cell = ({ one, other, column, row, r }) => {
      const [x, y, share] = [margin + 1.4 * side * column, side * row, (r - lowest) / (1 - lowest) || 0];
      const box = { x, y, width: 1.4 * side - 1, height: side - 1, fill: `hsl(208 65% ${95 - 33 * share}%)` };
      return [
        svg(
          "rect",
          { ...box, click: () => drawPair(one, other) },
          svg("title", {}, `${one.sample}, ${other.sample}: ${rText(r)}`),
        ),
        side > 20 &&
          svg(
            "text",
            { class: "middle", x: x + 0.7 * side, y: y + side / 2 + 4, "pointer-events": "none" },
            rText(r),
          ),
      ];
    };
    const bottom = side * (samples.length - 1);
    const name = ({ sample, condition }, transform) =>
      svg("text", { class: "end", style: colourOf(condition), transform }, shortened(sample, 16));
    const names = [
      samples.slice(1).map((sample, at) => name(sample, `translate(${margin - 5} ${side * (at + 0.5) + 4})`)),
      samples
        .slice(0, -1)
        .map((sample, at) =>
          name(sample, `translate(${margin + 1.4 * side * (at + 0.5)} ${bottom + 12}) rotate(-40)`),
        ),
    ];
    show(
      byId("agreement"),
      svg(
        "svg",
        { viewBox: `0 0 580 ${bottom + 70}`, role: "img", "aria-label": "Correlations" },
        cells.map(cell),
        side > 9 && names,
      ),
      caption(
        "Pearson's r of each two samples' log2 intensities. Replicates should be darkest. Click for the links.",
      ),
    );
    if (cells.length) drawPair(cells[0].one, cells[0].other);
  }

  const redraw = () => {
    if (comparison()) drawVolcano();
    else show(byId("volcano"), html("p", { class: "empty" }, "The design has one condition."));
    list();
    choose(chosen);
  };
  show(
    byId("change-condition"),
    conditions.slice(1).map((name) => html("option", {}, `${name} against ${conditions[0]}`)),
  );
  show(
    byId("change-key"),
    conditions.map((name) => html("span", { class: "key", style: colourOf(name) }, name)),
  );
  byId("change-condition").addEventListener("input", redraw);
  byId("change-filter").addEventListener("input", list);
  redraw();
  drawAgreement();
}
