import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Sandbox } from "./astu.ts";
import { until } from "./wait.ts";

const KEY_CODES = { Tab: 9, Enter: 13, Escape: 27, End: 35, Home: 36, ArrowRight: 39, ArrowDown: 40, "/": 191 };

/** Opens a file in headless Chromium, which ends with the sandbox. */
export async function openPage(box: Sandbox, file: string) {
  const profile = await Deno.makeTempDir({ dir: box.root });
  const flags = ["headless", "disable-gpu", "no-first-run", "disable-background-networking", "disable-component-update"]
    .concat("remote-debugging-port=0", `user-data-dir=${profile}`, Deno.uid() === 0 ? ["no-sandbox"] : []);
  const chromium = box.start(["chromium", ...flags.map((flag) => `--${flag}`), "about:blank"]);
  const silent = Promise.all([chromium.stdout, chromium.stderr].map((stream) => stream.pipeTo(new WritableStream())));
  const address = await until(async () => {
    const port = parseInt(await Deno.readTextFile(join(profile, "DevToolsActivePort")).catch(() => ""));
    const tabs = port ? await (await fetch(`http://127.0.0.1:${port}/json`)).json() : [];
    return tabs.find(({ type }) => type === "page")?.webSocketDebuggerUrl;
  }, { timeoutMs: 90_000 });

  const socket = new WebSocket(address);
  const answers = new Map();
  const events = [];
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.id) answers.get(message.id)(message);
    else events.push(message);
  };
  await new Promise((resolve) => socket.onopen = resolve);
  const send = async (method, params = {}) => {
    const id = answers.size + 1;
    socket.send(JSON.stringify({ id, method, params }));
    const { result, error } = await new Promise((resolve) => answers.set(id, resolve));
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  };
  // Its helper processes would go on writing to the profile while the sandbox deletes it.
  box.resources.defer(async () => {
    socket.send(JSON.stringify({ id: 0, method: "Browser.close" }));
    await Promise.all([chromium.status, silent]);
  });

  for (const domain of ["Page", "Network", "Runtime", "Log"]) await send(`${domain}.enable`);
  await send("Emulation.setFocusEmulationEnabled", { enabled: true });
  await send("Page.navigate", { url: pathToFileURL(file).href });
  await until(() => events.some(({ method }) => method === "Page.loadEventFired"));
  return {
    send,
    /** The value of an expression in the page. */
    async read(expression: string) {
      const { result, exceptionDetails } = await send("Runtime.evaluate", { expression, returnByValue: true });
      if (exceptionDetails) throw new Error(result.description);
      return result.value;
    },
    async press(...keys: (keyof typeof KEY_CODES)[]) {
      for (const key of keys) {
        for (const type of ["keyDown", "keyUp"]) {
          await send("Input.dispatchKeyEvent", { type, key, windowsVirtualKeyCode: KEY_CODES[key] });
        }
      }
    },
    type: (text: string) => send("Input.insertText", { text }),
    prefer: (value: "light" | "dark") =>
      send("Emulation.setEmulatedMedia", { features: [{ name: "prefers-color-scheme", value }] }),
    requests: () =>
      events.filter(({ method }) => method === "Network.requestWillBeSent").map(({ params }) => params.request.url),
    /** Exceptions, and whatever the page's policy refused. */
    complaints: () => events.filter(({ method }) => /exceptionThrown|Log.entryAdded/.test(method)),
  };
}
