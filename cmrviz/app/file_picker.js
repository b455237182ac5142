// The browser's half of FilePicker (uploads.py).

// In base 64 a piece stays under the 10 MB that Jupyter allows a message, and under Bokeh's 20 MB.
const PIECE_BYTES = 3 * 2 ** 20

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "")
    reader.onerror = reject
    reader.readAsDataURL(blob)
  })
}

export function render({model}) {
  const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
  const button = Object.assign(document.createElement("button"), {textContent: "Choose a file"})
  button.onclick = () => input.click()
  input.onchange = async () => {
    const [file] = input.files
    if (file === undefined) {
      return
    }
    const {name, size} = file
    button.disabled = input.disabled = true
    try {
      // Of a file that is empty or too large only the name and size are sent, and the server says what is wrong.
      const end = size > model.max_bytes ? 0 : size
      let offset = 0
      do {
        const data = await base64(file.slice(offset, Math.min(offset + PIECE_BYTES, end)))
        model.send_msg({name, size, offset, data})
        offset += PIECE_BYTES
      } while (offset < end)
    } catch {
      model.send_msg({name, size, is_unreadable: true})
    } finally {
      button.disabled = input.disabled = false
      input.value = ""  // so that the same file can be chosen again
    }
  }
  const box = document.createElement("div")
  box.append(button, input)
  return box
}
