// Changes to a workflow's text that leave the rest of it, and the user's comments, as they were.
import { asList, asYaml, isMapping } from "../forms/schema-field.js";
import { isAlias, isMap, isNode, parseDocument, visit } from "../vendor/libraries.js";

// With this schema every value is a text, so that 02126 or 1.0 is written back as it was typed.
const READING = /** @type {const} */ ({ schema: "failsafe" });
const WRITING = { lineWidth: 0, flowCollectionPadding: false };

/** A node's id and one of its outputs. `isFirst` if the id alone stands for it. */
/** @typedef {{node: string, output: string, isFirst: boolean}} Source */

/** Keys and ids may be in any letter case. @param {unknown} one @param {unknown} other */
const same = (one, other) => String(one).trim().toLowerCase() === String(other).trim().toLowerCase();

/** @param {any} map @param {string} key */
const pairOf = (map, key) => map.items.find((/** @type {any} */ pair) => same(pair.key, key));

export class WorkflowDocument {
  /** @param {string} text */
  constructor(text) {
    this.lines = text.split("\n");
    /** @type {any} */
    this.yaml = parseDocument(
      text.replace(/^[ \xa0-]+|:\xa0/gm, (spaces) => spaces.replaceAll("\xa0", " ")),
      READING,
    );
    if (!isMap(this.yaml.contents)) this.yaml.contents = this.yaml.createNode({});
  }

  toString() {
    // The library writes one space before a comment. A line that has not changed keeps its own spacing.
    const evenly = (/** @type {string} */ line) => line.replace(/(\S) +#/, "$1 #");
    const typed = new Map(this.lines.map((line) => [evenly(line), line]));
    return this.yaml
      .toString(WRITING)
      .replace(/.+/g, (/** @type {string} */ line) => typed.get(line) ?? line);
  }

  /** @param {string[]} path @returns {any} The value there, in which numbers are texts. */
  get(path) {
    const map = this.#mapAt(path.slice(0, -1), false);
    return (map && this.#ownPair(map, /** @type {string} */ (path.at(-1))))?.value?.toJS(this.yaml);
  }

  /** @param {string[]} path @param {any} value Undefined removes the key. */
  set(path, value) {
    if (value === undefined) return this.#remove(path);
    const [map, key] = [this.#mapAt(path.slice(0, -1), true), /** @type {string} */ (path.at(-1))];
    const [pair, fresh] = [
      pairOf(map, key),
      /** @type {any} */ (parseDocument(asYaml(value), READING).contents),
    ];
    if (!pair) return this.#add(map, key, fresh);
    const { anchor, comment, commentBefore } = pair.value ?? {};
    if (isAlias(pair.value)) pair.value = Object.assign(fresh, { comment });
    else {
      this.#releaseAnchors(pair.value, anchor);
      const inner = commentsInside(pair.value);
      const before = [commentBefore, ...inner].filter(Boolean).join("\n") || undefined;
      pair.value = Object.assign(fresh, { anchor, comment, commentBefore: before });
    }
  }

  /** Makes the content equal to `value` with the fewest changes. @param {string[]} path @param {any} value */
  assign(path, value) {
    const old = path.length ? this.get(path) : this.yaml.toJS();
    if (JSON.stringify(old) === JSON.stringify(parseDocument(asYaml(value), READING).toJS())) return;
    if (typeof value === "number" && Number(old) === value) return;
    if (!isMapping(old) || !isMapping(value)) return this.set(path, value);
    for (const key of Object.keys(value)) this.assign([...path, key], value[key]);
    for (const key of Object.keys(old)) if (!Object.hasOwn(value, key)) this.#remove([...path, key]);
  }

  /** @param {string} id @param {string} type */
  addNode(id, type) {
    this.set(["nodes", id, "type"], type);
  }

  /** @param {string} id */
  removeNode(id) {
    this.#remove(["nodes", id]);
    for (const other of Object.keys(this.get(["nodes"]) || {})) {
      for (const port of Object.keys(this.get(["nodes", other, "inputs"]) || {})) {
        this.#keepSources(other, port, (source) => !same(source.split(".")[0], id));
      }
    }
  }

  /**
   * @param {string} id
   * @param {string} port
   * @param {Source} source
   * @param {boolean} joins Whether the port takes several.
   */
  connect(id, port, { node, output, isFirst }, joins) {
    const others = joins ? this.#sources(id, port) : [];
    this.#setSources(id, port, [...others, isFirst ? node : `${node}.${output}`]);
  }

  /** @param {string} id @param {string} port @param {Source} source */
  disconnect(id, port, { node, output, isFirst }) {
    this.#keepSources(
      id,
      port,
      (source) => !same(source, `${node}.${output}`) && !(isFirst && same(source, node)),
    );
  }

  /** @param {string} id @param {string} port @returns {string[]} */
  #sources(id, port) {
    return asList(this.get(["nodes", id, "inputs", port])).filter(Boolean);
  }

  /** @param {string} id @param {string} port @param {(source: string) => boolean} stays */
  #keepSources(id, port, stays) {
    const sources = this.#sources(id, port);
    if (!sources.every(stays)) this.#setSources(id, port, sources.filter(stays));
  }

