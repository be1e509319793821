// A view is a description of elements. Drawing one touches only what differs from the one before, and text stays text.

type Value = string | number | boolean | null | undefined | ((event: never) => unknown);
export type Attributes = Readonly<Record<string, Value>>;
export type Child = View | string | false | null | undefined | readonly Child[];

export interface View {
  readonly tag: string;
  readonly attributes: Attributes;
  readonly children: readonly (View | string)[];
}

interface Drawn {
  view: View | string;
  readonly node: Element | Text;
  children: Map<string, Drawn>;
}

const SVG = 'http://www.w3.org/2000/svg';

/** @param selector A tag and its classes, as in `div.panel.wide`. A `key` keeps an element among moving siblings. */
export function h(selector: string, attributes: Attributes = {}, ...content: Child[]): View {
  const [tag = '', ...classes] = selector.split('.');
  if (typeof attributes.class === 'string') classes.push(attributes.class);
  const children: (View | string)[] = [];
  // What is absent keeps its place as empty text, so that its siblings keep their elements.
  const add = (child: Child): void => {
    if (Array.isArray(child)) child.forEach(add);
    else children.push((child as View | string) || '');
  };
  content.forEach(add);
  return { tag, attributes: { ...attributes, class: classes.join(' ') || null }, children };
}

/** Gives the same view again while the arguments are the same, and such a view costs nothing to draw. */
export function remembering<A extends unknown[], R>(make: (...args: A) => R): (...args: A) => R {
  let last: { args: A; result: R } | undefined;
  return (...args) => {
    if (!last?.args.every((value, i) => value === args[i])) last = { args, result: make(...args) };
    return last.result;
  };
}

function setAttribute(element: Element, name: string, value: Value): void {
  if (name === 'key') return;
  if (name.startsWith('on') || name === 'value') Object.assign(element, { [name]: value });
  // The page's policy refuses the attribute, but allows the property.
  else if (name === 'style') (element as HTMLElement).style.cssText = String(value ?? '');
  else if (value === false || value === null || value === undefined) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? '' : String(value));
}

function create(parent: Element, view: View | string): Drawn {
  if (typeof view === 'string') return { view, node: new Text(view), children: new Map() };
  const isSvg = view.tag === 'svg' || parent.namespaceURI === SVG;
  const node = isSvg ? document.createElementNS(SVG, view.tag) : document.createElement(view.tag);
  return { view: { tag: view.tag, attributes: {}, children: [] }, node, children: new Map() };
}

function update(drawn: Drawn, view: View | string): void {
  const { node, view: before } = drawn;
  if (before === view) return;
  drawn.view = view;
  if (typeof view === 'string') return void (node.textContent = view);
  const [element, old] = [node as Element, (before as View).attributes];
  for (const name in old) if (!(name in view.attributes)) setAttribute(element, name, null);
  for (const [name, value] of Object.entries(view.attributes))
    if (value !== old[name]) setAttribute(element, name, value);

  const keys = view.children.map((child, i) =>
    typeof child === 'string' ? `${i}` : `${child.tag} ${String(child.attributes.key ?? `#${i}`)}`,
  );
  const wanted = new Set(keys);
  for (const [key, child] of drawn.children) if (!wanted.has(key)) child.node.remove();
  const children = new Map<string, Drawn>();
  let place = element.firstChild;
  view.children.forEach((childView, i) => {
    const key = children.has(keys[i]!) ? `${keys[i]} again ${i}` : keys[i]!;
    const child = (wanted.has(key) && drawn.children.get(key)) || create(element, childView);
    update(child, childView);
    if (child.node === place) place = place.nextSibling;
    else element.insertBefore(child.node, place);
    children.set(key, child);
  });
  drawn.children = children;
}

/** Returns a function that makes `root` show these views. */
export function drawingOn(root: Element): (...content: Child[]) => void {
  root.replaceChildren();
  const drawn: Drawn = { view: h(root.localName), node: root, children: new Map() };
  return (...content) => update(drawn, h(root.localName, {}, ...content));
}
