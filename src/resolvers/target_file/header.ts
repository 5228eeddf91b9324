/** The columns that can hold a table's hosts, the most preferred first. */
const HOST_COLUMNS = ["target", "host", "hostname", "address", "ip", "ipaddress"];
const USER_COLUMNS = ["user", "username", "sshuser"];
const PORT_COLUMNS = ["port", "sshport"];
const DELIMITERS = ["\t", ",", ";", "|"];

/** Words that head a column or a list, and are hardly ever a host. */
const HEADINGS = /^(?:(?:target|host|hostname|ip|user|username|port|name|fqdn)s?|address(?:es)?|servers|total)$/i;
/** Words that head a column too, but are also the names of real machines. */
const WEAK_HEADINGS = /^(?:server|node|machine|device|computer|instance|system|vm)s?(?:[_-]?name)?$/i;

/** A table's header row. Columns are counted from 0. */
export interface Header {
  readonly delimiter: string;
  /** Each column's name, as `columnName` spells it. */
  readonly names: readonly string[];
  /** The most preferred first. */
  readonly hosts: readonly number[];
  readonly user?: number;
  readonly port?: number;
}

/** The header that this line is, if it has a column of hosts. */
export function parseHeader(line: string): Header | undefined {
  if (!/target|host|address|ip/i.test(line) || /^\s*#/.test(line)) return undefined;
  let best: Header | undefined;
  for (const delimiter of DELIMITERS) {
    const cells = line.match(new RegExp(`(?:^|(?<=[${delimiter}]))(?: *"[^"]*")*[^${delimiter}]*`, "g")) ?? [];
    const names = cells.map(columnName);
    const find = (known: string[]) => known.map((name) => names.indexOf(name)).filter((index) => index >= 0);
    const hosts = find(HOST_COLUMNS);
    // A lone column is taken as comma-separated, so that a row with more cells than its header is noticed.
    if (hosts.length === 0 || (best && names.length <= best.names.length)) continue;
    const [user, port] = [find(USER_COLUMNS).at(0), find(PORT_COLUMNS).at(0)];
    best = { delimiter: names.length > 1 ? delimiter : ",", names, hosts, user, port };
  }
  return best;
}

/** One spelling for `Host Name`, `"hostname"` and `host_name`. */
export function columnName(cell: string): string {
  return cell.replace(/\s#.*/, "").replace(/[\s"'_\p{Cf}-]/gu, "").toLowerCase();
}

/** Whether a bare word is more likely a heading than a host. `wary` is for a first line that may be a table's. */
export function isHeading(word: string, wary = false): boolean {
  return HEADINGS.test(word) || (wary && WEAK_HEADINGS.test(word));
}
