// Shows the pictures that were computed beforehand. `sets` has one packed entry for each setting of the further sliders.
const unpacked = new Map()
let picked = null // the heights of the solution last shown by choice
let filledIn = null // the value that we gave the list of solutions, as against the user
let newest = 0

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0))
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))
  return new Response(stream).json()
}

const position = (slider) => slider.categories.indexOf(slider.value)

function nearest(items, distance) {
  const distances = items.map(distance)
  return distances.indexOf(Math.min(...distances))
}

function gap(choice) {
  const heights = choice.picture.chosen.y
  const otherKind = picked.isCycle !== undefined && picked.isCycle != choice.isCycle
  return Math.min(...heights.map((y) => Math.abs(y - picked.height))) + (otherKind ? 1e100 : 0)
}

export default async function update(page, event) {
  const {free, values, sliders, select, sets} = page
  if (event === select && select.value == filledIn) return
  if (event.event_name == "tap") {
    picked = {height: event.y}
    free.setv({value: free.categories[nearest(values, (value) => Math.abs(value - event.x))]})
  }
  const number = sliders.reduce((sum, slider) => sum * slider.categories.length + position(slider), 0)
  if (!unpacked.has(number)) unpacked.set(number, unpack(sets[number]))
  const turn = ++newest
  const set = await unpacked.get(number)
  if (turn != newest) return
  show(set.picture, page)
  if (!set.moments) return // it has only a message, and the last good view stays
  const moment = set.moments[position(free)]
  let chosen = moment.chosen
  if (event === select) chosen = Number(select.value)
  else if (picked && moment.choices.length) chosen = nearest(moment.choices, gap)
  const choice = moment.choices[chosen]
  const isFollowed = picked && choice && (picked.isCycle ?? choice.isCycle) == choice.isCycle
  if (isFollowed || (choice && event === select)) picked = {height: choice.picture.chosen.y[0], isCycle: choice.isCycle}
  show({...moment.picture, ...(picked && choice ? choice.picture : {})}, page)
  const options = moment.choices.map((choice, k) => [String(k), choice.description])
  filledIn = String(choice ? chosen : 0)
  select.setv({options: options.length ? options : [["0", "none at this value"]], value: filledIn})
}
