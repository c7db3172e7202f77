// A program in the fragment of an address, which a browser sends to no server.

import { isMarkdown, type Program } from "./examples";

const LARGEST_TEXT = 2 << 20;

/** The format is zlib's, whose checksum shows that a link was cut short. */
export async function fragmentOf(program: Program): Promise<string> {
  const packed = new Blob([program.text]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#${isMarkdown(program) ? "md" : "orca"}=${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Gives nothing for a fragment of another kind, and throws for a damaged one. */
export async function programIn(fragment: string): Promise<Program | undefined> {
  const [, ending, base64] = /^#(orca|md)=(.*)$/s.exec(fragment) ?? [];
  if (base64 === undefined) return undefined;
  const bytes = Uint8Array.from(atob(base64.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = unpacked.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    text += part.value;
    if (text.length > LARGEST_TEXT) throw new RangeError("the program is too large");
  }
  return { name: `shared.${ending}`, text: text.replace(/\r\n?/g, "\n") };
}
