import { shellQuote } from "../../base/shell/shell_quote.ts";

/** In the order in which a host is searched for them. */
export const PACKAGE_MANAGERS = ["apt-get", "dnf", "yum", "apk", "pacman", "brew"] as const;
export type PackageManager = typeof PACKAGE_MANAGERS[number];

/** A package's name for every manager, then those that differ. `null` is a manager that has none. */
type Names = readonly [usual: string | null, others?: Partial<Record<PackageManager, string | null>>];

const rpm = (name: string | null): Partial<Record<PackageManager, string | null>> => ({ dnf: name, yum: name });
const GO: Names = ["go", { "apt-get": "golang-go", ...rpm("golang") }];

const PACKAGES: ReadonlyMap<string, Names> = new Map<string, Names>([
  ...["rsync", "git", "curl", "wget", "jq", "cmake", "tmux", "tree", "unzip", "zip", "zsh", "bash", "ruby", "ccache"]
    .map((tool): [string, Names] => [tool, [tool]]),
  // Homebrew gives these other names, or keeps them off the PATH. On macOS they come with Apple's own tools.
  ...["make", "gcc", "clang"].map((tool): [string, Names] => [tool, [tool, { brew: null }]]),
  ["g++", ["g++", { ...rpm("gcc-c++"), pacman: "gcc", brew: null }]],
  ["go", GO],
  ["gofmt", GO],
  ["cargo", ["cargo", { pacman: "rust", brew: "rust" }]],
  ["rustc", ["rust", { "apt-get": "rustc" }]],
  ["node", ["nodejs", { brew: "node" }]],
  ["npm", ["npm", { brew: "node" }]],
  ["python3", ["python3", { pacman: "python", brew: "python" }]],
  ["python", [null, { "apt-get": "python-is-python3", apk: "python3", pacman: "python" }]],
  ["pip3", ["python3-pip", { apk: "py3-pip", pacman: "python-pip", brew: "python" }]],
  ["pip", ["python3-pip", { apk: "py3-pip", pacman: "python-pip", brew: null }]],
  ["rg", ["ripgrep"]],
  ["ninja", ["ninja-build", { apk: "samurai", pacman: "ninja", brew: "ninja" }]],
  ["sqlite3", ["sqlite", { "apt-get": "sqlite3", brew: null }]],
  ["shellcheck", ["shellcheck", rpm("ShellCheck")]],
  ...["uv", "deno", "just", "pnpm"].map((tool): [string, Names] => [tool, [null, { pacman: tool, brew: tool }]]),
]);

/** Whether some package manager is known to have the tool. */
export function isInstallable(tool: string): boolean {
  return PACKAGES.has(tool);
}

/** A name is never guessed: a package that is called as a tool is may be another program altogether. */
export function packageFor(tool: string, manager: PackageManager): string | undefined {
  const [usual, others = {}] = PACKAGES.get(tool) ?? [null];
  return (manager in others ? others[manager] : usual) ?? undefined;
}

/** The commands that install packages without asking, and remove none. */
export function installCommands(manager: PackageManager, packages: readonly string[]): string[] {
  const names = [...new Set(packages)].map(shellQuote).join(" ");
  switch (manager) {
    case "apt-get":
      return ["apt-get update", `DEBIAN_FRONTEND=noninteractive apt-get install -y --no-remove ${names}`];
    case "dnf":
    case "yum":
      return [`${manager} install -y ${names}`];
    case "apk":
      return [`apk add ${names}`];
    case "pacman":
      return [`pacman -S --needed --noconfirm ${names}`];
    case "brew":
      return [`brew install ${names}`];
  }
}