  /** @param {string} id @param {string} port @param {string[]} sources */
  #setSources(id, port, sources) {
    this.set(["nodes", id, "inputs", port], sources.length > 1 ? sources : sources[0]);
  }

  /** @param {string[]} path */
  #remove(path) {
    const map = this.#mapAt(path.slice(0, -1), false);
    const pair = map && pairOf(map, /** @type {string} */ (path.at(-1)));
    if (!pair) return;
    this.#releaseAnchors(pair.value);
    map.items.splice(map.items.indexOf(pair), 1);
    if (map.items.length === 0 && path.length > 1 && !map.commentBefore) this.#remove(path.slice(0, -1));
  }

  /** @param {any} map @param {string} key @param {any} value */
  #add(map, key, value) {
    if (map.items.length === 0) map.flow = false; // {} grows as lines
    map.items.push(this.yaml.createPair(key, value));
    return map.items.at(-1);
  }

  /**
   * The mapping at a path, made its own if it was an alias.
   * @param {string[]} path
   * @param {boolean} creates
   */
  #mapAt(path, creates) {
    let map = this.yaml.contents;
    for (const key of path) {
      const pair =
        this.#ownPair(map, key) ?? (creates ? this.#add(map, key, this.yaml.createNode({})) : null);
      if (isAlias(pair?.value)) pair.value = this.#copy(pair.value);
      if (!isMap(pair?.value)) {
        if (!creates) return null;
        pair.value = Object.assign(this.yaml.createNode({}), { commentBefore: pair.value?.comment });
      }
      map = pair.value;
    }
    return map;
  }

  /**
   * A key's pair. One that the mapping has only through `<<` is copied into it.
   * @param {any} map
   * @param {string} key
   */
  #ownPair(map, key) {
    const merged = pairOf(map, "<<")?.value;
    const donors = merged ? (isAlias(merged) ? [merged] : merged.items).filter(isAlias) : [];
    const donated = donors.map((/** @type {any} */ alias) => pairOf(this.#copy(alias), key)).find(Boolean);
    return pairOf(map, key) ?? (donated && this.#add(map, key, donated.value));
  }

  /** What an alias stands for, without anchors. @param {any} alias */
  #copy(alias) {
    const copy = alias.resolve(this.yaml).clone();
    visit(copy, { Value: (_, node) => void Object.assign(node, { anchor: undefined }) });
    return copy;
  }

  /**
   * Before a value goes, aliases of anything in it become copies.
   * @param {any} value
   * @param {string} [kept]
   */
  #releaseAnchors(value, kept) {
    const anchors = new Set();
    if (isNode(value)) visit(value, { Value: (_, node) => void anchors.add(node.anchor) });
    anchors.delete(kept);
    visit(this.yaml, { Alias: (_, alias) => (anchors.has(alias.source) ? this.#copy(alias) : undefined) });
  }
}

/** The comments on the items of a list or mapping. @param {any} value */
function commentsInside(value) {
  /** @type {unknown[]} */
  const comments = [];
  if (isNode(value)) {
    visit(value, {
      Node: (_, node) => void (node !== value && comments.push(node.commentBefore, node.comment)),
    });
  }
  return comments;
}
