import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../src/project/package-root.js';

const inRoot = (file) => path.join(packageRoot, file);
const markdownIn = (folder, options) =>
  fs
    .readdirSync(inRoot(folder), options)
    .filter((name) => name.endsWith('.md'))
    .map((name) => path.join(folder, name));
const pages = [...markdownIn('.'), ...markdownIn('docs', { recursive: true })];

/** A page without its code blocks, in which a `#` comment would pass for a heading. */
const proseOf = (page) => fs.readFileSync(inRoot(page), 'utf8').replace(/^ *```[^]*?^ *```/gm, '');

/** The targets of the links and images in `text`, apart from those with a scheme such as `https:`. */
const relativeLinks = (text) =>
  Array.from(text.matchAll(/\]\(([^)\s]+)\)/g), ([, target]) => target).filter((target) => !/^\w+:/.test(target));

/** The anchors that GitHub gives a page's headings. */
const anchorsOf = (page) =>
  Array.from(proseOf(page).matchAll(/^#+ (.+)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

function resolves(page, link) {
  const [file, anchor] = link.split('#');
  const target = file ? path.join(path.dirname(page), file) : page;
  return fs.existsSync(inRoot(target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test.each(pages)('every relative link and anchor in %s resolves', (page) => {
  expect(relativeLinks(proseOf(page)).filter((link) => !resolves(page, link))).toEqual([]);
});

test("the README's tables list every other page", () => {
  const tableRows = proseOf('README.md').match(/^\|.*/gm).join('\n');
  const listed = relativeLinks(tableRows).map((link) => path.normalize(link));
  expect(pages.filter((page) => !listed.includes(page))).toEqual(['README.md']);
});
