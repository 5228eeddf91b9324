/** astu's folder among the user's settings, where there is a home. */
export function configDir({ XDG_CONFIG_HOME, HOME }: Readonly<Record<string, string>>): string | undefined {
  // The XDG specification says that a relative path is to be ignored.
  if (XDG_CONFIG_HOME?.startsWith("/")) return `${XDG_CONFIG_HOME}/astu`;
  if (!HOME?.startsWith("/")) return undefined;
  return `${HOME}/${Deno.build.os === "darwin" ? "Library/Application Support" : ".config"}/astu`;
}
