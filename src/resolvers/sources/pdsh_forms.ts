import { ifReadable } from "../../base/files.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { type PdshList, readPdshList } from "../../targets/pdsh.ts";
import { readSourceFile } from "./read_source_file.ts";

type Source = { kind: "word"; text: string } | { kind: "file"; path: string };

/** The same request in astu's own forms. As in pdsh, `-host` leaves a host out of every `-T`, wherever it stands. */
export function withoutPdshForms<T extends { sources: readonly Source[]; excludes: readonly string[] }>(request: T): T {
  const excludes = request.excludes.flatMap((text) => {
    const { rest, excluded } = read(text);
    return excluded.length > 0 ? text : rest;
  });
  const sources = request.sources.flatMap((source): Source[] => {
    if (source.kind === "file") return [source];
    const { rest, excluded } = read(source.text);
    excludes.push(...excluded);
    return excluded.length > 0 && /^[\s,]*$/.test(rest) ? [] : [{ kind: "word", text: rest }];
  });
  const [first] = request.sources;
  if (sources.length === 0 && first?.kind === "word") {
    const advice = "Name the hosts to leave it out of, as in 'web[1-9],-web3'. Or is a flag's value missing?";
    throw invalidTarget(first.text, "starts with -, which only leaves hosts out", advice);
  }
  return { ...request, sources, excludes };
}

function read(text: string): PdshList {
  const list = readPdshList(text);
  for (const path of list.files) {
    // A pipe can be read only once.
    if (!ifReadable(() => Deno.statSync(path).isFile)) continue;
    if (!/^#include\s/m.test(readSourceFile(path, "Check the path after ^."))) continue;
    throw invalidTarget(path, "has an #include, which to astu is a comment", "Write that line as file:NAME.");
  }
  return list;
}
