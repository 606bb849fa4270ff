// The page that the address names, as in #run?name=bsa.
import { useMemo, useSyncExternalStore } from "../vendor/libraries.js";

/** @param {string} page @param {Record<string, string>} query */
export function link(page, query = {}) {
  const text = String(new URLSearchParams(query));
  return text ? `#${page}?${text}` : `#${page}`;
}

/** @param {string} page @param {Record<string, string>} query */
export function go(page, query = {}) {
  location.hash = link(page, query);
}

/** @param {() => void} listener */
function subscribe(listener) {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

export function useRoute() {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  return useMemo(() => {
    const [page, query] = hash.slice(1).split("?");
    return { page: page || "search", query: Object.fromEntries(new URLSearchParams(query)) };
  }, [hash]);
}
