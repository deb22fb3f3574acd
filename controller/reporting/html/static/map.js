// The map of gNBs and users. All slots share one extent, so that nothing jumps.

const MAP = { margin: 16, footer: 14, maxHeight: 360, minHeight: 120, maxLabels: 16, maxLabelLength: 14 };

function extentOf(data, gnbs) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  const include = (x, y) => {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.bottom = Math.min(box.bottom, y);
    box.top = Math.max(box.top, y);
  };
  for (const gnb of gnbs) include(...gnb.position_m);
  for (const slot of data.slots) for (const user of slot.users) include(user.x, user.y);
  // One user far out of coverage would shrink all the others to a dot.
  const { left, right, bottom, top } = box;
  const near = 2 * Math.max(right - left, top - bottom) || Infinity;
  for (const user of data.slots.flatMap((slot) => slot.rejected)) {
    user.offMap = Math.max(left - user.x, user.x - right, bottom - user.y, user.y - top) > near;
    if (!user.offMap) include(user.x, user.y);
  }
  return box;
}

// Returns a function that draws a slot. `describe` puts a user into words.
function addMap(data, describe) {
  const map = byId("map");
  const gnbs = data.nodes.filter((node) => node.tier === "edge");
  const sites = new Map(gnbs.map((gnb) => [gnb.name, gnb.position_m]));
  const box = extentOf(data, gnbs);
  const [across, up] = [box.right - box.left, box.top - box.bottom].map((span) => Math.max(span, 10));
  const captions = new WeakMap();
  const captioned = (element, caption) => (captions.set(element, caption), element);
  let width = 0;
  let shown = null;

  function draw(slot) {
    shown = slot;
    const off = slot.rejected.filter((user) => user.offMap).length;
    const edge = off ? ` Drawn at the edge: ${counted(off, "user")} far outside.` : "";
    byId("pointed").textContent = `Point at a user or a gNB for its figures.${edge}`;
    if (!width) return;
    const scale = Math.min((width - 2 * MAP.margin) / across, (MAP.maxHeight - 2 * MAP.margin) / up);
    const height = Math.max(MAP.minHeight, up * scale + 2 * MAP.margin);
    const px = (x) => width / 2 + (x - (box.left + box.right) / 2) * scale;
    const py = (y) => height / 2 - (y - (box.bottom + box.top) / 2) * scale;
    const r = slot.everyone.length > 300 ? 2.2 : 4;
    const within = (at, size) => Math.min(Math.max(at, r + 1), size - r - 1);
    const few = gnbs.length <= MAP.maxLabels;

    let ties = "";
    for (const user of slot.users) {
      const site = sites.get(user.gnb);
      if (site) ties += `M${px(user.x)} ${py(user.y)}L${px(site[0])} ${py(site[1])}`;
    }
    const dots = slot.users.map((user) => {
      const look = { class: user.over ? "user over" : "user", fill: colour(user.service), r };
      return captioned(svg("circle", { cx: px(user.x), cy: py(user.y), ...look }), () => describe(user));
    });
    const crosses = slot.rejected.map((user) => {
      const [x, y] = [within(px(user.x), width), within(py(user.y), height)];
      const d = `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
      const where = user.offMap ? ` (off the map, at ${user.x}, ${user.y} m)` : "";
      return captioned(svg("path", { class: "rejected", d }), () => describe(user) + where);
    });
    const labelled = [];
    const gnbMarks = gnbs.flatMap(({ name, position_m: [x, y] }) => {
      const size = few ? 8 : 4;
      const d = `M${px(x)} ${py(y) - size}l${size} ${1.8 * size}h${-2 * size}z`;
      const caption = () => `${name}: ${counted(slot.users.filter((u) => u.gnb === name).length, "user")}`;
      const gnbMark = captioned(svg("path", { class: "gnb", d }), caption);
      const close = ([a, b]) => Math.abs(a - x) * scale < 70 && Math.abs(b - y) * scale < 14;
      if (!few || labelled.some(close)) return [gnbMark];
      labelled.push([x, y]);
      const letters = [...name];
      const cut = letters.length > MAP.maxLabelLength;
      const label = cut ? `${letters.slice(0, MAP.maxLabelLength - 1).join("")}…` : name;
      const side = px(x) < 50 ? "" : px(x) > width - 50 ? "end" : "middle";
      return [gnbMark, svg("text", { class: `label ${side}`, x: px(x), y: py(y) + 19 }, label)];
    });
    const metres = roundStep(30 / scale);
    const base = height + MAP.footer - 8;
    const ruler = [
      svg("path", { class: "ruler", d: `M10 ${base - 4}v4h${metres * scale}v-4` }),
      svg("text", { x: 15 + metres * scale, y: base + 1 }, `${brief(metres)} m`),
    ];
    map.setAttribute("height", height + MAP.footer);
    replace(map, [svg("path", { class: "ties", d: ties }), dots, crosses, gnbMarks, ruler]);
  }

  map.addEventListener("pointerover", ({ target }) => {
    if (captions.has(target)) byId("pointed").textContent = captions.get(target)();
  });
  onWidth(map.parentElement, (pixels) => {
    width = pixels;
    draw(shown);
  });
  return draw;
}
