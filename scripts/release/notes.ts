/** What the changelog says under `## VERSION`. */
export function notesFor(changelog: string, version: string): string {
  const sections = changelog.replace(/^\uFEFF|\r/g, "").split(/^## +/m).slice(1);
  const notes = sections.find((text) => text.split(/\s/, 1)[0] === version)?.replace(/.*/, "").trim();
  if (notes) return `${notes}\n`;
  throw new Error(`CHANGELOG.md has no notes for ${version}\n  Write them under the heading "## ${version}".`);
}
