import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect } from '@playwright/test';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

const LOOKS = [
  { colorScheme: 'light', width: 1024 },
  { colorScheme: 'dark', width: 1280 },
  { colorScheme: 'light', width: 320 },
];

/** What axe finds, without its rules of the `spared` impacts. Loading it takes longer than running it, so a page gets it once. */
export async function findViolations(page, spared = []) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(`${AXE}; undefined`);
  return page.evaluate(async (impacts) => {
    const off = window.axe._audit.rules.filter(({ impact }) => impacts.includes(impact));
    const rules = Object.fromEntries(off.map(({ id }) => [id, { enabled: false }]));
    return (await window.axe.run({ resultTypes: ['violations'], rules })).violations;
  }, spared);
}

/** Checks what is on screen, once it has loaded, in light, in dark and at phone width. */
export async function inspect(page, what, looks = LOOKS) {
  await expect(page.getByRole('heading').first()).toBeVisible();
  await expect(page.getByText(/^Loading/)).toHaveCount(0);
  for (const { colorScheme, width } of looks) {
    const where = `${what}, ${colorScheme}, ${width}px`;
    await page.setViewportSize({ width, height: 900 });
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
    // Chromium notices both while it draws the next frame, and tells the page in the one after.
    for (let frame = 0; frame < 2; frame++)
      await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
    // For a person to look at.
    if (process.env.SCREENSHOTS)
      await page.screenshot({
        path: `${process.env.SCREENSHOTS}/${where.replace(/\W+/g, '-')}.png`,
        fullPage: true,
      });
    const violations = await findViolations(page, ['minor', 'moderate']);
    const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
    expect
      .soft(
        serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
        where,
      )
      .toEqual([]);
    const overflowing = await page.evaluate(() =>
      [...document.querySelectorAll('html, :has(> table), [role$=dialog]')]
        .filter((element) => element.scrollWidth > element.clientWidth)
        .map((element) => element.outerHTML.slice(0, 150)),
    );
    expect.soft(overflowing, where).toEqual([]);
  }
}
