// A number for a hover: six significant digits, or three if `format` is "brief". "down" and "up" round that way.
if (value == null || !Number.isFinite(value)) return "none"
const digits = format == "brief" ? 3 : 6
let shown = value
if (format == "down" || format == "up") {
  // A hundred digits tell whether anything follows the sixth.
  const [mantissa, exponent] = Math.abs(value).toExponential(100).split("e")
  const all = mantissa.replace(".", "")
  const grows = (format == "up") == (value > 0) && /[1-9]/.test(all.slice(digits))
  shown = Math.sign(value) * Number(`${Number(all.slice(0, digits)) + (grows ? 1 : 0)}e${exponent - digits + 1}`)
}
shown = Number(shown.toPrecision(digits))
const isPlain = shown == 0 || (Math.abs(shown) >= 1e-3 && Math.abs(shown) < 1e7)
return (isPlain ? String(shown) : shown.toExponential()).replace(/^-/, "−")
