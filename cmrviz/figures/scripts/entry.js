// The name of the row or the column of the entry under the pointer. A pooled pixel says where its entry lies.
const tile = image.data, pool = tile.pool[0]
const across = Math.floor((special_vars.x - tile.x[0]) / pool), up = Math.floor((special_vars.y - tile.y[0]) / pool)
const shown = format == "row" ? rows.data.index[Math.round(-special_vars.y)] : columns.data.index[Math.round(special_vars.x)]
return labels.data.label[pool > 1 ? tile[format][0][up * tile.dw[0] / pool + across] : shown] ?? ""
