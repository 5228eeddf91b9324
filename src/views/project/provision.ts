import type { Failure } from "../../base/error.ts";
import type { Installation } from "../../project/tools/provision.ts";
import { doctorView, type Finding } from "../doctor.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import type { View } from "../formats/view.ts";

export interface ToolStatus {
  readonly tool: string;
  readonly status: "present" | "installed" | "absent" | "off_path";
  /** Where it is, if it is off the PATH. */
  readonly folder?: string;
  readonly problem?: Required<Failure>;
}

export interface HostTools {
  readonly host: string;
  readonly tools: readonly ToolStatus[];
  /** What was run, or would be. */
  readonly installation?: Installation;
  readonly error?: Failure;
}

export function provisionView(hosts: readonly HostTools[]): View {
  const toolData = ({ tool, status, folder, problem }: ToolStatus) => (
    { tool, status, folder: folder ?? null, fix: problem?.suggestion ?? null }
  );
  return {
    text: doctorView(Object.fromEntries(hosts.map((host) => [escapeLine(host.host), findings(host)]))).text,
    data: () => ({
      hosts: hosts.map(({ host, tools, installation, error }) => ({
        host,
        tools: tools.map(toolData),
        commands: installation?.commands ?? [],
        sudo: installation?.sudo ?? false,
        error: error?.message ?? null,
        error_code: error?.code ?? null,
      })),
    }),
    rows: () => ({
      columns: ["host", "tool", "status", "folder", "fix", "error"],
      records: hosts.flatMap(({ host, tools, error }) =>
        (tools.length > 0 ? tools.map(toolData) : [{ tool: null, status: null, folder: null, fix: null }])
          .map((tool) => ({ host, ...tool, error: error?.message ?? null }))
      ),
    }),
  };
}

/** What is about to be run, and where. */
export function installationsText(hosts: readonly HostTools[], screen: Screen): string {
  return hosts.map(({ host, installation }) => {
    if (!installation) return "";
    const { tools, commands, sudo } = installation;
    const title = `On ${escapeLine(host)}${sudo ? ", through sudo" : ""}, to install ${tools.join(", ")}:`;
    return `${paint(screen, "bold", title)}\n${commands.map((command) => `  ${command}\n`).join("")}\n`;
  }).join("");
}

function findings({ tools, error }: HostTools): Finding[] {
  const fail = ({ message, suggestion = "Run again with -v, to see the log." }: Failure): Finding => (
    { status: "fail", message, fix: suggestion.replaceAll("\n", "; ") }
  );
  const named = (status: ToolStatus["status"], verb: string): Finding[] => {
    const names = tools.filter((tool) => tool.status === status).map(({ tool }) => tool);
    return names.length > 0 ? [{ status: "ok", message: `${verb} ${names.join(", ")}` }] : [];
  };
  const problems = [error ?? [], ...tools.map(({ problem }) => problem ?? [])].flat();
  return [...named("present", "has"), ...named("installed", "installed"), ...problems.map(fail)];
}
