// Writes the libraries, minified and with their licences, to the package. Users need no Node.js.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const VENDOR = "../../annika/app/static/vendor";

const { metafile } = await build({
  entryPoints: ["libraries.js"],
  outdir: VENDOR,
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  legalComments: "none",
  metafile: true,
});

const shipped = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
const folders = new Set(shipped.flatMap((file) => file.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
const licences = [...folders].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  const text = file ? readFileSync(`${folder}/${file}`, "utf8").trim() : `Licence: ${license}`;
  return `${name} ${version}\n\n${text}\n`;
});
writeFileSync(`${VENDOR}/LICENSES.txt`, licences.join(`\n${"-".repeat(80)}\n\n`));
