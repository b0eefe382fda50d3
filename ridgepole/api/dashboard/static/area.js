// Draw the area of a job on the extent of its survey.

import { el, show, svg } from "./dom.js";
import { count, fileName, plural } from "./format.js";
import { boxCorners, Plan, union } from "./plan.js";
import { button, segments } from "./widgets.js";

const HINTS = {
  box: "Drag a box. The wheel zooms.",
  polygon: "Click each corner, then the first one again.",
  pan: "Drag to move the map.",
};

export function areaPicker() {
  let files = [];
  let crs = null;
  let tool = "box";
  let area = {}; // {bbox}, {ring} or, while a polygon is being drawn, {corners}
  let dragStart = null;
  const plan = new Plan("Extent of the survey", draw);
  const note = el("p.empty.over");
  const extent = el("span.muted");
  const chosen = el("output");
  const tools = segments("Tool", { box: "Box", polygon: "Polygon", pan: "Pan" }, tool, (value) => {
    tool = value;
    set(area.corners ? {} : area);
  });

  function draw() {
    const corners = area.bbox ? boxCorners(area.bbox) : (area.ring ?? area.corners ?? []);
    return [
      files.map(({ url, bounds }) => [
        plan.shape(boxCorners(bounds), { class: "file" }, svg("title", {}, url)),
        plan.caption(bounds, fileName(url)),
      ]),
      corners.length > 0 && plan.shape(corners, { class: area.corners ? "area open" : "area" }),
      corners
        .map((corner) => plan.toScreen(corner))
        .map(([cx, cy]) => svg("circle", { cx, cy, r: 4 })),
    ];
  }

  function set(value) {
    area = value;
    plan.pans = tool === "pan";
    plan.node.classList.toggle("drawing", !plan.pans);
    if (area.bbox) show(chosen, `Box ${area.bbox.join(", ")}`);
    else if (area.ring) show(chosen, `Polygon of ${area.ring.length} corners`);
    else show(chosen, `The whole survey. ${files.length ? HINTS[tool] : ""}`);
    plan.render();
  }

  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) * plan.shown.scale > 8;

  function addCorner(point) {
    const corners = area.corners ?? [];
    if (corners.every((corner) => apart(corner, point))) set({ corners: [...corners, point] });
    else if (corners.length >= 3) set({ ring: corners });
  }

  plan.canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !files.length) return;
    if (tool === "polygon") addCorner(plan.toWorld(event));
    if (tool !== "box") return;
    dragStart = plan.toWorld(event);
    plan.canvas.setPointerCapture(event.pointerId);
  });
  plan.canvas.addEventListener("pointermove", (event) => {
    const end = dragStart && plan.toWorld(event);
    if (!end || !apart(dragStart, end) || end.some((value, at) => value === dragStart[at])) return;
    set({
      bbox: union([
        [...dragStart, ...dragStart],
        [...end, ...end],
      ]),
    });
  });
  plan.canvas.addEventListener("lostpointercapture", () => (dragStart = null));

  /** Show a survey's files, or a message in their place. An area stays if the extent does. */
  function showSurvey(survey, message) {
    files = survey?.files.filter((file) => file.bounds) ?? [];
    show(note, message).hidden = files.length > 0;
    plan.canvas.style.visibility = files.length ? "" : "hidden";
    const points = files.reduce((sum, file) => sum + (file.points ?? 0), 0);
    crs = survey?.crs;
    const system = crs?.length > 40 ? "a CRS without a code" : (crs ?? "no CRS");
    show(
      extent,
      files.length > 0 && `${plural(files.length, "file")}, ${count(points)} points, ${system}`,
    );
    const bounds = files.length ? union(files.map((file) => file.bounds)) : null;
    const same = String(bounds) === String(plan.bounds);
    if (!same) plan.fit(bounds);
    set(same ? area : {});
  }

  /** The inputs that the drawing stands for. */
  function inputs() {
    const ring = area.ring ?? area.corners;
    if (ring?.length < 3) throw new Error("The area needs three corners: finish it or clear it.");
    const named = /^\w+:\d+/.test(crs) && { crs: { type: "name", properties: { name: crs } } };
    if (ring) return { area: { type: "Polygon", coordinates: [[...ring, ring[0]]], ...named } };
    return area.bbox ? { bbox: area.bbox } : {};
  }

  const node = el(
    "section.card.area-card",
    {},
    el(
      "header",
      {},
      el("h2", {}, "Area"),
      extent,
      tools,
      button("Clear", () => set({})),
    ),
    el("div.view", {}, plan.node, note),
    el("footer", {}, chosen),
  );
  return { node, showSurvey, inputs };
}
