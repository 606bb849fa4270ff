// Numbers and names as the views spell them.

export const SIDE_NAMES = ["α", "β"];

export const thousands = new Intl.NumberFormat("en-US").format;

/** @type {(number: number, noun: string, plural?: string) => string} */
export const counted = (number, noun, plural = `${noun}s`) =>
  `${thousands(number)} ${number === 1 ? noun : plural}`;

/** @type {(text: string, length: number) => string} */
export const shortened = (text, length) =>
  text.length > length ? `${text.slice(0, Math.max(length - 1, 1))}…` : text;

/** @type {(number: number, decimals?: number) => string} */
export const signed = (number, decimals = 1) => `${number > 0 ? "+" : ""}${number.toFixed(decimals)}`;

/** @type {(share: number) => string} */
export const percent = (share) => `${Number((100 * share).toPrecision(2))}%`;

/**
 * A q-value, p-value or PEP with two significant digits, however small it is.
 * @type {(chance: number | null) => string}
 */
export const probability = (chance) => {
  if (chance === null) return "";
  if (chance === 0) return "0";
  return chance < 0.001 ? chance.toExponential(1) : chance.toPrecision(2);
};
