// Typed numbers. 17.000 is seventeen to some people and seventeen thousand to others, so it is never guessed.

const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)$/;
const SPACED = /^[-+]?\d{1,3}(\s\d{3})+(\.\d+)?$/;
const TWO_READINGS = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** The number in `text`, or an error that says how to write it. */
export function parseNumber(text, { min = 0, max = Infinity } = {}) {
  const typed = text.trim().replace("−", "-");
  const [asWhole, asDecimal] = ["", "."].map((mark) => Number(typed.replace(/[.,]/, mark)));
  // A voltage of 1.025 pu has one reading only, since 1025 is out of range.
  if (TWO_READINGS.test(typed) && asWhole >= min && asWhole <= max) {
    const decimal = TWO_READINGS.test(String(asDecimal)) ? `${asDecimal}0` : asDecimal;
    throw new Error(`${typed} can be read in two ways. Write ${asWhole} or ${decimal}`);
  }
  if (typed.includes(",")) {
    throw new Error(`${typed} has a comma, which can be read in two ways. Write it like 15.5 or 17000`);
  }
  if (!PLAIN.test(typed) && !SPACED.test(typed)) {
    throw new Error("write a number without a unit, like 17000 or 15.5");
  }
  const value = Number(typed.replace(/\s/g, ""));
  if (value < min) throw new Error(`it must be at least ${min}`);
  if (value > max) throw new Error(`it must be at most ${max}`);
  return value;
}
