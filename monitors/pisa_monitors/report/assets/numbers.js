"use strict";

// Numbers as a person writes them, as in measures/numbers.py. Beyond these, the zeros would have to be counted.
const [LEAST_PLAIN, MOST_PLAIN] = [1e-4, 1e12];
const ALL_DIGITS = 17;
const numberFormats = [];

// 2,200 and 0.00125, but 1.5e-9. No digit before the point is rounded away.
function numberText(value, digits = 4) {
  if (!Number.isFinite(value)) return String(value);
  const rounded = Number(value.toPrecision(digits)) + 0;
  if (rounded && !(LEAST_PLAIN <= Math.abs(rounded) && Math.abs(rounded) < MOST_PLAIN)) {
    return rounded.toExponential().replace("e+", "e");
  }
  numberFormats[digits] ??= new Intl.NumberFormat("en-US", { maximumSignificantDigits: digits });
  if (Math.abs(value) >= 10 ** digits) return numberText(Math.round(value), ALL_DIGITS);
  return numberFormats[digits].format(digits === ALL_DIGITS ? value + 0 : rounded);
}

// With the digits that it takes to tell them apart.
function distinctTexts(values, digits = 4) {
  const texts = values.map((value) => numberText(value, digits));
  return digits < ALL_DIGITS && new Set(texts).size < new Set(values).size ? distinctTexts(values, digits + 1) : texts;
}

// NaN for what is no number. A comma only groups thousands, as on this page.
function parsedNumber(text) {
  const plain = text.trim().replace("\u2212", "-");
  const isNumber = /^[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)(e[-+]?\d+)?$/i.test(plain);
  const mayHaveADecimalComma = /^[^,.]*,[^,.]*$/.test(plain);
  const number = isNumber && !mayHaveADecimalComma ? Number(plain.replaceAll(",", "")) : NaN;
  return Number.isFinite(number) ? number : NaN;
}
