/** HTML that is known to be safe. Anything else that is put into a template is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

/** `false`, null and undefined render as nothing. */
type Part = Markup | string | number | false | null | undefined | Part[];

function render(part: Part): string {
  if (part instanceof Markup) return part.text;
  if (Array.isArray(part)) return part.map(render).join('');
  if (part === false) return '';
  return String(part ?? '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const html = (strings: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(strings.map((text, at) => text + render(parts[at])).join(''));
