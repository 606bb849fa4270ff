// One annotated scan: peaks, labels, doublets and mass errors. Dragging zooms, and a double click undoes it.
"use strict";

const drawSpectrum = (() => {
  const [WIDTH, HEIGHT, LEFT, RIGHT] = [1200, 410, 52, 1185];
  const [TOP, BASE] = [95, 310]; // the room above the highest peak is for labels and doublets
  const [ERROR_ZERO, ERROR_REACH] = [376, 24];
  const [LABEL_WIDTH, LABEL_GAP, LETTER_HEIGHT, MAX_LIFT] = [11, 8, 7, 110];
  const [MIN_DRAG, MIN_MZ_RANGE] = [6, 0.5];

  function ionName(ion) {
    const name = ion.series === "P" ? SIDE_NAMES[ion.side] : ion.series + ion.number;
    const load = ion.holdsPartner ? SIDE_NAMES[1 - ion.side] : ion.carries;
    const charge = ion.charge > 1 ? ` ${ion.charge}+` : "";
    return `${name}${load && "+"}${load}${ion.isotope ? "*" : ""}${charge}`;
  }

  function tooltip(peak) {
    const ions = peak.ions.map((ion) => `${SIDE_NAMES[ion.side]}: ${ionName(ion)}, ${signed(ion.error)} ppm`);
    return svg(
      "title",
      {},
      [`m/z ${peak.mz.toFixed(4)}, ${peak.percent.toPrecision(2)}%`, ...ions].join("\n"),
    );
  }

  /** An upright label above the peak, and above whatever is `taken` in its way. None if there is no room. */
  function label(text, x, y, taken) {
    const length = text.length * LETTER_HEIGHT;
    const near = taken.filter((box) => Math.abs(box.x - x) < box.reach).sort((a, b) => b.bottom - a.bottom);
    let bottom = y - LABEL_GAP;
    for (const box of near) {
      if (bottom > box.top - LABEL_GAP && bottom - length < box.bottom + LABEL_GAP)
        bottom = box.top - LABEL_GAP;
    }
    if (bottom < length || y - bottom > MAX_LIFT) return null;
    taken.push({ x, reach: LABEL_WIDTH, bottom, top: bottom - length });
    return [
      y - bottom > 2 * LABEL_GAP && svg("path", { class: "leader", d: `M${x} ${y}V${bottom + 2}` }),
      svg("text", { transform: `translate(${x + 4} ${bottom}) rotate(-90)` }, text),
    ];
  }

  function matchedPeaks(peaks, toX, toY) {
    const largest = Math.max(1, ...peaks.map((peak) => Math.abs(peak.ions[0].error)));
    const reach = ticks(0, 2 * largest, 10).find((tick) => tick >= largest);
    const isWhole = (peak) => peak.ions[0].series === "P";
    const taken = peaks.map((peak) => ({
      x: toX(peak.mz),
      reach: LABEL_WIDTH / 2,
      bottom: BASE,
      top: toY(peak.percent),
    }));
    const marks = peaks
      .sort((a, b) => isWhole(b) - isWhole(a) || b.percent - a.percent)
      .map((peak) => {
        const [[ion], x, y] = [peak.ions, toX(peak.mz), toY(peak.percent)];
        const line = { x1: x, x2: x, y1: BASE, y2: y };
        return svg(
          "g",
          { class: `matched side-${ion.side}` },
          tooltip(peak),
          svg("line", line),
          svg("line", { ...line, class: "grip" }),
          ion.stubMass !== null && svg("path", { class: "stub", d: `M${x} ${y - 5}l3.5 4l-3.5 4l-3.5 -4z` }),
          label(ionName(ion), x, y, taken),
          svg("circle", { cx: x, cy: ERROR_ZERO - (ion.error / reach) * ERROR_REACH, r: 2.5 }),
        );
      });
    const scale = [-1, 0, 1].map((sign) => {
      const y = ERROR_ZERO - sign * ERROR_REACH;
      return [
        svg("line", { class: "zero", x1: LEFT, x2: RIGHT, y1: y, y2: y }),
        svg("text", { class: "minor end", x: LEFT - 7, y: y + 4 }, sign * reach),
      ];
    });
    return [scale, marks];
  }

  /** A bracket over the peaks of one whole peptide, at one charge, with different stubs. */
  function doublets(peaks, toX, toY) {
    const whole = peaks.filter((peak) => peak.ions[0].series === "P").sort((a, b) => a.mz - b.mz);
    const sets = grouped(whole, ({ ions: [ion] }) => `${ion.side} ${ion.charge}`);
    return [...sets.values()].map((set) => {
      const masses = [...new Set(set.map((peak) => peak.ions[0].stubMass))];
      if (masses.length < 2) return null;
      const { side } = set[0].ions[0];
      const [from, to, y] = [toX(set[0].mz), toX(set.at(-1).mz), 14 + 18 * side];
      const distances = masses.slice(1).map((mass) => (mass - masses[0]).toFixed(2));
      return svg(
        "g",
        { class: `doublet side-${side}` },
        svg("path", { d: `M${from} ${y + 5}V${y}H${to}v5` }),
        set.map((peak) => svg("path", { class: "drop", d: `M${toX(peak.mz)} ${y}V${toY(peak.percent)}` })),
        svg("text", { class: "middle", x: (from + to) / 2, y: y - 4 }, `Δ${distances.join(", ")}`),
      );
    });
  }

  function axes(low, high, highest, toX, toY) {
    const upright = (text, y) =>
      svg("text", { class: "minor middle", transform: `translate(12 ${y}) rotate(-90)` }, text);
    return [
      svg("path", { class: "axis", d: `M${LEFT} ${TOP}V${BASE}H${RIGHT}` }),
      ticks(low, high, 14).map((mz) => [
        svg("path", { class: "axis", d: `M${toX(mz)} ${BASE}v4` }),
        svg("text", { class: "minor middle", x: toX(mz), y: BASE + 16 }, mz),
      ]),
      ticks(0, highest, 5).map((percent) =>
        svg("text", { class: "minor end", x: LEFT - 7, y: toY(percent) + 4 }, percent),
      ),
      svg("text", { class: "minor middle", x: (LEFT + RIGHT) / 2, y: BASE + 32 }, "m/z"),
      upright("Intensity (%)", (TOP + BASE) / 2),
      upright("Error (ppm)", ERROR_ZERO),
    ];
  }

  function contents(scan, [low, high]) {
    const peaks = scan.peaks.filter((peak) => low <= peak.mz && peak.mz <= high);
    const highest = peaks.reduce((top, peak) => Math.max(top, peak.percent), 0.01);
    const toX = (mz) => LEFT + ((mz - low) / (high - low)) * (RIGHT - LEFT);
    const toY = (percent) => BASE - (percent / highest) * (BASE - TOP);
    const matched = peaks.filter((peak) => peak.ions.length);
    const others = peaks
      .filter((peak) => !peak.ions.length)
      .map((peak) =>
        svg("path", { class: "peak", d: `M${toX(peak.mz)} ${BASE}V${toY(peak.percent)}` }, tooltip(peak)),
      );
    return [
      others,
      axes(low, high, highest, toX, toY),
      doublets(matched, toX, toY),
      matchedPeaks(matched, toX, toY),
    ];
  }

  return (scan) => {
    const everything = [Math.max(scan.peaks[0].mz - 30, 0), scan.peaks.at(-1).mz + 30];
    const figure = svg("svg", { class: "spectrum", viewBox: `0 0 ${WIDTH} ${HEIGHT}` });
    const brush = svg("rect", { class: "brush", y: 0, height: BASE });
    let [range, start] = [everything, null];

    function zoom(to) {
      range = to;
      show(figure, contents(scan, range));
    }
    function pointerX(event) {
      const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(
        figure.getScreenCTM().inverse(),
      );
      return Math.min(Math.max(x, LEFT), RIGHT);
    }
    const dragged = (event) => [start, pointerX(event)].sort((a, b) => a - b);

    zoom(everything);
    return filled(
      figure,
      {
        pointerdown(event) {
          start = pointerX(event);
          figure.setPointerCapture(event.pointerId);
        },
        pointermove(event) {
          if (start === null) return;
          const [from, to] = dragged(event);
          figure.append(filled(brush, { x: from, width: to - from }, []));
        },
        pointerup(event) {
          if (start === null) return;
          const [from, to] = dragged(event);
          const [low, high] = [from, to].map(
            (x) => range[0] + ((x - LEFT) / (RIGHT - LEFT)) * (range[1] - range[0]),
          );
          start = null;
          brush.remove();
          if (to - from >= MIN_DRAG) zoom([low, Math.max(high, low + MIN_MZ_RANGE)]);
        },
        dblclick: () => zoom(everything),
      },
      [],
    );
  };
})();
