// What the workbench takes from other projects. `npm run bundle` makes annika/app/static/vendor of it.
import htm from "htm";
import { createElement } from "react";
import { EditModule, FormatModule, KeybindingsModule, Tabulator } from "tabulator-tables";
import "@xyflow/react/dist/style.css";
import "tabulator-tables/dist/css/tabulator_simple.css";

Tabulator.registerModule([EditModule, FormatModule, KeybindingsModule]);

/** Elements from a template literal. Values enter the page as text, never as markup. */
export const html = /** @type {(strings: TemplateStringsArray, ...values: any[]) => any} */ (
  htm.bind(createElement)
);
export { Graph, layout } from "@dagrejs/dagre";
export { default as Form } from "@rjsf/core/lib/components/Form.js";
export { ADDITIONAL_PROPERTY_FLAG } from "@rjsf/utils";
export {
  Background,
  BaseEdge,
  Controls,
  Handle,
  ReactFlow,
  ReactFlowProvider,
  useReactFlow,
  useUpdateNodeInternals,
} from "@xyflow/react";
export {
  createContext,
  useContext,
  useEffect,
  useId,
  useMemo,
  useRef,
  useState,
  useSyncExternalStore,
} from "react";
export { createRoot } from "react-dom/client";
export { isAlias, isMap, isNode, parseDocument, stringify, visit } from "yaml";
export { Tabulator };
