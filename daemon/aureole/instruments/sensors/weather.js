import * as format from "../format.js";
import { ACCENT, colour, overTime } from "../panels/common.js";

const GAP_S = 300;
// A scale reaches this far on both sides of a value, or a steady one's last digit would fill it.
const LEAST_REACH = 1;

// Each is a field, its name, its unit, the decimals of its figure, and its colour.
const QUANTITIES = [
  ["pressure_hpa", "Pressure", "hPa", 1, ACCENT],
  ["temperature_c", "Temperature", "°C", 1, colour(7)],
  ["humidity_percent", "Humidity", "%", 0, colour(3)],
];

const around = (value) => [value - LEAST_REACH, value + LEAST_REACH];

export default {
  title: "Weather",
  order: 25,
  fields: [...QUANTITIES.map(([field]) => field), "rain_mm_per_h", "raining"],
  wide: true,
  draw(rows, day) {
    const x = { type: "clock", label: "Time (UTC)", include: [day.start_s, day.end_s] };
    const known = (field) => rows.filter((row) => (row[field] ?? null) !== null);
    const measured = QUANTITIES.filter(([field]) => known(field).length);
    const last = rows.at(-1);
    const figures = measured.map(([field, name, unit, decimals]) => [
      name,
      format.fixed(last[field], decimals, ` ${unit}`),
    ]);
    const charts = measured.map(([field, name, unit, decimals, colour]) => ({
      x,
      y: { label: `${name} (${unit})`, decimals, include: around(known(field)[0][field]) },
      marks: [{ shape: "line", colour, points: overTime(rows, (row) => row[field]), gapS: GAP_S }],
    }));
    if (known("raining").length) {
      figures.push(["Precipitation", { true: "yes", false: "no" }[last.raining] ?? "unknown"]);
    }
    // Hail has no rate, and nor has a sensor that only feels wet, so those minutes lie at zero.
    const wet = rows.filter(({ raining }) => raining);
    if (wet.length) {
      const points = overTime(wet, (row) => row.rain_mm_per_h ?? 0);
      const y = { label: "Rain in wet minutes (mm/h)", include: [0, 1] };
      charts.push({ x, y, marks: [{ shape: "dots", colour: colour(2), points }] });
    }
    return { figures, charts, note: `The figures are those of ${format.minute(last.time)}.` };
  },
};
