// Elements are built from nodes and strings, never from markup, so a name stays text.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return show(node, children);
}

/** `el("p.note", {title: "…"}, "text", child)` */
export function el(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  return fill(node, attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const present = (children) => children.flat(Infinity).filter((c) => c != null && c !== false);

export function show(node, ...children) {
  node.replaceChildren(...present(children));
  return node;
}

/** Like `show`, but what did not change is left alone, with its focus, scroll and selection. */
export function refresh(node, ...children) {
  const fresh = [...show(document.createDocumentFragment(), children).childNodes];
  const old = [...node.childNodes];
  fresh.forEach((child, at) => {
    if (!old[at]) node.append(child);
    else if (!old[at].isEqualNode(child)) old[at].replaceWith(child);
  });
  old.slice(fresh.length).forEach((child) => child.remove());
}
