// The size is checked here, since a message that is too large never reaches Python.
async function described(files, mostBytes) {
  const fits = files.reduce((bytes, file) => bytes + file.size, 0) <= mostBytes;
  return Promise.all(
    files.map(async (file) => ({
      name: file.name,
      size: file.size,
      content: fits ? new DataView(await file.arrayBuffer()) : null,
    })),
  );
}

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  const button = document.createElement("button");
  button.className = "jupyter-button widget-button widget-upload";
  const label = () => (button.textContent = model.get("description"));
  label();
  model.on("change:description", label);
  button.addEventListener("click", () => {
    input.value = ""; // or choosing the same file again would be no change
    input.click();
  });
  input.addEventListener("change", async () => {
    model.set("value", await described([...input.files], model.get("most_bytes")));
    model.save_changes();
  });
  el.append(button);
}

export default { render };
