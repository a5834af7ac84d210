// Taking files in, and listing them.

import { button, byId, el, fill, select } from "../ui/dom.js";

// The form fields of an upload.
const ROLES = [
  ["file", "Auto"],
  ["catch", "Catches"],
  ["index", "Indices"],
  ["errors", "Errors"],
  ["effort", "Effort"],
];
const LARGE_BYTES = 2 ** 20;

/** Files may be dropped anywhere, since a browser would otherwise leave the page to show them. */
export function receiveFiles(onFiles) {
  const input = byId("file-input");
  byId("choose-files").onclick = () => input.click();
  input.onchange = () => {
    onFiles([...input.files]);
    // So that the same file can be chosen again once it is mended.
    input.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      // A table at age has a drop zone of its own.
      const isTaken = event.defaultPrevented;
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop" && !isTaken) onFiles([...event.dataTransfer.files]);
    });
  }
}

/** New files join the list. One of the same name is replaced, and keeps its role. */
export function withFiles(uploads, files) {
  const own = uploads.filter(({ isSample }) => !isSample);
  const named = (name) => files.find((file) => file.name === name);
  const added = files.filter(({ name }) => !own.some(({ file }) => file.name === name));
  return [
    ...own.map((upload) => ({ ...upload, file: named(upload.file.name) ?? upload.file })),
    ...added.map((file) => ({ file, role: "file" })),
  ];
}

/** A large table of text is sent as gzip, so that a whole export fits in a request's body. */
export async function compressed(file) {
  if (file.size < LARGE_BYTES || !/\.(csv|tsv|txt|json)$/i.test(file.name)) return file;
  return new Response(file.stream().pipeThrough(new CompressionStream("gzip"))).blob();
}

/** An upload is a `file` with its `role`. */
export function listUploads(uploads, onChange) {
  const item = (upload, place) => {
    const { name } = upload.file;
    const role = select(ROLES, upload.role, {
      id: `role-${place}`,
      "aria-label": `What ${name} holds`,
      onchange: () => onChange(uploads.with(place, { ...upload, role: role.value })),
    });
    const remove = () => {
      onChange(uploads.toSpliced(place, 1));
      byId("choose-files").focus();
    };
    return el(
      "li",
      {},
      el("span", {}, name),
      role,
      button("×", remove, { class: "remove", "aria-label": `Remove ${name}` }),
    );
  };
  fill(byId("files"), uploads.map(item));
}
