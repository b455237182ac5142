// Shows the frame whose number is the plot's first tag. A frame lists [model, {property: position in `values`}].
const looked_up = (positions) => Object.fromEntries(Object.entries(positions).map(([name, at]) => [name, values[at]]))
for (const [model, properties] of frames[cb_obj.tags[0]] ?? []) {
  const news = "data" in properties ? {data: looked_up(properties.data)} : looked_up(properties)
  model.setv(news)
}
