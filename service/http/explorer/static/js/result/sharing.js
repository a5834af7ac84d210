// Taking a view away: its report, its link, its curl command and its downloads.

import { urlOf } from "../api.js";
import { apiKey } from "../key.js";
import { linkTo } from "../link.js";
import { state } from "../state.js";
import { button, byId, el } from "../ui/dom.js";
import { toast } from "../ui/messages.js";

const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The key is left to an environment variable, since commands get pasted into reports. */
function curlCommand(name, request) {
  return [
    `curl --silent --show-error --fail-with-body ${shellQuoted(urlOf(`v1/${name}`))}`,
    ...(apiKey() ? ['--header "X-API-Key: $SHOAL_API_KEY"'] : []),
    "--header 'Content-Type: application/json'",
    `--data-binary ${shellQuoted(JSON.stringify(request))}`,
  ].join(" \\\n  ");
}

async function copy(text, done) {
  try {
    await navigator.clipboard.writeText(text);
    toast(done);
  } catch {
    // There is no clipboard over plain HTTP.
    byId("copy-text").value = text;
    byId("copy-dialog").showModal();
    byId("copy-text").select();
  }
}

async function download(solution, query, filename) {
  try {
    const href = URL.createObjectURL(await (await solution.as(query)).blob());
    el("a", { href, download: filename }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    toast(error.message);
  }
}

/** `about` is the chart's `usermeta.shoal`, which lists the tables that this answer has. */
function downloadMenu(id, name, solution, about) {
  const menu = el("details", { class: "menu" }, el("summary", { id }, "Download"));
  const close = () => {
    menu.open = false;
    byId(id).focus();
  };
  const item = (label, format, view) =>
    button([el("span", {}, label), " ", el("b", {}, format.toUpperCase())], () => {
      close();
      download(
        solution,
        { format, view },
        `${["shoal", name, view].filter(Boolean).join("-")}.${format}`,
      );
    });
  const items = [
    item("The whole answer", "json"),
    about?.tables.map((table) => item(table.title, "csv", table.name)),
    about && ["svg", "png"].map((format) => item("This chart", format, about.view)),
  ];
  menu.append(el("div", { class: "menu-items" }, items));
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  return menu;
}

for (const type of ["click", "focusin"]) {
  addEventListener(type, ({ target }) => {
    const menu = document.querySelector(".menu[open]");
    // Safari gives focus to what holds a clicked button, and not to the button.
    const inside = menu?.contains(target) || (type === "focusin" && target.contains?.(menu));
    if (menu && !inside) menu.open = false;
  });
}

export function sharing(prefix, { analysis: { name }, request, solution }, about, pinButton) {
  const copyLink = async () => copy(await linkTo(state), "Link copied");
  const report = () => download(solution, { format: "html" }, `shoal-${name}-report.html`);
  const copyCurl = () => copy(curlCommand(name, request), "Command copied");
  return el(
    "div",
    { class: "sharing" },
    pinButton,
    button("Report", report, {
      id: `${prefix}-report`,
      class: "primary",
      title: "Save the whole answer as one page, to read, print or send",
    }),
    button("Copy link", copyLink, { id: `${prefix}-link` }),
    button("Copy as curl", copyCurl, { id: `${prefix}-curl` }),
    downloadMenu(`${prefix}-download`, name, solution, about),
  );
}
