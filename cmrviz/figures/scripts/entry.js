// The row, the column or the value of the entry under the pointer. A pooled pixel says where its entry lies.
const [pool, part] = at.tags, tile = image.data
if (format == "value") {
  const number = part == "magnitude" ? Number((10 ** value).toPrecision(3)) : Number(value.toPrecision(6))
  return `${part == "magnitude" ? part : `${part} part`}: ${String(number).replace(/^-/, "−")}`
}
const across = Math.floor((special_vars.x - tile.x[0]) / pool), up = Math.floor((special_vars.y - tile.y[0]) / pool)
const shown = format == "row" ? rows.data.index[Math.round(-special_vars.y)] : columns.data.index[Math.round(special_vars.x)]
return labels.data.label[pool > 1 ? at.data[format][up * tile.dw[0] / pool + across] : shown] ?? ""
