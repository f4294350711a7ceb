/* Draws the payload of webmap.py on a Leaflet map. */
function (map, data) {
  const element = (tag, className, text, parent) => {
    const node = L.DomUtil.create(tag, className, parent);
    node.textContent = text;
    return node;
  };
  element("style", "", data.css, document.head);
  map.getContainer().style.background = data.colours.water;
  map.attributionControl.setPrefix("Leaflet").addAttribution(
    '© <a href="https://www.openstreetmap.org/copyright" target="blank">OpenStreetMap</a> contributors, GeoNames, ' +
    '<a href="https://simplemaps.com/data/us-zips" target="blank">SimpleMaps</a>');

  const [west, south, east, north] = data.bounds;
  const legend = element("div", "cbr-legend", "", map.getContainer());
  L.DomEvent.disableClickPropagation(legend);
  element("strong", "", data.legendTitle, legend);
  for (const key of data.legend) {
    const entry = element("div", "", "", legend), swatch = element("i", key.width ? "" : "dot", "", entry);
    swatch.style.background = key.colour;
    if (key.width) swatch.style.height = key.width + "px";
    element("span", "", key.label, entry);
  }
  const fit = () => {
    const size = map.getSize(), under = legend.offsetHeight;
    if (size.x < 200 || size.y < under + 120) return;
    map.getContainer().style.setProperty("--legend", under + "px");
    map.fitBounds([[south, west], [north, east]],
      { paddingTopLeft: [95, 42], paddingBottomRight: [55, under + 40], animate: false });
  };
  fit();

  const unpack = (packed) => {
    let x = 0, y = 0, at = 0;
    return packed.counts.map((count) => Array.from({ length: count }, () => {
      x += packed.steps[at++];
      y += packed.steps[at++];
      return [x / packed.scale, y / packed.scale];
    }));
  };
  const latLngs = (packed) => unpack(packed).map((line) => line.map(([x, y]) => [y, x]));
  const valueAt = (column, row) => column.values[column.codes ? column.codes[row] : 0];
  const popupFor = (columns, row) => {
    const box = element("div", "cbr-popup", "");
    element("strong", "", valueAt(columns[0], row), box);
    const table = element("table", "", "", box);
    for (const column of columns.slice(1)) {
      if (valueAt(column, row) === "") continue;
      const line = element("tr", "", "", table);
      element("th", "", column.label, line);
      element("td", "", valueAt(column, row), line);
    }
    return box;
  };
  const popupOptions = { maxWidth: 380, minWidth: 200 };
  const canvasAt = (pane, zIndex, tolerance) => {
    map.createPane(pane).style.zIndex = zIndex;
    return L.canvas({ pane, tolerance, padding: 0.4 });
  };
  const ground = canvasAt("ground", 150, 0), beneath = canvasAt("beneath", 300, 0), above = canvasAt("above", 400, 7);
  map.createPane("towns").style.zIndex = 450;

  const overlays = {};
  const groupFor = (name) => overlays[name] || (overlays[name] = L.layerGroup().addTo(map));
  L.polygon(latLngs(data.land).map((ring) => [ring]), {
    renderer: ground, interactive: false, color: data.colours.border, weight: 1, fillColor: data.colours.land,
    fillOpacity: 1, fillRule: "nonzero",
  }).addTo(map);

  const stacked = [], vertices = [];
  for (const layer of data.lines) {
    const features = unpack(layer.shapes).map((coordinates, row) => (
      { type: "Feature", id: row, geometry: { type: "LineString", coordinates } }));
    for (const feature of features) vertices.push(feature.geometry.coordinates);
    const style = (feature) => ({
      color: valueAt(layer.colours, feature.id), weight: valueAt(layer.widths, feature.id),
      dashArray: layer.dashed ? "4 8" : null,
    });
    // Wider lines go on top, so that a hotspot is never hidden by its neighbours.
    features.sort((a, b) => style(a).weight - style(b).weight);
    const drawn = L.geoJSON(features, { renderer: above, style, interactive: Boolean(layer.popups) });
    if (layer.popups) {
      drawn.on("click", (event) => {
        // The canvas reports the topmost line within the tolerance. The nearest one is what was meant.
        const away = (line) => line.closestLayerPoint(event.layerPoint)?.distance ?? Infinity;
        const nearest = drawn.getLayers().reduce((a, b) => (away(b) < away(a) ? b : a), event.propagatedFrom);
        L.popup(popupOptions).setLatLng(event.latlng).setContent(popupFor(layer.popups, nearest.feature.id)).openOn(map);
      });
    }
    stacked.push(drawn.addTo(groupFor(layer.name)));
  }

  const labelled = [];
  for (const layer of data.markers) {
    layer.points.forEach(([x, y], row) => {
      let marker;
      if (layer.style === "dot") {
        marker = L.circleMarker([y, x], {
          renderer: above, radius: 5.5, color: "#fff", weight: 1.5, fillColor: layer.colour, fillOpacity: 1 });
        stacked.push(marker);
      } else {
        const html = element("div", "cbr-" + layer.style, "");
        html.style.color = layer.colour;
        element("span", "", layer.labels[row], html);
        marker = L.marker([y, x], {
          icon: L.divIcon({ html, className: "", iconSize: [0, 0], popupAnchor: [0, -26] }),
          interactive: Boolean(layer.popups), keyboard: Boolean(layer.popups), zIndexOffset: 5000 - 200 * row });
        labelled.push([y, x, layer.labels[row], layer.style, html]);
      }
      if (layer.popups) marker.bindPopup(() => popupFor(layer.popups, row), popupOptions);
      marker.addTo(groupFor(layer.name));
    });
  }
  map.on("overlayadd", () => stacked.forEach((layer) => layer.bringToFront()));

  L.polyline(latLngs(data.network), { renderer: beneath, interactive: false, color: data.colours.track, weight: 1.1 })
    .addTo(groupFor("Rail network"));
  if (data.band.counts.length) {
    // A round-ended line as wide as the zone is its exact outline, at any zoom.
    const band = L.polyline(latLngs(data.band), {
      renderer: beneath, interactive: false, color: data.colours.zone, opacity: 0.15, noClip: true });
    const widen = () => {
      const metersPerPixel = 40075017 * Math.cos(map.getCenter().lat * Math.PI / 180) / 256 / 2 ** map.getZoom();
      band.setStyle({ weight: 2 * data.radiusMeters / metersPerPixel });
    };
    widen();
    map.on("moveend", widen);
    band.addTo(groupFor("Evacuation band"));
  }
  if (data.circle) {
    L.circle([data.circle[1], data.circle[0]], {
      renderer: beneath, interactive: false, radius: data.radiusMeters, color: "#c23b22", weight: 2, fillOpacity: 0.12,
    }).addTo(map);
  }

  const names = groupFor("Town names");
  const placeNames = () => {
    names.clearLayers();
    const size = map.getSize(), taken = [], written = [];
    const boxOf = (y, x, text, drop) => {
      const at = map.latLngToContainerPoint([y, x]), half = 3.6 * text.length + 14;
      return L.bounds([at.x - half, at.y + drop - 15], [at.x + half, at.y + drop + 15]);
    };
    const badges = [];
    for (const [y, x, text, style, html] of labelled) {
      const at = map.latLngToContainerPoint([y, x]);
      html.hidden = style === "badge" && badges.some((other) => other.distanceTo(at) < 21);
      if (style === "badge" && !html.hidden) badges.push(at);
      // A badge claims only its disc, so that the town it stands over keeps its name.
      const disc = L.bounds([at.x - 8, at.y - 30], [at.x + 8, at.y - 18]);
      if (!html.hidden) taken.push(style === "stop" ? boxOf(y, x, text, 14) : disc);
    }
    taken.push(L.bounds([0, 0], [46, 120]), L.bounds([size.x - 80, 0], [size.x, 44]));
    const frame = L.bounds([0, 0], [size.x, size.y - legend.offsetHeight - 24]), inView = map.getBounds();
    const cells = new Map(); // One point in each 3-pixel cell keeps a network-wide map quick.
    for (const [x, y] of vertices.flat()) {
      const at = map.latLngToContainerPoint([y, x]);
      if (frame.contains(at)) cells.set(Math.round(at.x / 3) * 1e4 + Math.round(at.y / 3), at);
    }
    const onRoute = [...cells.values()];
    const clearOfRoute = (box) => !onRoute.some((at) => (
      at.x > box.min.x + 12 && at.x < box.max.x - 12 && at.y > box.min.y + 4 && at.y < box.max.y - 4));
    for (const [y, x, name] of data.towns) {
      if (!inView.contains([y, x])) continue;
      if (written.some((other) => other.intersects(boxOf(y, x, name, 9)))) continue;
      // A name moves down a little to keep off the route, and is left out if that is not enough.
      const lower = [0, 6, 12, 18, 24].find((pixels) => {
        const box = boxOf(y, x, name, 9 + pixels);
        return frame.contains(box) && !taken.some((other) => other.intersects(box)) && clearOfRoute(box);
      });
      if (lower === undefined) continue;
      const html = element("div", "cbr-town", name), box = boxOf(y, x, name, 9 + lower);
      html.style.paddingTop = lower + "px";
      const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
      L.marker([y, x], { icon, pane: "towns", interactive: false, keyboard: false }).addTo(names);
      taken.push(box);
      if (written.push(box) > 32) break;
    }
  };
  map.on("moveend", placeNames);
  placeNames();

  overlays["USGS topo map (online)"] = L.tileLayer(
    "https://basemap.nationalmap.gov/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}",
    { maxNativeZoom: 16, attribution: "USGS The National Map" });
  if (!data.fromDisk) {
    overlays["OpenStreetMap (online)"] = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png");
  }
  L.control.layers(null, overlays).addTo(map);

  const reset = element("button", "cbr-fit", "Fit");
  reset.title = "Go back to the first view";
  reset.onclick = fit;
  L.DomEvent.disableClickPropagation(reset);
  Object.assign(L.control({ position: "topleft" }), { onAdd: () => reset }).addTo(map);

  // The wheel scrolls the page until the map has been clicked. The frame may get its size only after the first draw.
  map.scrollWheelZoom.disable();
  map.on("click", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
  let touched = false;
  map.getContainer().addEventListener("pointerdown", () => { touched = true; }, true);
  let fitted = map.getCenter();
  new ResizeObserver(() => {
    if (!map.getContainer().clientWidth) return;
    const moved = touched || map.getCenter().distanceTo(fitted) > 1;
    map.invalidateSize({ animate: false });
    if (!moved) {
      fit();
      fitted = map.getCenter();
    }
  }).observe(map.getContainer());
  window.cbrMap = map;
}
