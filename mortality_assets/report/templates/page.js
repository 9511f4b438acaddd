// Draws each of the papers' charts once its section is open, and again when its width changes. Printing scales the drawing.
function keepDrawn(box) {
  const source = box.firstElementChild.textContent;
  let drawnAt = 0;
  let drawing = Promise.resolve();
  new ResizeObserver(() => {
    const width = Math.floor(box.clientWidth);
    if (!width || width === drawnAt || (drawnAt && matchMedia("print").matches)) return;
    drawnAt = width;
    drawing = drawing.then(async (previous) => {
      if (width !== drawnAt) return previous;
      previous?.finalize();
      const spec = { ...JSON.parse(source), width };
      const hasRowLabels = spec.layer[0].encoding.y?.type === "nominal";
      if (width < 620) spec.config.legend.columns = hasRowLabels && width < 400 ? 1 : 2;
      spec.config.axisY = { labelLimit: Math.max(135, width * 0.3) };
      spec.config.axisTemporal = { tickCount: Math.max(3, Math.floor(width / 110)) };
      const result = await vegaEmbed(box, spec, { renderer: "svg", actions: false });
      box.dataset.drawn = width;
      return result;
    });
  }).observe(box);
}

for (const section of document.querySelectorAll("details.paper")) {
  section.addEventListener("toggle", () => section.querySelectorAll(".chart").forEach(keepDrawn), { once: true });
}
