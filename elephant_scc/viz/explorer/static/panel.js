// The words beside the figures. Text is only ever added as text nodes, so none becomes markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const paragraphs = (texts, className) => texts.map((text) => element("p", className, text));

/** Fill the parts that never change. `choose` takes a motif, or null for all of them. */
function fillPanel(content, choose) {
  const {motifs, together, warnings} = content;
  byId("notices").append(...paragraphs(content.notices, "caution"));
  byId("warnings").append(...paragraphs(warnings.map((text) => `Warning: ${text}`), "caution"));
  byId("about").append(...paragraphs(content.notes));
  byId("about").open = !motifs.length;
  if (!motifs.length) return;
  const all = element("button", "", together.length < motifs.length ? "All ensembles" : "All motifs");
  all.onclick = () => choose(null);
  all.hidden = motifs.length === 1;
  byId("motifs").append(all, ...motifs.map((motif) => {
    const swatch = element("span", "swatch"), size = element("span", "size", motif.size);
    swatch.style.background = motif.colour;
    const name = element("span", "", element("b", "", motif.index), ` ${motif.kind}`);
    const mark = motif.cautions.length ? [element("span", "mark", "!")] : [];
    const button = element("button", "", swatch, name, ...mark, size);
    button.title = [motif.name, ...motif.cautions].join("\n");
    button.onclick = () => choose(motif);
    return button;
  }));
}

function showDetails(content, motif) {
  [...byId("motifs").children].forEach((button, place) => {
    const chosen = place === (motif ? motif.index + 1 : 0);
    button.setAttribute("aria-pressed", chosen);
    if (chosen && motif) button.scrollIntoView({block: "nearest"});
  });
  if (!motif) {
    const hint = "Choose a motif to see its evidence and step through its occurrences. Members " +
      "are sorted by lag, and a unit in several motifs has a row in each.";
    byId("details").replaceChildren(...paragraphs(content.motifs.length ? [hint] : []));
    return;
  }
  const facts = motif.facts.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  const ties = paragraphs([...motif.ties.map((tie) => tie.text), motif.tiesNote].filter(Boolean), "tie");
  byId("details").replaceChildren(
    element("h2", "", `Motif ${motif.index}`),
    ...paragraphs(motif.cautions, "caution"),
    element("dl", "", ...facts),
    element("p", "", motif.claim),
    ...(ties.length ? [element("h3", "", "Tied to"), ...ties] : []),
    motifPicture(motif),
  );
}

/** The motif itself, as members against lag. */
function motifPicture({picture, members, colour, length}) {
  const canvas = element("canvas"), [red, green, blue] = rgb(colour);
  Object.assign(canvas, {width: picture.length / members.length, height: members.length});
  const image = new ImageData(canvas.width, canvas.height);
  picture.forEach((value, i) => image.data.set([red, green, blue, 255 * value], 4 * i));
  canvas.getContext("2d").putImageData(image, 0, 0);
  const caption = ["0", "members against lag", length].map((text) => element("span", "", text));
  return element("figure", "", canvas, element("figcaption", "", ...caption));
}

/** Show lines of text beside the pointer, or with none hide the tooltip. */
function showTooltip(lines, pointer) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines.length || !pointer;
  if (tooltip.hidden) return;
  tooltip.replaceChildren(...paragraphs(lines));
  const place = (at, size, room) => `${Math.max(at + size + 20 < room ? at + 14 : at - size - 14, 0)}px`;
  tooltip.style.left = "0";
  tooltip.style.top = place(pointer.clientY, tooltip.offsetHeight, innerHeight);
  tooltip.style.left = place(pointer.clientX, tooltip.offsetWidth, innerWidth);
}
