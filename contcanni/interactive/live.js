// JupyterLab keeps the Enter key from the boxes, which would then take a value only when they are left.
document.addEventListener("keydown", (event) => {
  const box = event.composedPath()[0]
  if (event.key == "Enter" && box.matches?.("input.bk-input")) box.dispatchEvent(new Event("change"))
}, true)

export default (page) => show(JSON.parse(page.carrier.data.picture[0]), page)
