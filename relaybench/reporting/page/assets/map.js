"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const svg = byId("canvas"), frame = svg.parentElement, tooltip = byId("tooltip");
  const { nodes, links, nodeLabels, linkLabels, metresPerUnit } = JSON.parse(byId("details").text);
  const { width, height } = svg.viewBox.baseVal;
  const MAX_ZOOM = 64, PRINT_WIDTH_PX = 700;
  const view = { x: 0, y: 0, zoom: 1 };
  const pointers = new Map();
  let draggedPx = 0;

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const unitsPerPx = () => width / view.zoom / svg.clientWidth;

  function draw(widthPx = svg.clientWidth) {
    const [w, h] = [width / view.zoom, height / view.zoom];
    view.x = clamp(view.x, 0, width - w);
    view.y = clamp(view.y, 0, height - h);
    svg.setAttribute("viewBox", `${view.x} ${view.y} ${w} ${h}`);
    svg.style.setProperty("--pin", (w / widthPx) * (widthPx < 500 && view.zoom < 2 ? 0.75 : 1));
    frame.classList.toggle("zoomed", view.zoom > 1);
    frame.classList.toggle("close", view.zoom >= 4);
    drawScale(w * metresPerUnit);
  }

  function drawScale(spanM) {
    const decade = 10 ** Math.floor(Math.log10(spanM / 4));
    const lengthM = decade * [5, 2, 1].find((step) => step * decade <= spanM / 4);
    byId("scale").style.width = `${(100 * lengthM) / spanM}%`;
    byId("scale").textContent = lengthM < 1000 ? `${+lengthM.toFixed(3)} m` : `${lengthM / 1000} km`;
  }

  function toMap({ clientX, clientY }) {
    const box = svg.getBoundingClientRect(), units = unitsPerPx();
    return [view.x + (clientX - box.left) * units, view.y + (clientY - box.top) * units];
  }

  function zoomAbout([x, y], factor) {
    const zoom = clamp(view.zoom * factor, 1, MAX_ZOOM), kept = view.zoom / zoom;
    Object.assign(view, { x: x - (x - view.x) * kept, y: y - (y - view.y) * kept, zoom });
    show(null);
    draw();
  }

  function distanceToLink([x, y], link) {
    const [x1, y1] = nodes[link[0]], [x2, y2] = nodes[link[1]], dx = x2 - x1, dy = y2 - y1;
    const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
  }

  function nearest(items, distance) {
    let best = [null, Infinity];
    for (const item of items) {
      const away = distance(item);
      if (away <= best[1]) best = [item, away];
    }
    return best;
  }

  // By distance, not by hit: a finger is wider than a line.
  function find(event) {
    const at = toMap(event), px = unitsPerPx(), reach = px * (event.pointerType === "touch" ? 22 : 9);
    const [node, toNode] = nearest(nodes, ([x, y]) => Math.hypot(x - at[0], y - at[1]));
    const [link, toLink] = nearest(links, (each) => distanceToLink(at, each));
    if (toNode <= reach && toNode <= toLink + 4 * px) {
      const [x, y, title, ...values] = node;
      return { title, labels: nodeLabels, values, path: `M${x} ${y}h0` };
    }
    if (toLink > reach) return null;
    const [a, b] = [nodes[link[0]], nodes[link[1]]];
    const path = `M${a[0]} ${a[1]}L${b[0]} ${b[1]}`;
    return { title: `${a[2]} – ${b[2]}`, labels: linkLabels, values: link.slice(2), path };
  }

  // Names are other people's text, so they are only ever set as text.
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

  function show(found, event) {
    tooltip.hidden = !found;
    byId("chosen").setAttribute("d", found ? found.path : "");
    if (!found) return;
    const list = element("dl", "");
    found.values.forEach((value, n) => {
      if (value) list.append(element("dt", found.labels[n]), element("dd", value));
    });
    tooltip.replaceChildren(element("strong", found.title), list);
    const box = frame.getBoundingClientRect(), { offsetWidth: w, offsetHeight: h } = tooltip;
    const above = event.clientY + h + 24 > innerHeight;
    tooltip.style.left = `${clamp(event.clientX - box.left + 14, 0, box.width - w)}px`;
    tooltip.style.top = `${event.clientY - box.top + (above ? -h - 18 : 18)}px`;
  }

  function drag(event) {
    const last = pointers.get(event.pointerId);
    const other = [...pointers.values()].find((each) => each !== last);
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    pointers.set(event.pointerId, event);
    draggedPx += apart(event, last);
    if (other) return zoomAbout(toMap(other), apart(event, other) / (apart(last, other) || 1));
    view.x -= (event.clientX - last.clientX) * unitsPerPx();
    view.y -= (event.clientY - last.clientY) * unitsPerPx();
    show(null);
    draw();
  }

  svg.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, event);
    draggedPx = 0;
  });
  svg.addEventListener("pointermove", (event) =>
    pointers.has(event.pointerId) ? drag(event) : show(find(event), event));
  svg.addEventListener("pointerup", (event) => {
    pointers.delete(event.pointerId);
    if (draggedPx < 8) show(find(event), event);
  });
  svg.addEventListener("pointerleave", (event) => {
    pointers.delete(event.pointerId);
    if (event.pointerType !== "touch") show(null);
  });
  svg.addEventListener("dblclick", (event) => zoomAbout(toMap(event), 2));
  svg.addEventListener("wheel", (event) => {
    if (view.zoom === 1 && event.deltaY >= 0) return; // the reader is scrolling past
    event.preventDefault();
    zoomAbout(toMap(event), 1.25 ** -Math.sign(event.deltaY));
  }, { passive: false });

  for (const button of frame.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => {
      const middle = [view.x + width / view.zoom / 2, view.y + height / view.zoom / 2];
      zoomAbout(middle, Number(button.dataset.zoom));
    });
  }
  byId("map").addEventListener("change", ({ target }) => {
    for (const layer of document.querySelectorAll("[data-shading]")) {
      layer.classList.toggle("off", layer.dataset.shading !== target.value);
    }
  });
  addEventListener("resize", () => draw());
  addEventListener("beforeprint", () => {
    zoomAbout([0, 0], 0);
    draw(PRINT_WIDTH_PX);
  });
  addEventListener("afterprint", () => draw());
  draw();
})();
