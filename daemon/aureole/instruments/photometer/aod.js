// Level 1 values, marked with the verdict of level 1.5 or 2.

import * as format from "../format.js";
import {
  ACCENT,
  GREY,
  atWavelength,
  channels,
  colour,
  daylightAxis,
  nearest,
  overTime,
  why,
} from "../panels/common.js";

const SHAPE = ["aod_at_550", "fine_aod", "coarse_aod", "fine_fraction"].flatMap((name) => [
  name,
  `${name}_uncertainty`,
]);

function byVerdict(all) {
  // That flag explains the channels without a value, and would mislead beside one that has it.
  const rows = all.map((row) => ({ ...row, flags: row.flags.filter((f) => f !== "gas_band") }));
  return {
    kept: rows.filter(({ accepted }) => accepted),
    rejected: rows.filter(({ accepted }) => accepted === false),
    waiting: rows.filter(({ accepted }) => accepted == null),
  };
}

/** Cloud can be a hundred times thicker than the aerosol, so it must not set the scale. */
const doubtful = ({ rejected, waiting }, value, suffix = "") =>
  [
    { label: `Screened out${suffix}`, shape: "crosses", points: overTime(rejected, value) },
    { label: `Pending${suffix}`, shape: "rings", points: overTime(waiting, value) },
  ].map((mark) => ({ ...mark, colour: GREY, pinned: true }));

function angstromChart(sorted, day) {
  const value = (row) => row.angstrom;
  const kept = {
    label: "Accepted",
    shape: "dots",
    colour: ACCENT,
    points: overTime(sorted.kept, value),
  };
  return {
    x: daylightAxis(day),
    y: { label: "Ångström exponent", include: [0, 2] },
    marks: [kept, ...doubtful(sorted, value)],
  };
}

function partsChart(split, day) {
  const part = (label, name, shade) => ({
    label,
    shape: "dots",
    colour: shade,
    points: overTime(split, (row) => row[name]),
  });
  return {
    x: daylightAxis(day),
    y: { label: "AOD at 500 nm", include: [0] },
    marks: [part("Fine", "fine_aod", ACCENT), part("Coarse", "coarse_aod", colour(5))],
  };
}

/** A photometer that lacks the channels has no such figures. */
function shapeFigures(last) {
  const figure = (label, name, decimals) => {
    const error = last[`${name}_uncertainty`];
    const suffix = Number.isFinite(error) ? ` ± ${format.fixed(error, decimals)}` : "";
    return Number.isFinite(last[name]) ? [[label, format.fixed(last[name], decimals, suffix)]] : [];
  };
  return [
    ...figure("550 nm", "aod_at_550", 3),
    ...figure("Fine, 500 nm", "fine_aod", 3),
    ...figure("Coarse, 500 nm", "coarse_aod", 3),
    ...figure("Fine fraction", "fine_fraction", 2),
  ];
}

export default {
  title: "Aerosol optical depth",
  order: 10,
  fields: ["reading", "wavelength_nm", "aod", "angstrom", ...SHAPE],
  wide: true,
  draw(rows, day) {
    const sorted = byVerdict(rows);
    const measured = channels(
      rows.flatMap((row) => row.wavelength_nm.filter((_, index) => row.aod[index] !== null)),
    );
    if (!measured.length) return { note: `No values. Flags: ${why(rows.at(-1))}.` };
    const nm = nearest(measured.map((channel) => channel.nm));
    const name = `${Math.round(nm)} nm`;
    const reference = (row) => atWavelength(row, "aod", nm);
    const values = sorted.kept.map(reference).filter(Number.isFinite);
    const last = sorted.kept.at(-1);
    const split = sorted.kept.filter((row) => Number.isFinite(row.fine_aod));
    const marks = measured.map((channel) => ({
      ...channel,
      shape: "dots",
      points: overTime(sorted.kept, (row) => atWavelength(row, "aod", channel.nm)),
    }));
    return {
      figures: [
        [
          `${name}${last ? ` at ${format.minute(last.time)}` : ""}`,
          format.fixed(last && reference(last), 3),
        ],
        ["Mean", format.fixed(values.reduce((a, b) => a + b, 0) / values.length, 3)],
        ["Ångström", format.fixed(last?.angstrom, 2)],
        ...shapeFigures(last ?? {}),
        ["Accepted", `${format.count(sorted.kept.length)} of ${format.count(rows.length)}`],
      ],
      charts: [
        {
          x: daylightAxis(day),
          y: { label: "AOD", include: [0] },
          marks: [...marks, ...doubtful(sorted, reference, ` (${name})`)],
          weight: split.length ? 4 : 2, // the two lesser charts then share a row
        },
        ...(split.length ? [partsChart(split, day)] : []),
        angstromChart(sorted, day),
      ],
    };
  },
};
