// The words beside the figures. The template lays them out; the tooltip holds only text nodes.

const byId = (id) => document.getElementById(id);

/** Make the list of motifs work. `choose` takes a motif, or null for all of them. */
function listenToList({motifs}, choose) {
  const list = byId("motifs"), more = byId("more");
  if (!list) return;
  [...list.children].forEach((button, place) => button.onclick = () => choose(motifs[place - 1] ?? null));
  const countHidden = () => {
    const {bottom} = list.getBoundingClientRect();
    const below = [...list.children].filter((one) => one.getBoundingClientRect().bottom > bottom + 4);
    more.hidden = list.scrollHeight <= list.clientHeight + 4;
    more.disabled = !below.length;
    more.textContent = below.length ? `▾ ${below.length} more below` : "end of the list";
  };
  list.onscroll = countHidden;
  new ResizeObserver(countHidden).observe(list);
  more.onclick = () => list.scrollBy(0, 0.8 * list.clientHeight);
}

function showDetails(motif) {
  [...byId("motifs")?.children ?? []].forEach((button, place) => {
    const chosen = place === (motif ? motif.index + 1 : 0);
    button.setAttribute("aria-pressed", chosen);
    if (chosen) button.scrollIntoView({block: "nearest"});
  });
  byId("details").replaceChildren(byId(motif ? `motif-${motif.index}` : "no-motif").content.cloneNode(true));
  if (motif) paintMotif(byId("details").querySelector("canvas"), motif);
}

/** The motif itself, as members against lag. */
function paintMotif(canvas, {picture, members, colour}) {
  Object.assign(canvas, {width: picture.length / members.length, height: members.length});
  const image = new ImageData(canvas.width, canvas.height), [red, green, blue] = rgb(colour);
  picture.forEach((value, i) => image.data.set([red, green, blue, 255 * value], 4 * i));
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Show lines of text beside the pointer, or with none hide the tooltip. */
function showTooltip(lines, pointer) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines.length || !pointer;
  if (tooltip.hidden) return;
  tooltip.replaceChildren(...lines.map((line) => Object.assign(document.createElement("p"), {textContent: line})));
  const place = (at, size, room) => `${Math.max(at + size + 20 < room ? at + 14 : at - size - 14, 0)}px`;
  tooltip.style.left = "0";
  tooltip.style.top = place(pointer.clientY, tooltip.offsetHeight, innerHeight);
  tooltip.style.left = place(pointer.clientX, tooltip.offsetWidth, innerWidth);
}
