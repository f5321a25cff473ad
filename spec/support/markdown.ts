import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const CODE_BLOCKS = /^```.*?^```$/gms;
const GENERATED = /^(api|dist|node_modules|\..*)$/;

/** The Markdown files at `root` and anywhere in its docs folder, as paths from `root`. */
export function pagesOf(root: string) {
  const walk = (folder: string): string[] =>
    readdirSync(join(root, folder), { withFileTypes: true })
      .filter(({ name }) => !GENERATED.test(name))
      .flatMap((entry) => (entry.isDirectory() ? walk(`${folder}/${entry.name}`) : `${folder}/${entry.name}`));
  return [...readdirSync(root), ...walk('docs')].filter((path) => path.endsWith('.md'));
}

/** The anchors that GitHub gives to a page's headings. A repeated one gets a number. */
export function anchorsOf(markdown: string) {
  const anchors: string[] = [];
  for (const [, heading] of markdown.replace(CODE_BLOCKS, '').matchAll(/^#{1,6} +(.*?) *$/gm)) {
    const slug = heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let count = 1; anchors.includes(anchor); count++) anchor = `${slug}-${count}`;
    anchors.push(anchor);
  }
  return anchors;
}

/** The links of the page at `path` whose file or heading does not exist. Links to other sites are not followed. */
export function brokenLinks(path: string) {
  const prose = readFileSync(path, 'utf8')
    .replace(CODE_BLOCKS, '')
    .replace(/`[^`\n]*`/g, '');
  const links = [...prose.matchAll(/\]\((?!\w+:)([^)\s]+)/g)].map((match) => match[1]);
  return links.filter((link) => {
    const [file, anchor] = link.split('#').map(decodeURIComponent);
    const target = file ? join(dirname(path), file) : path;
    if (!existsSync(target)) return true;
    return Boolean(anchor) && target.endsWith('.md') && !anchorsOf(readFileSync(target, 'utf8')).includes(anchor);
  });
}
