import { readFileSync } from 'node:fs';
import path from 'node:path';
import tailwind from '@tailwindcss/postcss';
import postcss, { type AtRule, type Rule } from 'postcss';
import { PROJECT_ROOT } from '../../cli/paths';
import { CLASS_PREFIX } from './prefixing-jsx';

const SOURCE = path.join(PROJECT_ROOT, 'components', 'react', 'styles.css');

/** The ids match nothing. They make each rule outweigh whatever a host says of `button` or `#app td`. */
const ROOT = `:is(.${CLASS_PREFIX}root,#_#_)`;

// Not SVG's elements, whose attributes count as styles and would be lost too.
const RESET = `${ROOT}{all:initial}
${ROOT} :where(:not(svg,svg *)),${ROOT} ::before,${ROOT} ::after{all:revert}
${ROOT} :where(svg){background:none;box-shadow:none;color:inherit;max-width:none;opacity:1}
`;

const PAGE = /^(:root|:host|html)/;

function confine(rule: Rule): void {
  if ((rule.parent as AtRule).name === 'keyframes') return;
  const confined = rule.selectors.map((selector) =>
    PAGE.test(selector)
      ? selector.replace(PAGE, ROOT)
      : `${ROOT} ${selector.replace(/(?<!\\)\./g, `.${CLASS_PREFIX}`)}`,
  );
  rule.selectors = [...new Set(confined)];
}

/** The components' one stylesheet, which styles nothing outside them and lets no rule of the host's in. */
export async function buildStylesheet(): Promise<string> {
  const compiled = await postcss([tailwind({ optimize: true })]).process(readFileSync(SOURCE, 'utf8'), {
    from: SOURCE,
  });
  const sheet = postcss.parse(compiled.css);
  // Any rule of the host's that is in no layer would beat a layered one. Tailwind writes them in their order.
  sheet.walkAtRules('layer', (layer) => void layer.replaceWith(layer.nodes ?? []));
  sheet.walkRules(confine);
  const css = sheet
    .toString()
    // Registered properties and keyframes are global.
    .replaceAll('--tw-', `--${CLASS_PREFIX}tw-`)
    .replace(/(?<=@keyframes |--animate-\w+:)(?=\w)/g, CLASS_PREFIX)
    // A host may have set the root's font size to 10px. Sizes in the names of classes stay.
    .replace(/(?<![\w\\.[])(\d*\.?\d+)rem\b(?!\\)/g, (_, size: string) => `${Number(size) * 16}px`);
  return RESET + css;
}
