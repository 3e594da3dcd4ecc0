// Runs CSAF 2.0's strict schema and mandatory tests, and prints each failure.
// Usage: node validate_csaf.mjs FOLDER_OF_CSAF_VALIDATOR_LIB FILE...
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const [library, ...files] = process.argv.slice(2);
const load = (name) => import(pathToFileURL(resolve(library, name)).href);
const { default: validate } = await load("validateStrict.js");
const tests = Object.values(await load("basic.js"));

for (const file of files) {
  const result = await validate(tests, JSON.parse(readFileSync(file, "utf8")));
  for (const test of result.tests) {
    for (const error of test.errors) {
      console.log(`${file}: ${test.name}: ${error.instancePath}: ${error.message}`);
    }
  }
  if (!result.isValid) process.exitCode = 1;
}
