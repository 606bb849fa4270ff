// Unpacks the scans that packing.py wrote. Only those of the link on show become objects.
"use strict";

const scansOf = (() => {
  const packed = DATA.spectra;
  if (!packed) return () => [];

  const ARRAYS = {
    float32: Float32Array,
    uint8: Uint8Array,
    uint16: Uint16Array,
    uint32: Uint32Array,
    int16: Int16Array,
  };

  function decoded(columns) {
    const arrays = {};
    for (const [name, [type, base64]] of Object.entries(columns)) {
      const text = atob(base64);
      const bytes = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
      arrays[name] = new ARRAYS[type](bytes.buffer);
    }
    return arrays;
  }

  const [peaks, ions, scans] = [decoded(packed.peaks), decoded(packed.ions), records(packed.scans)];
  const byLink = grouped(scans, (scan) => scan.link);
  const stubs = new Map(packed.stubs);

  /** Each peak has `mz`, `percent` of the highest, and its `ions`. */
  function unpacked(scan) {
    const before = scans[scan.index - 1] ?? { peaksEnd: 0, ionsEnd: 0 };
    const own = [];
    for (let at = before.peaksEnd; at < scan.peaksEnd; at++) {
      own.push({ mz: peaks.mz[at], percent: 100 * (peaks.height[at] / packed.topHeight) ** 2, ions: [] });
    }
    for (let at = before.ionsEnd; at < scan.ionsEnd; at++) {
      const kind = packed.kinds[ions.kind[at]];
      own[ions.peak[at] - before.peaksEnd].ions.push({
        ...kind,
        number: ions.number[at],
        error: ions.error[at] / 10,
        holdsPartner: kind.carries === packed.partner,
        stubMass: stubs.get(kind.carries) ?? null,
      });
    }
    return { ...scan, level: scan.side === null ? 2 : 3, peaks: own };
  }

  return (link) => (byLink.get(link.index) ?? []).map(unpacked);
})();
