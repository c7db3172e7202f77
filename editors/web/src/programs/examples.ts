// The programs that come with the playground. `tools/bundle.ts` puts them in.

export interface Program {
  /** A file's name. It is Markdown if that ends in `.md`. */
  name: string;
  text: string;
}

export interface Example extends Program {
  group: string;
}

declare const ORCA_EXAMPLES: [Example, ...Example[]];

export const EXAMPLES = ORCA_EXAMPLES;

export function isMarkdown({ name }: Program): boolean {
  return name.endsWith(".md");
}
