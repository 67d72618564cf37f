// Puts a picture into the panels, all at once. What has not changed is left alone, so that it is not drawn again.
const shown = new Map()

// JSON has no NaN, which is what breaks a line.
const withGaps = (value) => (Array.isArray(value) ? value.map(withGaps) : (value ?? NaN))

function show(picture, {sources, texts}) {
  for (const [name, content] of Object.entries(picture)) {
    const text = JSON.stringify(content)
    if (shown.get(name) == text) continue
    shown.set(name, text)
    if (typeof content != "object") texts[name][0].setv({[texts[name][1]]: content}, {sync: false})
    else sources[name].data = Object.fromEntries(Object.entries(content).map(([key, x]) => [key, withGaps(x)]))
  }
}
